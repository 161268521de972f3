/* Checks a plane's model, and expands it for the kernels of its coder. */
#include "palette.h"

enum { USED_TOKENS = ANCHOR_TOKEN + 1, LEVEL_LIMIT = 1 << 20 };

size_t hdr_blocks_before(const struct tile_job *job, const struct plane *plane, int strip) {
    size_t blocks = 0;
    for (int i = 0; i < strip; i++) {
        const struct geometry shape = strip_shape(job, i);
        blocks += is_fast(plane->fields.mapping) ? (size_t)fast_block_count(shape.rows, shape.width)
                                                 : block_count(&shape, (int)plane->fields.block_shift);
    }
    return blocks;
}

/* One for each block, below `limit`. If there is no choice, the field is empty. */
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

/* A field's running sums, which start afresh every `run` elements. */
static uint32_t *running_sums(const struct numbers *field, uint32_t length, uint32_t run) {
    uint32_t *values = (uint32_t *)hdr_expand_numbers(field, field->length == length);
    for (uint32_t start = 0; values && start < length; start += run)
        for (uint32_t i = start + 1; i < start + run; i++) values[i] += values[i - 1];
    return values;
}

/* Each context's table. Every step between two that exist is small, so the sums cannot wrap into range. */
static const uint32_t *context_tables(struct context *context, const struct plane_fields *fields, uint32_t contexts,
                                      uint32_t tables) {
    const uint32_t *chosen = running_sums(&fields->context_tables, contexts, contexts);
    for (uint32_t i = 0; chosen && i < contexts; i++) hdr_require(context, chosen[i] < tables, "context_tables");
    return is_fine(context) ? chosen : NULL;
}

static const int32_t *token_weights(const struct plane_fields *fields, uint32_t tokens, uint32_t most_tables) {
    const uint32_t length = fields->token_weights.length;
    return hdr_expand_numbers(&fields->token_weights, length && length % tokens == 0 && length / tokens <= most_tables);
}

static void expand_levels(struct context *context, const struct palettes *palettes, struct plane *plane) {
    struct model *model = plane->model;
    for (int i = 0; i < palettes->count; i++) model->code_count += palettes->sizes[i];
    model->level_count = palettes->levels[palettes->sizes[0] - 1] + 1;
    plane->word_mask = (2u << leading_bit(model->code_count)) - 1;
    uint32_t *levels = hdr_allocate(context, model->code_count, sizeof *levels);
    uint32_t *positions = hdr_allocate(context, (size_t)palettes->count * model->level_count, sizeof *positions);
    plane->words = hdr_allocate(context, plane->word_mask + 1, sizeof *plane->words);
    if (!hdr_require(context, !model->anchored || model->anchor_code < model->code_count, "anchors")) return;
    for (uint32_t i = 0, first = 0; i < (uint32_t)palettes->count; first += palettes->sizes[i++]) {
        for (uint32_t member = 0; member < palettes->sizes[i]; member++) {
            levels[first + member] = palettes->levels[key_of(palettes, (int)i, member)];
            plane->words[first + member] = palettes->words[key_of(palettes, (int)i, member)];
        }
        hdr_fill_positions(levels + first, palettes->sizes[i], first, model->level_count,
                           positions + i * model->level_count);
    }
    model->levels = levels;
    model->positions = positions;
    model->anchor_level = levels[model->anchor_code];
}

static void expand_weights(struct context *context, const struct plane_fields *fields, struct model *model) {
    const uint32_t sets = fields->sets, taps = (uint32_t)tap_count(fields->guides, (int)fields->references);
    const uint32_t *by_tap = running_sums(&fields->weights, taps * sets, sets);
    const uint32_t *scales_by_tap = running_sums(&fields->scale_weights, SCALE_TAPS * sets, 1);
    uint32_t *weights = hdr_allocate(context, (taps + SCALE_TAPS) * sets, sizeof *weights);
    if (!weights) return;
    for (uint32_t i = 0; i < taps * sets; i++) weights[i] = by_tap[i % taps * sets + i / taps];
    for (uint32_t i = 0; i < SCALE_TAPS * sets; i++)
        weights[taps * sets + i] = scales_by_tap[i % SCALE_TAPS * sets + i / SCALE_TAPS];
    adopt_weights(model, weights, weights + taps * sets, (int)sets, fields->guides, (int)fields->references);
}

