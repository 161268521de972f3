/* The squared Sobel gradient, scaled so that a step of one gives one. */
#include "filters/filters.h"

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
