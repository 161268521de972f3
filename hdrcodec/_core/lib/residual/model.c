/* Reads, checks and expands the fields that the predicting coders share. model.h describes each function. */
#include "model.h"

enum { MAX_TOKEN_WEIGHT = 4095 };

#define COUNT(field, low, high) (fields->field = hdr_read_count(cursor, low, high, #field))
#define NUMBERS(field) (fields->field = hdr_read_numbers(cursor, #field))

void hdr_read_palette(struct cursor *cursor, struct model_fields *fields) {
    NUMBERS(key_gaps);
    fields->subset_count = hdr_read_count(cursor, 0, MAX_PALETTES - 1, "subsets");
    for (uint32_t i = 0; i < fields->subset_count; i++) fields->subsets[i] = hdr_read_numbers(cursor, "subsets");
    COUNT(knot_shift, 0, 32);
    NUMBERS(knot_rises);
    NUMBERS(block_palettes);
}

void hdr_read_guide(struct cursor *cursor, struct model_fields *fields) {
    COUNT(component, 0, 2);
    COUNT(step, 1, UINT32_MAX);
    NUMBERS(nbc_rises);
}

void hdr_read_model_inputs(struct cursor *cursor, struct model_fields *fields) {
    if (COUNT(guides, 0, 1)) hdr_read_guide(cursor, fields);
    COUNT(references, 0, 2);
    if (COUNT(anchors, 0, 1)) fields->anchor = hdr_read_count(cursor, 0, UINT32_MAX, "anchors");
}

void hdr_read_model_weights(struct cursor *cursor, struct model_fields *fields) {
    COUNT(sets, 1, MAX_SETS);
    NUMBERS(weights);
    NUMBERS(scale_weights);
    NUMBERS(block_sets);
    NUMBERS(context_tables);
}

void hdr_check_model(struct context *context, const struct tile *tile, const struct plane *plane,
                     const struct model_fields *fields, bool is_ratio) {
    uint32_t earlier = 0;
    for (const struct plane *other = previous_plane(plane); other; other = previous_plane(other)) earlier++;
    if (is_ratio) {
        hdr_require(context, plane->is_difference, "mapping");
        hdr_require(context, !fields->anchors, "anchors");
    }
    hdr_require(context, fields->references <= earlier, "references");
    hdr_require(context, !fields->guides || (int)fields->component < tile->job->base_components, "guides");
    if (fields->guides && !tile->job->base.samples) hdr_fail(context, NEEDS_BASE, "", "");
}

uint32_t *hdr_running_sums(const struct numbers *field, uint32_t length, uint32_t run) {
    ASSERT(!length || length % run == 0);
    uint32_t *values = (uint32_t *)hdr_expand_numbers(field, field->length == length);
    for (uint32_t start = 0; values && start < length; start += run)
        for (uint32_t i = start + 1; i < start + run; i++) values[i] += values[i - 1];
    return values;
}

/* Each sum is checked, so the differences between them are small and cannot wrap around into the valid range. */
const uint32_t *hdr_context_tables(struct context *context, const struct model_fields *fields, uint32_t contexts,
                                   uint32_t tables) {
    const uint32_t *chosen = hdr_running_sums(&fields->context_tables, contexts, contexts);
    for (uint32_t i = 0; chosen && i < contexts; i++) hdr_require(context, chosen[i] < tables, "context_tables");
    return is_fine(context) ? chosen : NULL;
}

const int32_t *hdr_token_weights(const struct model_fields *fields, uint32_t tokens, uint32_t most_tables) {
    const uint32_t length = fields->token_weights.length;
    return hdr_expand_numbers(&fields->token_weights, length && length % tokens == 0 && length / tokens <= most_tables);
}

bool hdr_share_slots(const int32_t *rises, int tokens, uint32_t slots, uint32_t *ends) {
    ASSERT((uint32_t)tokens <= slots);
    int64_t weight = 0;
    uint64_t mass = 0, present = 0;
    for (int token = 0; token < tokens; token++) {
        if ((weight += rises[token]) < 0 || weight > MAX_TOKEN_WEIGHT) return false;
        mass += (uint64_t)(weight * weight);
        present += weight > 0;
    }
    weight = 0;
    for (uint64_t token = 0, so_far = 0, counted = 0, end = 0; mass && token < (uint64_t)tokens; token++) {
        if ((weight += rises[token]) > 0)
            end = ++counted + (so_far += (uint64_t)(weight * weight)) * (slots - present) / mass;
        ends[token] = (uint32_t)end;
    }
    return mass > 0;
}