static void expand_slots(struct context *context, const struct plane_fields *fields, struct stream *stream) {
    const int32_t *rises = token_weights(fields, USED_TOKENS, CONTEXTS);
    const uint32_t count = fields->token_weights.length / USED_TOKENS;
    uint8_t *slots = hdr_allocate(context, count, SLOTS);
    uint32_t *intervals = hdr_allocate(context, count, TOKENS * sizeof *intervals), ends[USED_TOKENS];
    for (uint32_t table = 0; table < count && is_fine(context); table++) {
        if (!hdr_require(context, hdr_share_slots(rises + table * USED_TOKENS, USED_TOKENS, SLOTS, ends),
                         "token_weights"))
            return;
        for (uint32_t token = 0, start = 0; token < USED_TOKENS; start = ends[token++]) {
            memset(slots + table * SLOTS + start, (int)token, ends[token] - start);
            intervals[table * TOKENS + token] = start << 16 | (ends[token] - start - 1);
        }
    }
    const uint32_t *by_detail = context_tables(context, fields, CONTEXTS, count);
    uint32_t *tables = hdr_allocate(context, CONTEXTS, sizeof *tables);
    for (uint32_t i = 0; tables && i < CONTEXTS; i++) tables[i] = by_detail[i % 4 * (CONTEXTS / 4) + i / 4];
    *stream = (struct stream){.tables = tables, .slots = slots, .intervals = intervals};
}

static void expand_predicted(struct context *context, struct plane *plane) {
    const struct plane_fields *fields = &plane->fields;
    struct palettes palettes;
    struct model *model = plane->model = hdr_allocate(context, 1, sizeof *model);
    if (!model) return;
    *model = (struct model){.mapping = fields->mapping,
                            .block_shift = (int)fields->block_shift,
                            .anchored = fields->anchors,
                            .anchor_code = fields->anchor,
                            .anchor_level = fields->anchor};
    if (fields->mapping == PALETTE && hdr_expand_palettes(context, plane, LEVEL_LIMIT, &palettes))
        expand_levels(context, &palettes, plane);
    uint32_t *reciprocals = fields->mapping == RATIO ? hdr_allocate(context, 256, sizeof *reciprocals) : NULL;
    for (int i = 0; reciprocals && i < 256; i++) reciprocals[i] = (1u << 20) / (uint32_t)larger(i, 1);
    if (reciprocals) model->levels = reciprocals;
    expand_weights(context, fields, model);
    expand_slots(context, fields, &plane->stream);
}

/* A member's word must fit 16 bits, so a wider one is stood for by the index of its key. */
static void expand_fast_palettes(struct context *context, const struct palettes *palettes, struct plane *plane) {
    struct fast_model *model = plane->fast_model;
    const uint32_t keys = palettes->sizes[0];
    model->last_level = (uint16_t)palettes->levels[keys - 1];
    model->fraction_bits = fraction_bits_for(keys);
    plane->words = palettes->words;
    uint16_t *levels = hdr_allocate(context, keys, sizeof *levels);
    hdr_require(context, plane->fields.anchor < keys, "anchors");
    for (int i = 0; i < palettes->count; i++) {
        uint16_t *members = hdr_allocate(context, palettes->sizes[i], 2 * sizeof *members);
        uint16_t *positions = hdr_allocate(context, model->last_level + 17u, sizeof *positions);
        if (!positions) return;
        for (uint32_t member = 0; member < palettes->sizes[i]; member++) {
            const uint32_t key = key_of(palettes, i, member);
            members[2 * member] = (levels[member] = (uint16_t)palettes->levels[key]) ^ FLIP;
            members[2 * member + 1] = (uint16_t)(plane->word_size == 4 ? key : palettes->words[key]);
        }
        hdr_fast_positions(levels, palettes->sizes[i], model->last_level, model->fraction_bits, positions);
        model->palettes[i] = (struct fast_palette){positions, members, (uint16_t)(palettes->sizes[i] - 1), 0,
                                                   hdr_widening(positions, model->last_level)};
        model->palettes[i].anchor_code =
            code_at(model, &model->palettes[i], (uint16_t)palettes->levels[plane->fields.anchor]);
    }
}

