/* One level of the Haar transform, scaled so that LL is the mean of its four samples. */
#include "filters/filters.h"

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
