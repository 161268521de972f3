/* The fast coder: section 10 of the specification. Every quantity has 16 bits, so a vector holds sixteen rows.
 * Levels and guides are stored with their top bit flipped, since the multiplications are signed. */
#ifndef HDR_FAST_H
#define HDR_FAST_H

#include "residual/waves.h"

enum {
    GROUP_ROWS = 16,
    GROUPS = MAX_ROWS / GROUP_ROWS,
    FAST_BLOCK_SHIFT = 5,
    FAST_ORIGIN = MARGIN * STRIDE + 2 * MARGIN, /* of sample (0, 0) in a sheared plane; keeps the groups aligned */
    FLIP = 0x8000,

    FAST_OWN_TAPS = 8,
    WIDE_WINDOW = 10, /* places, as the guide and the first reference have */
    NARROW_WINDOW = 6,
    FAST_MAX_TAPS = FAST_OWN_TAPS + 2 * WIDE_WINDOW + NARROW_WINDOW - 2,
    FAST_MAX_WEIGHT = 1000,
    FAST_SCALE_TAPS = 6,
    ERROR_BITS = 5, /* errors and scales are in 32nds of a code */

    FAST_CONTEXTS = 64,
    FRACTION_CLASSES = 12,
    SIDE_TOKENS = 22,
    FAST_TOKENS = 2 * SIDE_TOKENS + 1, /* the last is the anchor's */
    MAX_TABLE_SHIFT = 9,
    STATE_BITS = 10,
    FAST_SLOTS = 1 << STATE_BITS,
    FAST_STATES = MAX_ROWS,
    ANCHOR_MARK = 64, /* in place of a token's leading bits */

    SPARE_POSITIONS = 32, /* that filling a palette's positions may write past the last level */

    RATIO_ZERO = 256, /* the code of a difference of 0 */
    FINE_TOKENS = 256,
    FINE_ANCHOR = 208,
};

static const struct offset fast_own_taps[FAST_OWN_TAPS] = {
    {-1, 0}, {0, -1}, {-1, -1}, {1, -1}, {-2, 0}, {0, -2}, {-2, -1}, {1, -2},
};
static const struct offset fast_window[WIDE_WINDOW] = {
    {0, 0}, {-1, 0}, {0, -1}, {1, -1}, {-2, 0}, {2, -1}, {1, 0}, {0, 1}, {-1, 1}, {2, 0},
};

/* The taps above, by index, in the pairs that are neighbours in a column: the upper one, then the one below it. */
static const uint8_t own_pairs[FAST_OWN_TAPS] = {3, 0, 1, 4, 7, 2, 5, 6};
static const uint8_t window_pairs[WIDE_WINDOW] = {5, 0, 3, 1, 2, 4, 6, 8, 9, 7};

/* A set's weights in those pairs. The weight of each origin makes the taps relative to it. */
struct fast_weights {
    int16_t median[3]; /* 0, the weight, 0: as a pair for the odd rows, and then for the even ones */
    int16_t spare, own[FAST_OWN_TAPS], guide[WIDE_WINDOW], references[2][WIDE_WINDOW];
};

struct fast_palette {
    const uint16_t *positions; /* by level, unless there is a widening */
    const uint16_t *members;   /* by code: the flipped level, then the word */
    uint16_t last_code, anchor_code;
    int widening; /* if the levels are evenly spaced, a position is its level shifted left by this; else -1 */
};

/* What predicts one plane of a tile. A ratio plane has one palette, without tables. */
struct fast_model {
    struct fast_weights weights[MAX_SETS];
    struct fast_palette palettes[MAX_PALETTES];
    const uint16_t *reciprocals; /* for a ratio plane, by the peak's mantissa; else NULL */
    uint16_t scale_weights[FAST_SCALE_TAPS];
    uint16_t last_level;
    int fraction_bits;
    bool anchored;
};

/* One plane of one strip. Pointers to sheared planes address sample (0, 0). */
struct fast_strip {
    struct geometry shape;
    const uint8_t *block_sets, *block_palettes;
    uint16_t *levels, *errors;
    uint16_t *words;               /* the encoder has ids here, then codes, then residuals */
    const uint16_t *guide, *peaks; /* NULL when absent */
    int references;
    const uint16_t *reference_levels[2], *reference_errors[2];
};

/* Samples to shear: 16-bit ones side by side, or bytes that go through `table`. Strides are in bytes. */
struct fast_source {
    const uint8_t *samples;
    ptrdiff_t row_stride, column_stride;
    const uint16_t *table;
    uint16_t before; /* the value before the first wave */
};

