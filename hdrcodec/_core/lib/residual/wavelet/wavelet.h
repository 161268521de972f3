/* The wavelet coder, which is lossy: what its decoder, its encoder and their kernels share. wavelet.md specifies it.
 *
 * A coefficient's context comes from rows above it and from earlier bands, never from its own row. So every step
 * works on a whole row of a band, a vector at a time. */
#ifndef HDR_WAVELET_H
#define HDR_WAVELET_H

#include "residual/waves.h"

enum { WAVELET = 16, JOINED }; /* the mappings */

enum {
    COLOURS = 3,                 /* the most components */
    LEVEL_COUNT_LIMIT = 1 << 14, /* of the curve */
    LEVEL_FRACTION_BITS = 2,     /* of a coefficient */
    /* Each of five scales has four bands, the coarsest scale first: low, across, down and diagonal. Only the first
     * low band is coded; the others are what the scale before them gives. */
    BANDS = 20,
    CODED_BANDS = 16,
    FINEST_LOW_BAND = BANDS - 4,
    ROW_MARGIN = 16, /* spare elements before each row of a band, and the multiple that its room is rounded up to */
    NEIGHBOURS = 8,  /* the features of a context */
    WAVELET_CONTEXTS = 32,
    WAVELET_TOKENS = 29,
    FIRST_LONG_TOKEN = 14, /* from here on, a token has more raw bits than one step of the stream takes */
    SHORT_RAW_BITS = 4,
    WAVELET_STATES = 32,
    WAVELET_SLOT_BITS = 11,
    WAVELET_SLOTS = 1 << WAVELET_SLOT_BITS,
};

/* A slot of a decoding table holds, from its lowest bit: its place among its token's slots, their number, how many
 * bits follow at once, and the token's least magnitude, or for a long token LAST_SHORT_LEAD + 1 and up. */
enum { FREQUENCY_AT = WAVELET_SLOT_BITS, COUNT_AT = 23, LEAD_AT = 26, LAST_SHORT_LEAD = 48 };

/* The raw bits of a token's magnitude. */
static inline int raw_bits_of(int token) {
    return token < 8 ? 0 : token < FIRST_LONG_TOKEN ? token / 2 - 2 : token - 8;
}
/* Those that are read together with the token, and the sign. */
static inline int short_bits_of(int token) { return smaller(raw_bits_of(token), SHORT_RAW_BITS) + (token > 0); }

/* The settings of one coded band of one component, in the order of the `bands` field. */
struct band_model {
    int32_t step_scale, offset, threshold;
    int32_t guide_weights[COLOURS], component_weights[COLOURS - 1];
    int32_t least_scale, scale_weights[NEIGHBOURS];
};
enum { BAND_SETTINGS = sizeof(struct band_model) / sizeof(int32_t) };

struct wavelet_model {
    int components;
    uint32_t step;
    const struct band_model *bands; /* by component, then by coded band */
    int first_context, context_shift;
    int table_count; /* one more follows, with a single token: the lanes past a row's end read nothing through it */
};

static inline bool is_coded(int band) { return !band || band % 4; }

static inline const struct band_model *model_of(const struct wavelet_model *model, int component, int band) {
    return &model->bands[component * CODED_BANDS + band - band / 4];
}

/* In sixteenths of a coefficient's unit. */
static inline uint32_t step_of(const struct wavelet_model *model, const struct band_model *band) {
    return model->step * (uint32_t)band->step_scale >> 6;
}

/* Where a band lies among the `size` elements of one component. */
struct band {
    int width, height, pitch;
    size_t start;
};

struct pyramid {
    int width, rows;
    struct band bands[BANDS];
    size_t size, guide_size; /* a guide has no bands after FINEST_LOW_BAND */
};

static inline size_t row_at(const struct band *band, int y) { return band->start + (size_t)y * (size_t)band->pitch; }

static inline int padded_width(int width) { return covering(width, ROW_MARGIN) * ROW_MARGIN; }

/* The transform of a strip. Quantised coefficients become restored ones in place. */
struct wavelet_strip {
    const struct kernels *kernels;
    struct pyramid shape;
    int components;
    uint32_t *coefficients; /* `shape.size` for each component */
    const uint32_t *guides; /* `shape.guide_size` for each component, or NULL */
};

static inline uint32_t *coefficient_row(const struct wavelet_strip *strip, int component, int band, int y) {
    return strip->coefficients + (size_t)component * strip->shape.size + row_at(&strip->shape.bands[band], y);
}

