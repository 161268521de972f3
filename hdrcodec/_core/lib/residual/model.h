/* What the predicting coders share: the fields of a plane's palette, guide and model, and their checks. */
#ifndef HDR_MODEL_H
#define HDR_MODEL_H

#include "coder.h"

/* The fields of `Palette`, `Guide`, and `Model` or `FastModel`. */
struct model_fields {
    struct numbers key_gaps, subsets[MAX_PALETTES - 1], knot_rises, block_palettes;
    uint32_t subset_count, knot_shift;
    uint32_t guides, component, step;
    struct numbers nbc_rises;
    uint32_t references, anchors, anchor, sets;
    struct numbers weights, scale_weights, block_sets, context_tables, table_shifts, token_weights;
};

/* What the fields expand to in the same way for both coders. */
struct side_tables {
    uint8_t *block_sets, *block_palettes; /* for the blocks of all strips */
    uint32_t guide[256];                  /* the level of each base value */
};

struct palettes {
    uint32_t *words, *levels; /* by key */
    int count;
    uint32_t sizes[MAX_PALETTES];
    uint32_t *members[MAX_PALETTES]; /* indices of keys; NULL for the first palette, which holds all */
};

static inline uint32_t key_of(const struct palettes *palettes, int palette, uint32_t member) {
    return palette ? palettes->members[palette][member] : member;
}

/* The guide's component of the base, at the strip's first sample. */
static inline const uint8_t *base_under(const struct strip_work *work, const struct model_fields *fields) {
    const struct tile_job *job = work->tile->job;
    ASSERT(job->base.samples && (int)fields->component < job->base_components);
    return job->base.samples + work->index * job->strip_rows * job->base.row_stride + fields->component;
}

void hdr_read_palette(struct cursor *cursor, struct model_fields *fields);
void hdr_read_guide(struct cursor *cursor, struct model_fields *fields);
/* The fields from `guides` to `anchors`. */
void hdr_read_model_inputs(struct cursor *cursor, struct model_fields *fields);
/* The fields from `sets` to `context_tables`. */
void hdr_read_model_weights(struct cursor *cursor, struct model_fields *fields);
/* Check that the references and the guide exist, and that a ratio plane is a Radiance difference with no anchor. */
void hdr_check_model(struct context *context, const struct tile *tile, const struct plane *plane,
                     const struct model_fields *fields, bool is_ratio);

/* A field's running sums, which start afresh every `run` elements. NULL unless it has `length` elements. */
uint32_t *hdr_running_sums(const struct numbers *field, uint32_t length, uint32_t run);
/* Strictly ascending numbers below `limit`, from the gaps between them. */
uint32_t *hdr_ascending(struct context *context, const struct numbers *gaps, bool is_length_right, uint64_t limit);
/* The level of each base value. */
const uint32_t *hdr_guide_table(const struct model_fields *fields);
/* The index of each context's table, which is below `tables`. */
const uint32_t *hdr_context_tables(struct context *context, const struct model_fields *fields, uint32_t contexts,
                                   uint32_t tables);
/* The rises of the token weights, for one to `most_tables` whole tables. */
const int32_t *hdr_token_weights(const struct model_fields *fields, uint32_t tokens, uint32_t most_tables);
void hdr_expand_side_tables(struct context *context, const struct model_fields *fields, size_t blocks,
                            struct side_tables *tables);
/* Section 5.2 of the specification. Every level is below `level_limit`. */
bool hdr_expand_palettes(struct context *context, const struct plane *plane, const struct model_fields *fields,
                         uint32_t level_limit, struct palettes *palettes);

#endif
