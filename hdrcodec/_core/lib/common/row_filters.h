/* The predictions of PNG's row filters. */
#ifndef HDR_ROW_FILTERS_H
#define HDR_ROW_FILTERS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

enum { FILTER_NONE, FILTER_SUB, FILTER_UP, FILTER_AVERAGE, FILTER_PAETH };

static inline int paeth(int left, int up, int corner) {
    int from_left = abs(up - corner), from_up = abs(left - corner), from_corner = abs(left + up - 2 * corner);
    int other = from_up <= from_corner ? up : corner;
    return ((from_left <= from_up) & (from_left <= from_corner)) ? left : other;
}

static inline int predict_from(int filter, int left, int up, int corner) {
    switch (filter) {
        case FILTER_SUB: return left;
        case FILTER_UP: return up;
        case FILTER_AVERAGE: return (left + up) / 2;
        default: return paeth(left, up, corner);
    }
}

/* The prediction for byte `x`. Bytes count from 1, after the filter type. */
static inline int predict(int filter, const uint8_t *row, const uint8_t *above, size_t x, size_t pixel_size) {
    const bool has_left = x > pixel_size;
    return predict_from(filter, has_left ? row[x - pixel_size] : 0, above[x], has_left ? above[x - pixel_size] : 0);
}

#endif