/* A row of quantised coefficients, and the magnitudes from which its contexts come. */
struct band_row {
    const struct band_model *model;
    int component, band, y, width;
    uint32_t *quantised;
    const uint16_t *above, *two_above;
    const uint16_t *parent, *others[4]; /* blurred: two earlier bands of its scale, then the earlier components */
};

/* `bytes` is followed by readable ones, as many as a row can take. */
struct wavelet_stream {
    const uint8_t *bytes;
    const uint32_t *slots; /* WAVELET_SLOTS for each table */
    uint32_t states[WAVELET_STATES];
};

/* Unless it says otherwise, a kernel may read and write up to the row's padded width. */
struct wavelet_kernels {
    void (*classify)(const struct band_row *, const struct wavelet_model *, uint16_t *tables);
    void (*read_row)(struct wavelet_stream *, const uint16_t *tables, int width, uint32_t *quantised);
    void (*take_magnitudes)(const uint32_t *quantised, int width, uint16_t *magnitudes);
    void (*blur)(const uint16_t *above, const uint16_t *row, const uint16_t *below, int width, uint16_t *blurred);
    void (*dequantise)(uint32_t *row, int width, uint32_t step, int32_t offset);
    void (*add_weighted)(uint32_t *row, const uint32_t *other, int width, int32_t weight, int32_t threshold);
    void (*lift)(uint32_t *row, const uint32_t *before, const uint32_t *after, int width, int32_t weight);
    void (*weave)(const uint32_t *even, const uint32_t *odd, int pairs, uint32_t *row);
    void (*unweave)(const uint32_t *row, int pairs, uint32_t *even, uint32_t *odd);
    void (*smooth_base)(const uint8_t *const rows[3], int count, int step, uint16_t *sums, uint8_t *smooth);
    void (*from_colours)(uint32_t *const rows[COLOURS], int components, int width);
    void (*to_levels)(uint32_t *const rows[COLOURS], int components, int width, int last);
    void (*to_radiance)(const uint32_t *green, uint32_t *red, uint32_t *blue, size_t count, uint16_t *peak);

    void (*quantise)(uint32_t *row, int width, uint32_t step, float rounding);
    void (*gather_features)(const struct band_row *, int x, uint16_t features[NEIGHBOURS + 1][16]);
    void (*tokenize)(const uint32_t *quantised, int width, uint16_t *symbols);
    uint8_t *(*write_row)(const uint32_t *quantised, const uint16_t *symbols, int width, const uint32_t *intervals,
                          uint32_t states[WAVELET_STATES], uint8_t *cursor);
};

/* transform.c */
struct pyramid hdr_pyramid(int rows, int width);
/* Room for a row of levels of each component. */
bool hdr_allocate_rows(struct context *context, int width, uint32_t *rows[COLOURS]);
/* Give the four bands from `low` on row `y` of what they are made from. After the last, `height` - 1, they are done. */
void hdr_analyse_row(const struct kernels *kernels, const struct pyramid *shape, int low, uint32_t *coefficients,
                     const uint32_t *row, int y);
/* Split the low band `low`, and those that come of it, into the bands before it. */
void hdr_analyse(const struct kernels *kernels, const struct pyramid *shape, int low, uint32_t *coefficients);
/* Add what the guides and the earlier components predict, times `sign`, to a row. `earlier` holds their rows. */
void hdr_add_prediction(const struct wavelet_strip *strip, const struct wavelet_model *model, int component, int band,
                        int y, uint32_t *const earlier[COLOURS], int sign);
/* From quantised coefficients to the bands of the finest scale. */
void hdr_restore_bands(const struct wavelet_strip *strip, const struct wavelet_model *model);
/* Then the levels of each row in turn, from 0 to `last`. */
void hdr_restore_levels(const struct wavelet_strip *strip, int y, int last, uint32_t *const rows[COLOURS]);

/* The base under a strip, and the component and table that each guide takes from it. */
struct guide_source {
    const uint8_t *pixels;
    ptrdiff_t row_stride, column_stride;
    int base_components;
    uint32_t components[COLOURS];
    const uint32_t *tables[COLOURS];
};

bool hdr_transform_guides(struct context *context, const struct guide_source *source, const struct pyramid *shape,
                          int components, uint32_t *guides);

/* contexts.c: call `visit` on each row of the stream in turn, until it returns false. It may set the coefficients. */
bool hdr_visit_rows(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                    bool (*visit)(void *user, const struct band_row *row), void *user);

#endif
