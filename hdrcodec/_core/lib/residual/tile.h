/* Decodes one TILE chunk: sections 5 to 7 of the specification. */
#ifndef HDR_TILE_H
#define HDR_TILE_H

#include "kernels.h"

enum { MAX_CHANNELS = 4, MAX_PLANES = 2 * MAX_CHANNELS, MAX_TILE_SIDE = 4096, MIN_STRIP_ROWS = 8 };
enum sample_type { UINT8, UINT16, UINT32, FLOAT16, FLOAT32, FLOAT64, SINT8, SINT16, SINT32 };

static inline int size_of_type(enum sample_type type) {
    if (type >= SINT8) return 1 << (type - SINT8);
    return type == FLOAT64 ? 8 : type < FLOAT16 ? 1 << type : 2 << (type - FLOAT16);
}

/* Samples in the caller's memory. Strides are in bytes. */
struct view {
    uint8_t *samples;
    ptrdiff_t row_stride, column_stride;
};

struct tile_job {
    struct bytes body;
    bool allows_fast, is_rgbe;
    int width, height, strip_rows, channels;
    enum sample_type types[MAX_CHANNELS];
    int left, top, right, bottom;       /* the window that is wanted, within the tile */
    struct view outputs[MAX_CHANNELS];  /* from the window's corner; without samples if unwanted */
    int base_components;                /* 0 if the turned base has not the group's size */
    struct view base;                   /* from the tile's corner. Only the rows of wanted strips are read. */
};

/* If the tile is guided and `base` has no samples, it fails at once with NEEDS_BASE. */
bool hdr_decode_tile(struct context *context, const struct tile_job *job);

/* The fields of a `Plane`, with those of its `Palette`, `Guide`, and `Model` or `FastModel`. */
struct plane_fields {
    enum mapping mapping;
    uint32_t constant, source, from_west, zero_bits;
    struct numbers key_gaps, subsets[MAX_PALETTES - 1], knot_rises, block_palettes;
    uint32_t subset_count, knot_shift;
    uint32_t guides, component, step;
    struct numbers nbc_rises;
    uint32_t references, anchors, anchor, block_shift, sets;
    struct numbers weights, scale_weights, block_sets, context_tables, table_shifts, token_weights;
};

/* A plane of the tile: what its words are, its fields, and what those expand to. */
struct plane {
    int word_size;
    bool is_float, is_signed, is_difference;
    struct plane_fields fields;
    uint8_t *block_sets, *block_palettes;
    uint32_t guide[256];
    uint32_t *words, word_mask; /* by code, or for a fast plane of 32-bit words by key */
    struct model *model;
    struct stream stream;
    struct fast_model *fast_model;
    struct fast_tables fast_tables;
};

struct tile {
    const struct tile_job *job;
    struct plane planes[MAX_PLANES];
    int plane_count, strip_count, streams_per_strip;
    const int32_t *strip_checksums, *stream_lengths;
    const uint8_t *streams;
};

static inline bool is_predicted(enum mapping mapping) { return mapping >= PALETTE && mapping <= RATIO; }
static inline bool is_fast(enum mapping mapping) { return mapping >= FAST_PALETTE; }
static inline bool has_streams(enum mapping mapping) { return mapping != CONSTANT && mapping != COPY; }

static inline struct geometry strip_shape(const struct tile_job *job, int strip) {
    return geometry_of(smaller(job->strip_rows, job->height - strip * job->strip_rows), job->width);
}

/* The blocks of the strips before this one. */
size_t hdr_blocks_before(const struct tile_job *job, const struct plane *plane, int strip);
/* Check the fields of a plane that is predicted or fast, and make what its kernels look up. */
bool hdr_expand_plane(struct context *context, const struct tile *tile, struct plane *plane);
/* Restore the wanted strips, check them, and copy their windows out. */
bool hdr_restore_strips(struct context *context, const struct tile *tile);

#endif
