/* The steps of wavelet tone mapping: the Haar transform, BayesShrink, the bilateral filter and Sobel edges. */
#include <math.h>
#include <stdlib.h>

#include "filters/filters.h"

/* One level of the Haar transform, scaled so that LL is the mean of its four samples. */

static void split_row(ptrdiff_t width, const float *upper, const float *lower, float *restrict low,
                      float *restrict across, float *restrict down, float *restrict diagonal) {
    for (ptrdiff_t x = 0; x < width; x++) {
        const float upper_sum = upper[2 * x] + upper[2 * x + 1], upper_step = upper[2 * x] - upper[2 * x + 1];
        const float lower_sum = lower[2 * x] + lower[2 * x + 1], lower_step = lower[2 * x] - lower[2 * x + 1];
        low[x] = 0.25f * (upper_sum + lower_sum);
        across[x] = 0.25f * (upper_step + lower_step);
        down[x] = 0.25f * (upper_sum - lower_sum);
        diagonal[x] = 0.25f * (upper_step - lower_step);
    }
}

static void join_row(ptrdiff_t width, const float *low, const float *across, const float *down,
                     const float *diagonal, float *restrict upper, float *restrict lower) {
    for (ptrdiff_t x = 0; x < width; x++) {
        const float upper_mean = low[x] + down[x], upper_step = across[x] + diagonal[x];
        const float lower_mean = low[x] - down[x], lower_step = across[x] - diagonal[x];
        upper[2 * x] = upper_mean + upper_step;
        upper[2 * x + 1] = upper_mean - upper_step;
        lower[2 * x] = lower_mean + lower_step;
        lower[2 * x + 1] = lower_mean - lower_step;
    }
}

void haar_split(Size size, const float *plane, float *bands) {
    const ptrdiff_t count = size.height * size.width;
    for (ptrdiff_t start = 0; start < count; start += size.width) {
        const float *upper = plane + 4 * start;
        float *row = bands + start;
        split_row(size.width, upper, upper + 2 * size.width, row, row + count, row + 2 * count,
                  row + 3 * count);
    }
}

void haar_join(Size size, const float *low, const float *details, float *plane) {
    const ptrdiff_t count = size.height * size.width;
    for (ptrdiff_t start = 0; start < count; start += size.width) {
        const float *row = details + start;
        float *upper = plane + 4 * start;
        join_row(size.width, low + start, row, row + count, row + 2 * count, upper, upper + 2 * size.width);
    }
}

/* Soft thresholding by BayesShrink, with the signal's variance taken from each 3 x 3 neighbourhood. */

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

/* The bilateral filter, with a range deviation for each sample. Neighbours past the border are left out. */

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

/* The squared Sobel gradient, scaled so that a step of one gives one. */

static inline float strength(const float *above, const float *row, const float *below, ptrdiff_t left,
                             ptrdiff_t x, ptrdiff_t right) {
    const float across =
        above[right] - above[left] + 2 * (row[right] - row[left]) + below[right] - below[left];
    const float down = below[left] - above[left] + 2 * (below[x] - above[x]) + below[right] - above[right];
    return (across * across + down * down) * (1.0f / 16);
}

void sobel(Size size, const float *plane, float *result) {
    const ptrdiff_t last = size.width - 1;
    for (ptrdiff_t y = 0; y < size.height; y++, result += size.width) {
        const float *row = plane + y * size.width;
        const float *above = plane + clamp_index(y - 1, size.height) * size.width;
        const float *below = plane + clamp_index(y + 1, size.height) * size.width;
        result[0] = strength(above, row, below, 0, 0, clamp_index(1, size.width));
        for (ptrdiff_t x = 1; x < last; x++)
            result[x] = strength(above, row, below, x - 1, x, x + 1);
        result[last] = strength(above, row, below, clamp_index(last - 1, size.width), last, last);
    }
}
