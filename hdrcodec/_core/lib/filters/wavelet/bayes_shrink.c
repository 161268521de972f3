/* Soft thresholding by BayesShrink, with the signal's variance taken from each 3 x 3 neighbourhood. */
#include <math.h>
#include <stdlib.h>

#include "filters/filters.h"

#define LEAST_VARIANCE 1e-20f

static inline float positive_part(float value) {
    return 0.5f * (value + fabsf(value));
}

static void shrink_row(ptrdiff_t width, const float *row, const float *noise, const float *energies,
                       float *restrict result) {
    for (ptrdiff_t x = 0; x < width; x++) {
        const float noise_variance = noise[x] * noise[x];
        const float variance = (energies[x] + energies[x + 1] + energies[x + 2]) * (1.0f / 9);
        const float signal_variance = positive_part(variance - noise_variance) + LEAST_VARIANCE;
        const float threshold = noise_variance / sqrtf(signal_variance);
        result[x] = copysignf(positive_part(fabsf(row[x]) - threshold), row[x]);
    }
}

bool bayes_shrink(Size size, const float *band, const float *noise, float *result) {
    float *scratch = malloc(((size_t)size.width + 2) * sizeof(float));
    if (!scratch) return false;
    for (ptrdiff_t y = 0; y < size.height; y++) {
        const float *row = band + y * size.width;
        const float *above = band + clamp_index(y - 1, size.height) * size.width;
        const float *below = band + clamp_index(y + 1, size.height) * size.width;
        for (ptrdiff_t x = 0; x < size.width; x++)
            scratch[x + 1] = above[x] * above[x] + row[x] * row[x] + below[x] * below[x];
        scratch[0] = scratch[1];
        scratch[size.width + 1] = scratch[size.width];
        shrink_row(size.width, row, noise + y * size.width, scratch, result + y * size.width);
    }
    free(scratch);
    return true;
}
