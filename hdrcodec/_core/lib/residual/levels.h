/* Types and entry points of the residual coder.
 *
 * A strip is held sheared: sample (x, y) lies in column x + 2y. All that a sample depends on then lies in
 * earlier columns, so the samples of one column are independent and are coded eight at a time. Beyond its
 * first and last sample a column repeats them, which is the only rule for edges.
 *
 * Arithmetic is modulo 2^32 throughout. */
#ifndef CODEC_H
#define CODEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch(address) /* a macro: GCC drops calls to a function that does only this */
#else
#define INLINE static __forceinline
#define PREFETCH(address) (void)(address)
#endif

enum {
    LANES = 8,
    MARGIN = 8, /* spare columns and rows on every side of a sheared plane */
    MAX_ROWS = 128,
    STRIDE = MAX_ROWS + 2 * MARGIN, /* elements per column: a constant, so that neighbours are at fixed offsets */
    MAX_BLOCK_SHIFT = 6,
    OWN_TAPS = 10,
    GUIDE_TAPS = 5,
    FIRST_REFERENCE_TAPS = 8,
    SECOND_REFERENCE_TAPS = 4,
    MAX_TAPS = OWN_TAPS + GUIDE_TAPS + FIRST_REFERENCE_TAPS + SECOND_REFERENCE_TAPS,
    SCALE_TAPS = 7,
    MAX_SETS = 64,
    WEIGHT_SHIFT = 7,
    ERROR_CAP = (1 << 22) - 1,
    CONTEXTS = 512,
    FRACTION_SCALES = 28, /* below this scale class the prediction's fraction refines the context */
    TOKENS = 128,
    ANCHOR_TOKEN = 124,
    PROBABILITY_BITS = 12,
    SLOTS = 1 << PROBABILITY_BITS,
    STATES = 32,
    STATE_FLOOR = 1 << 16,
    STREAM_PADDING = 1024, /* readable bytes after a stream: a column's words and one vector load */
    IDS = 1 << 16,
    DENSITY_BITS = 10,
    DENSITY_BIAS = 512,
};

enum mapping { PALETTE = 1, DIRECT, RATIO };

struct geometry {
    int rows, width;
    int columns;
    size_t size; /* elements per sheared plane */
};

/* The rows of a column that lie in the strip. Empty when first > last. */
struct span {
    int first, last;
};

/* What predicts one plane of a tile. */
struct model {
    enum mapping mapping;
    int block_shift;
    int sets, taps;
    const uint32_t *weights;       /* [sets][taps] */
    uint32_t origin_weights[MAX_SETS][3]; /* minus the sum of the weights that are relative to each origin */
    const uint32_t *scale_weights; /* [sets][SCALE_TAPS] */
    bool anchored;
    uint32_t anchor_code, anchor_level;
    uint32_t code_count, level_count; /* PALETTE only, as is `positions` */
    const uint32_t *levels;           /* by code; for RATIO, 2^20 / divisor by divisor */
    const uint32_t *positions;        /* [palettes][level_count] */
};

/* One plane of one strip. Pointers to sheared planes address sample (0, 0). */
struct strip {
    struct geometry shape;
    const uint8_t *block_sets, *block_palettes;
    uint32_t *codes, *levels, *errors, *averages;
    const uint32_t *guide, *divisors; /* NULL when absent */
    int references;
    const uint32_t *reference_levels[2], *reference_errors[2];
};

struct tokens {
    const uint32_t *codes_by_id; /* PALETTE only: [palettes][IDS] */
    uint32_t anchor_id;          /* the anchor as the strip's `codes` hold it */
    uint32_t *symbols;           /* sheared: context * TOKENS + token */
    uint32_t *counts;            /* of each symbol */
    uint32_t *residuals;         /* sheared, folded */
};

struct stream {
    const uint8_t *bytes; /* followed by STREAM_PADDING more */
    size_t length;
    const uint32_t *tables;    /* by context */
    const uint8_t *slots;      /* [tables][SLOTS]: tokens */
    const uint32_t *intervals; /* [tables][TOKENS]: first slot * 2^16 + frequency - 1 */
};