/* Each block's choice, which is below `limit`. Unless `is_listed`, the field must be empty and all choose 0. */
static uint8_t *block_choices(struct context *context, const struct numbers *field, size_t blocks, uint32_t limit,
                              bool is_listed) {
    const int32_t *listed = is_listed ? hdr_expand_numbers(field, field->length == blocks) : NULL;
    uint8_t *choices = hdr_allocate(context, blocks, 1);
    bool is_sound = is_listed || !field->length;
    for (size_t i = 0; choices && i < blocks; i++) {
        choices[i] = listed ? (uint8_t)listed[i] : 0;
        is_sound &= !listed || (uint32_t)listed[i] < limit;
    }
    return hdr_require(context, is_sound, field->name) ? choices : NULL;
}

void hdr_expand_side_tables(struct context *context, const struct model_fields *fields, size_t blocks,
                            struct side_tables *tables) {
    tables->block_sets = block_choices(context, &fields->block_sets, blocks, fields->sets, true);
    tables->block_palettes =
        block_choices(context, &fields->block_palettes, blocks, fields->subset_count + 1, fields->subset_count);
    const uint32_t *guide = fields->guides ? hdr_guide_table(fields) : NULL;
    if (guide) memcpy(tables->guide, guide, sizeof tables->guide);
}

const uint32_t *hdr_guide_table(const struct model_fields *fields) {
    uint32_t *sums = hdr_running_sums(&fields->nbc_rises, 256, 256);
    for (int i = 0; sums && i < 256; i++) sums[i] *= fields->step;
    return sums;
}

uint32_t *hdr_ascending(struct context *context, const struct numbers *gaps, bool is_length_right, uint64_t limit) {
    uint32_t *values = (uint32_t *)hdr_expand_numbers(gaps, is_length_right);
    uint64_t next = 0;
    for (uint32_t i = 0; values && i < gaps->length; i++, next++) values[i] = (uint32_t)(next += values[i]);
    return hdr_require(context, next <= limit, gaps->name) ? values : NULL;
}

static uint32_t *ascending(struct context *context, const struct numbers *gaps, uint64_t limit) {
    return hdr_ascending(context, gaps, gaps->length >= 1 && gaps->length <= IDS, limit);
}

/* Each key's level, by linear interpolation between the knots of the level curve. */
static void follow_knots(struct context *context, const struct model_fields *fields, const uint32_t *keys,
                         uint32_t limit, uint32_t *levels) {
    const uint32_t count = fields->key_gaps.length, shift = fields->knot_shift;
    const uint64_t first_cell = (uint64_t)keys[0] >> shift, mask = ((uint64_t)1 << shift) - 1;
    const uint64_t cells = ((uint64_t)keys[count - 1] >> shift) - first_cell + 1;
    const int32_t *rises = hdr_expand_numbers(&fields->knot_rises, fields->knot_rises.length == cells);
    for (uint32_t i = 0; rises && i < cells; i++) hdr_require(context, rises[i] >= 0, "knot_rises");
    if (!is_fine(context)) return;
    int64_t below = -(int64_t)((uint64_t)rises[0] * (keys[0] & mask) >> shift), level = -1;
    for (uint32_t i = 0, cell = 0; i < count; i++) {
        while (cell < ((uint64_t)keys[i] >> shift) - first_cell) below += rises[cell++];
        const int64_t height = below + (int64_t)((uint64_t)rises[cell] * (keys[i] & mask) >> shift);
        levels[i] = (uint32_t)(level = height > level ? height : level + 1);
    }
    hdr_require(context, level < limit, "knot_rises");
}

bool hdr_expand_palettes(struct context *context, const struct plane *plane, const struct model_fields *fields,
                         uint32_t level_limit, struct palettes *palettes) {
    const uint32_t count = fields->key_gaps.length, top = 1u << (8 * plane->word_size - 1);
    uint32_t *keys = ascending(context, &fields->key_gaps, 2 * (uint64_t)top);
    *palettes = (struct palettes){
        keys, hdr_allocate(context, count, sizeof(uint32_t)), 1 + (int)fields->subset_count, {count}, {NULL}};
    for (int i = 1; i < palettes->count; i++) {
        palettes->members[i] = ascending(context, &fields->subsets[i - 1], count);
        palettes->sizes[i] = fields->subsets[i - 1].length;
    }
    if (!is_fine(context)) return false;
    if (fields->knot_rises.length) follow_knots(context, fields, keys, level_limit, palettes->levels);
    else if (hdr_require(context, fields->knot_shift <= 4 && (count - 1) << fields->knot_shift < level_limit,
                         "knot_shift"))
        for (uint32_t i = 0; i < count; i++) palettes->levels[i] = i << fields->knot_shift;
    for (uint32_t i = 0; plane->is_float && i < count; i++) keys[i] ^= keys[i] & top ? top : 2 * top - 1;
    for (uint32_t i = 0; plane->is_signed && i < count; i++) keys[i] ^= top;
    return is_fine(context);
}
