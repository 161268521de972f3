/* The general coder: section 6 of the specification. It predicts 32-bit levels, eight rows at a time.
 * Arithmetic is modulo 2^32 throughout. */
#ifndef HDR_GENERAL_H
#define HDR_GENERAL_H

#include "residual/waves.h"

enum {
    LANES = 8,
    MAX_BLOCK_SHIFT = 6,
    OWN_TAPS = 10,
    GUIDE_TAPS = 5,
    FIRST_REFERENCE_TAPS = 8,
    SECOND_REFERENCE_TAPS = 4,
    MAX_TAPS = OWN_TAPS + GUIDE_TAPS + FIRST_REFERENCE_TAPS + SECOND_REFERENCE_TAPS,
    SCALE_TAPS = 7,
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
    DENSITY_BITS = 10,
    DENSITY_BIAS = 512,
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

static inline int tap_count(bool is_guided, int references) {
    return OWN_TAPS + is_guided * GUIDE_TAPS + (references > 0) * FIRST_REFERENCE_TAPS +
           (references > 1) * SECOND_REFERENCE_TAPS;
}

/* Set the model's weights, and derive `origin_weights`. Both arrays are indexed by set, then by tap. */
static inline void adopt_weights(struct model *model, const uint32_t *weights, const uint32_t *scale_weights, int sets,
                                 bool is_guided, int references) {
    const int own = tap_count(is_guided, 0), taps = tap_count(is_guided, references);
    ASSERT(sets >= 1 && sets <= MAX_SETS && taps <= MAX_TAPS);
    model->weights = weights, model->scale_weights = scale_weights, model->sets = sets, model->taps = taps;
    memset(model->origin_weights, 0, sizeof model->origin_weights);
    for (int i = 0; i < sets * taps; i++)
        model->origin_weights[i / taps][(i % taps >= own) + (i % taps >= own + FIRST_REFERENCE_TAPS)] -= weights[i];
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
    ASSERT(column >= 0 && column < shape->columns + MARGIN);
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

void hdr_shear(const struct geometry *shape, const void *raster, int item_size, const uint32_t *table, uint32_t *plane);
void hdr_unshear(const struct geometry *shape, const uint32_t *plane, const uint32_t *table, uint32_t mask,
                 int item_size, void *raster);

/* The most bytes that writing a stream touches: three 16-bit words a sample, the states, and one store's overrun. */
static inline size_t stream_capacity(const struct geometry *shape) {
    return 6 * (size_t)shape->rows * (size_t)shape->width + 4 * STATES + 2 * LANES;
}

void hdr_fill_positions(const uint32_t *levels, uint32_t count, uint32_t first_code, uint32_t level_count,
                        uint32_t *positions);

/* Each is explained where it is defined. Those after `decode` are the encoder's. */
struct general_kernels {
    bool (*decode)(const struct model *, const struct strip *, const struct stream *);
    void (*measure)(const struct model *, const struct strip *, int start, int stop);
    void (*tokenize)(const struct model *, const struct strip *, const struct tokens *);
    size_t (*write_stream)(const struct geometry *, const struct tokens *, const uint32_t *intervals, uint8_t *end);
    void (*moments)(const struct model *, const struct strip *, bool of_scale, int spacing, const uint32_t *blocks,
                    size_t count, float *out);
};

#endif