/* The kernels that exist once per instruction set. */
struct kernels {
    void (*measure)(const struct model *, const struct strip *, int start, int stop);
    void (*tokenize)(const struct model *, const struct strip *, const struct tokens *);
    size_t (*write_stream)(const struct geometry *, const struct tokens *, const uint32_t *intervals, uint8_t *end);
    bool (*decode)(const struct model *, const struct strip *, const struct stream *);
    void (*moments)(const struct model *, const struct strip *, bool of_scale, int spacing,
                    const uint32_t *blocks, size_t count, float *out);
    void (*multiply)(const float *left, size_t rows, const float *right, size_t columns, size_t depth,
                     float *out);
};

const struct kernels *portable_kernels(void);
const struct kernels *avx2_kernels(void); /* NULL where the processor lacks AVX2 */

static inline struct geometry geometry_of(int rows, int width) {
    struct geometry shape = {rows, width, width + 2 * (rows - 1), 0};
    shape.size = (size_t)(shape.columns + 2 * MARGIN) * STRIDE;
    return shape;
}

static inline struct span span_of(const struct geometry *shape, int column) {
    struct span span = {column < shape->width ? 0 : (column - shape->width) / 2 + 1, column / 2};
    if (span.last >= shape->rows) span.last = shape->rows - 1;
    return span;
}

/* A block is eight rows by 2^block_shift columns, counted from where its first row starts. */
static inline int blocks_across(const struct geometry *shape, int block_shift) {
    return ((shape->width + 2 * (LANES - 1) - 1) >> block_shift) + 1;
}

static inline size_t block_count(const struct geometry *shape, int block_shift) {
    return (size_t)((shape->rows + LANES - 1) / LANES) * (size_t)blocks_across(shape, block_shift);
}

static inline size_t block_at(const struct geometry *shape, int block_shift, int column, int top) {
    return (size_t)(top / LANES * blocks_across(shape, block_shift) + ((column - 2 * top) >> block_shift));
}

/* Extend a column past its ends. A column with no sample repeats the one before it. */
static inline void pad_column(const struct geometry *shape, uint32_t *plane, int column) {
    struct span span = span_of(shape, column);
    uint32_t *cells = plane + column * STRIDE;
    if (span.first > span.last) {
        memcpy(cells - MARGIN, cells - MARGIN - STRIDE, STRIDE * sizeof *cells);
        return;
    }
    uint32_t first = cells[span.first], last = cells[span.last];
    for (int i = 0; i < MARGIN; i++) cells[span.first - MARGIN + i] = first;
    for (int i = 0; i < MARGIN; i++) cells[span.last + 1 + i] = last;
}

static inline void pad_start(uint32_t *plane) {
    memset(plane - MARGIN * STRIDE - MARGIN, 0, MARGIN * STRIDE * sizeof *plane);
}

static inline void pad_end(const struct geometry *shape, uint32_t *plane) {
    for (int column = shape->columns; column < shape->columns + MARGIN; column++) pad_column(shape, plane, column);
}

/* Moments are stored in cells of two features by four, which cover the lower triangle. */
static inline int padded_features(int taps) { return (taps + 1 + 3) / 4 * 4; }
static inline size_t moment_count(int taps) {
    size_t quads = (size_t)padded_features(taps) / 4;
    return quads * (quads + 1) * LANES;
}

void shear(const struct geometry *shape, const void *raster, int item_size, const uint32_t *table, uint32_t *plane);
void unshear(const struct geometry *shape, const uint32_t *plane, const uint32_t *table, uint32_t mask,
             int item_size, void *raster);

/* Three words a sample at most, the states, and room for the excess of one vector store. */
static inline size_t stream_capacity(const struct geometry *shape) {
    return 6 * (size_t)shape->rows * (size_t)shape->width + 4 * STATES + 2 * LANES;
}

void fill_positions(const uint32_t *levels, uint32_t count, uint32_t first_code, uint32_t level_count,
                    uint32_t *positions);

void count_ids(const uint16_t *ids, size_t count, uint32_t *counts);
ptrdiff_t identify(const uint32_t *samples, size_t count, size_t limit, uint16_t *ids, uint32_t *values);

void add_moments(const float *moments, size_t blocks, size_t depth, const uint8_t *sets, const float *weights,
                 double *sums);

#endif