static void expand_fast_weights(struct context *context, const struct plane_fields *fields, struct fast_model *model) {
    const uint32_t sets = fields->sets, length = (uint32_t)fast_taps(fields->guides, (int)fields->references) * sets;
    const uint32_t *weights = running_sums(&fields->weights, length, sets);
    const uint32_t *scale_weights = running_sums(&fields->scale_weights, FAST_SCALE_TAPS, 1);
    for (uint32_t i = 0; weights && i < length; i++)
        hdr_require(context, weights[i] + FAST_MAX_WEIGHT <= 2 * FAST_MAX_WEIGHT, "weights");
    for (int i = 0; scale_weights && i < FAST_SCALE_TAPS; i++)
        hdr_require(context, (model->scale_weights[i] = (uint16_t)scale_weights[i]) == scale_weights[i],
                    "scale_weights");
    for (uint32_t set = 0; set < sets && is_fine(context); set++)
        hdr_pair_weights((const int32_t *)weights + set, sets, fields->guides, (int)fields->references,
                         &model->weights[set]);
}

static void expand_fast_tables(struct context *context, const struct plane_fields *fields, struct fast_tables *tables) {
    const int32_t *rises = token_weights(fields, FAST_TOKENS, FAST_CONTEXTS);
    const uint32_t count = fields->token_weights.length / FAST_TOKENS,
                   *shifts = running_sums(&fields->table_shifts, count, 1);
    uint16_t *entries = hdr_allocate(context, count, 2 * FAST_SLOTS * sizeof *entries);
    for (uint32_t table = 0; table < count && is_fine(context); table++) {
        uint16_t *own = entries + table * 2 * FAST_SLOTS;
        int64_t anchor_weight = 0;
        for (uint32_t token = 0; token < FAST_TOKENS; token++) anchor_weight += rises[table * FAST_TOKENS + token];
        if (hdr_require(context, shifts[table] <= MAX_TABLE_SHIFT, "table_shifts"))
            hdr_require(context,
                        (fields->anchors || !anchor_weight) &&
                            hdr_fast_entries(rises + table * FAST_TOKENS, (int)shifts[table], own),
                        "token_weights");
    }
    const uint32_t *chosen = context_tables(context, fields, FAST_CONTEXTS, count);
    for (int i = 0; chosen && i < FAST_CONTEXTS; i++) tables->by_context[i] = (uint8_t)chosen[i];
    tables->entries = entries;
}

static void expand_fast(struct context *context, struct plane *plane) {
    struct palettes palettes;
    uint16_t *reciprocals = hdr_allocate(context, 256, sizeof *reciprocals);
    struct fast_model *model = plane->fast_model = hdr_allocate(context, 1, sizeof *model);
    if (!model) return;
    *model = (struct fast_model){.anchored = plane->fields.anchors};
    if (plane->fields.mapping == FAST_RATIO) hdr_start_ratios(model, reciprocals);
    else if (hdr_expand_palettes(context, plane, IDS, &palettes)) expand_fast_palettes(context, &palettes, plane);
    expand_fast_weights(context, &plane->fields, model);
    expand_fast_tables(context, &plane->fields, &plane->fast_tables);
}

bool hdr_expand_plane(struct context *context, const struct tile *tile, struct plane *plane) {
    const struct plane_fields *fields = &plane->fields;
    const size_t blocks = hdr_blocks_before(tile->job, plane, tile->strip_count);
    (is_fast(fields->mapping) ? expand_fast : expand_predicted)(context, plane);
    plane->block_sets = block_choices(context, &fields->block_sets, blocks, fields->sets, true);
    plane->block_palettes =
        block_choices(context, &fields->block_palettes, blocks, fields->subset_count + 1, fields->subset_count);
    const uint32_t *sums = fields->guides ? running_sums(&fields->nbc_rises, 256, 256) : NULL;
    for (int i = 0; sums && i < 256; i++) plane->guide[i] = sums[i] * fields->step;
    return is_fine(context);
}
