/* The general and the fast coder hold a strip sheared:
 * sample (x, y) lies in column x + 2y, which is called a wave. A sample is predicted only from earlier columns, so
 * the samples of one column are independent and are coded a vector at a time.
 * At the edges, a column is padded by repeating its first and last sample. */
#ifndef HDR_WAVES_H
#define HDR_WAVES_H

#include "common/fields.h"
#include "common/invariants.h"

enum {
    MAX_ROWS = 128,
    MARGIN = 8,                     /* spare columns and rows on every side of a sheared plane */
    STRIDE = MAX_ROWS + 2 * MARGIN, /* elements per column: a constant, so that neighbours are at fixed offsets */
    MAX_SETS = 64,
    MAX_PALETTES = 4,
    WEIGHT_SHIFT = 7,
    IDS = 1 << 16,
};

enum mapping { CONSTANT, PALETTE, DIRECT, RATIO, COPY, DEFLATED, FAST_PALETTE, FAST_RATIO, SPARSE };

struct geometry {
    int rows, width;
    int columns;
    size_t size; /* elements per sheared plane */
};

/* The rows of a column that lie in the strip. Empty when first > last. */
struct span {
    int first, last;
};

struct offset {
    int x, y;
};

static inline struct geometry geometry_of(int rows, int width) {
    ASSERT(rows >= 1 && rows <= MAX_ROWS && width >= 1);
    struct geometry shape = {rows, width, width + 2 * (rows - 1), 0};
    shape.size = (size_t)(shape.columns + 2 * MARGIN) * STRIDE;
    return shape;
}

static inline struct span span_of(const struct geometry *shape, int column) {
    return (struct span){column < shape->width ? 0 : (column - shape->width) / 2 + 1,
                         smaller(column / 2, shape->rows - 1)};
}

/* Where each token's slots end, for weights from 0 to 4095 (section 5.5). False if there is no positive weight. */
bool hdr_share_slots(const int32_t *rises, int tokens, uint32_t slots, uint32_t *ends);

#endif