struct fast_tables {
    uint8_t by_context[FAST_CONTEXTS];
    /* By table and state: the next state's base plus 4096 times its count of bits, then the token's leading bits
     * times 256 plus its count of raw bits. */
    const uint16_t *entries;
};

struct fast_codings {
    /* By context * FINE_TOKENS + fine token: the token's start in `next` less its frequency, then 16 times its
     * frequency plus its raw bits. */
    uint16_t (*by_symbol)[2];
    const uint16_t *next; /* table after table, each token's states */
};

static inline int fast_taps(bool is_guided, int references) {
    return FAST_OWN_TAPS + is_guided * WIDE_WINDOW + (references > 0) * (WIDE_WINDOW - 1) +
           (references > 1) * (NARROW_WINDOW - 1);
}

/* A block is sixteen rows by 32 columns, counted from where its first row starts. */
static inline int fast_blocks_across(int width) { return ((width + 2 * (GROUP_ROWS - 1) - 1) >> FAST_BLOCK_SHIFT) + 1; }
static inline int fast_block_count(int rows, int width) {
    return covering(rows, GROUP_ROWS) * fast_blocks_across(width);
}

static inline int fraction_bits_for(uint32_t keys) { return keys <= 4096 ? 4 : 15 - leading_bit(keys - 1); }

/* The most bytes that writing a stream touches: 25 bits a sample, the states, and one store's overrun. */
static inline size_t fast_capacity(int rows, int width) {
    return 4 * (size_t)rows * (size_t)width + 2 * FAST_STATES + 16;
}

/* Rearrange one set's weights into the pairs that the kernel loads. They are in tap order, `step` apart. */
void hdr_pair_weights(const int32_t *weights, size_t step, bool is_guided, int references, struct fast_weights *paired);
void hdr_start_ratios(struct fast_model *model, uint16_t reciprocals[256]);

static inline uint16_t code_at(const struct fast_model *model, const struct fast_palette *palette, uint16_t level) {
    ASSERT(level <= model->last_level);
    const int position = palette->widening < 0 ? palette->positions[level] : level << palette->widening;
    return (uint16_t)((position + (1 << model->fraction_bits >> 1)) >> model->fraction_bits);
}

/* The residuals of a token are `leading` times 2^`raw_bits`, plus that many raw bits. */
struct fast_token {
    int leading, raw_bits;
};

static inline struct fast_token fast_token(int index, int shift) {
    ASSERT(index >= 0 && index < FAST_TOKENS && shift >= 0 && shift <= MAX_TABLE_SHIFT);
    if (index == FAST_TOKENS - 1) return (struct fast_token){ANCHOR_MARK, 0};
    const int step = index < SIDE_TOKENS ? SIDE_TOKENS - 1 - index : index - SIDE_TOKENS;
    const int leading = step < 8 ? step : step < 12 ? step - 4 : step < 14 ? step - 10 : step < 21;
    const int extra = step < 8 ? 0 : step < 12 ? 1 : step < 14 ? 3 : step < 21 ? step - 9 : 15;
    return (struct fast_token){index < SIDE_TOKENS ? ~leading : leading, smaller(shift + extra, 15)};
}

/* Build one decoding or encoding table from its shift and the rises of its weights. False if those are invalid. */
bool hdr_fast_entries(const int32_t *rises, int shift, uint16_t entries[2 * FAST_SLOTS]);
bool hdr_fast_codings(const int32_t *rises, int shift, uint32_t table, uint16_t (*codings)[2], uint16_t *next);

/* Each is explained where it is defined. Those after `decode` are the encoder's. */
struct fast_kernels {
    int (*positions)(const uint16_t *levels, size_t count, size_t last_level, int fraction_bits, uint16_t *positions);
    void (*shear)(const struct geometry *, const struct fast_source *, uint16_t *rows, uint16_t *plane);
    void (*unshear)(const struct geometry *, const uint16_t *plane, uint16_t *raster);
    bool (*decode)(const struct fast_model *, const struct fast_strip *, const struct fast_tables *, struct bytes);
    void (*identify)(const struct fast_model *, const struct fast_strip *, const uint16_t *members_by_id);
    void (*moments)(const struct fast_model *, const struct fast_strip *, uint32_t block, int spacing, float *out);
    void (*scale_moments)(const struct fast_model *, const struct fast_strip *, int start, int stop, float *sums);
    void (*tokenize)(const struct fast_model *, const struct fast_strip *, uint16_t *symbols, uint32_t *counts);
    uint8_t *(*write)(const struct geometry *, const uint16_t *symbols, const uint16_t *residuals,
                      const struct fast_codings *, uint8_t *end);
};

#endif
