/* The bilateral filter, with a range deviation for each sample. Neighbours past the border are left out. */
#include <math.h>
#include <stdlib.h>

#include "filters/filters.h"

/* exp(-z * z / 2) to within 0.02, as (1 - z * z / 32) ^ 16, which vectorises. */
static inline float gaussian(float z) {
    float weight = 1.0f - z * z * (1.0f / 32);
    weight = 0.5f * (weight + fabsf(weight));
    weight *= weight;
    weight *= weight;
    weight *= weight;
    return weight * weight;
}

static void add_neighbours(ptrdiff_t count, const float *centres, const float *neighbours,
                           const float *spread, float nearness, float *restrict steps,
                           float *restrict weights) {
    for (ptrdiff_t x = 0; x < count; x++) {
        const float step = neighbours[x] - centres[x];
        const float weight = nearness * gaussian(step / spread[x]);
        steps[x] += weight * step;
        weights[x] += weight;
    }
}

static void filter_row(Size size, ptrdiff_t y, const float *plane, const float *spread, int radius,
                       float sigma, float *weights, float *result) {
    const float *centres = plane + y * size.width;
    for (ptrdiff_t x = 0; x < size.width; x++)
        result[x] = weights[x] = 0;
    for (ptrdiff_t down = -radius; down <= radius; down++) {
        for (ptrdiff_t across = -radius; across <= radius; across++) {
            const ptrdiff_t first = across < 0 ? -across : 0, end = size.width - (across > 0 ? across : 0);
            if (y + down < 0 || y + down >= size.height || first >= end)
                continue;
            const float nearness = expf((float)(down * down + across * across) / (-2 * sigma * sigma));
            add_neighbours(end - first, centres + first, centres + (down * size.width + across + first),
                           spread + first, nearness, result + first, weights + first);
        }
    }
    for (ptrdiff_t x = 0; x < size.width; x++)
        result[x] = centres[x] + result[x] / weights[x];
}

bool bilateral(Size size, const float *plane, const float *spread, int radius, float sigma, float *result) {
    float *scratch = malloc((size_t)size.width * sizeof(float));
    if (!scratch) return false;
    for (ptrdiff_t y = 0; y < size.height; y++)
        filter_row(size, y, plane, spread + y * size.width, radius, sigma, scratch, result + y * size.width);
    free(scratch);
    return true;
}
