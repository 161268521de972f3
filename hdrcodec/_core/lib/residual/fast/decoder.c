/* The fast coder's entry in the table: reads and expands a plane's fields, and runs the kernels on a strip. */
#include "residual/model.h"

_Static_assert(RASTER_ROW_STEP % GROUP_ROWS == 0, "unshear stores whole groups of rows");

struct fast_plane {
    struct model_fields fields;
    struct side_tables side;
    uint32_t *words; /* by key; NULL for a ratio plane */
    struct fast_model *model;
    struct fast_tables tables;
};

static bool owns(const struct tile_job *job, uint32_t mapping) {
    return has_feature(job->features, FAST_FEATURE) && (mapping == FAST_PALETTE || mapping == FAST_RATIO);
}

static void read_fields(struct cursor *cursor, struct plane *plane) {
    struct fast_plane *state = plane->state;
    if (plane->mapping == FAST_PALETTE) hdr_read_palette(cursor, &state->fields);
    hdr_read_model_inputs(cursor, &state->fields);
    hdr_read_model_weights(cursor, &state->fields);
    state->fields.table_shifts = hdr_read_numbers(cursor, "table_shifts");
    state->fields.token_weights = hdr_read_numbers(cursor, "token_weights");
}

static void check(struct context *context, const struct tile *tile, const struct plane *plane) {
    const struct fast_plane *state = plane->state;
    hdr_check_model(context, tile, plane, &state->fields, plane->mapping == FAST_RATIO);
}

/* The number of blocks in the strips before this one. */
static size_t blocks_before(const struct tile_job *job, int strip) {
    size_t blocks = 0;
    for (int i = 0; i < strip; i++) blocks += (size_t)fast_block_count(strip_shape(job, i).rows, job->width);
    return blocks;
}

/* The kernel outputs 16 bits per sample. For 32-bit words it outputs the key's index, which `widen` looks up. */
static void expand_palettes(struct context *context, const struct palettes *palettes, struct plane *plane) {
    struct fast_plane *state = plane->state;
    struct fast_model *model = state->model;
    const uint32_t keys = palettes->sizes[0];
    model->last_level = (uint16_t)palettes->levels[keys - 1];
    model->fraction_bits = fraction_bits_for(keys);
    state->words = palettes->words;
    uint16_t *levels = hdr_allocate(context, keys, sizeof *levels);
    hdr_require(context, state->fields.anchor < keys, "anchors");
    for (int i = 0; i < palettes->count; i++) {
        uint16_t *members = hdr_allocate(context, palettes->sizes[i], 2 * sizeof *members);
        uint16_t *positions = hdr_allocate(context, model->last_level + 1u + SPARE_POSITIONS, sizeof *positions);
        if (!positions) return;
        for (uint32_t member = 0; member < palettes->sizes[i]; member++) {
            const uint32_t key = key_of(palettes, i, member);
            members[2 * member] = (levels[member] = (uint16_t)palettes->levels[key]) ^ FLIP;
            members[2 * member + 1] = (uint16_t)(plane->word_size == 4 ? key : palettes->words[key]);
        }
        const int widening = context->kernels->fast.positions(levels, palettes->sizes[i], model->last_level,
                                                              model->fraction_bits, positions);
        model->palettes[i] = (struct fast_palette){positions, members, (uint16_t)(palettes->sizes[i] - 1), 0, widening};
        model->palettes[i].anchor_code =
            code_at(model, &model->palettes[i], (uint16_t)palettes->levels[state->fields.anchor]);
    }
}

static void expand_weights(struct context *context, const struct model_fields *fields, struct fast_model *model) {
    const uint32_t sets = fields->sets, length = (uint32_t)fast_taps(fields->guides, (int)fields->references) * sets;
    const uint32_t *weights = hdr_running_sums(&fields->weights, length, sets);
    const uint32_t *scale_weights = hdr_running_sums(&fields->scale_weights, FAST_SCALE_TAPS, 1);
    for (uint32_t i = 0; weights && i < length; i++)
        hdr_require(context, weights[i] + FAST_MAX_WEIGHT <= 2 * FAST_MAX_WEIGHT, "weights");
    for (int i = 0; scale_weights && i < FAST_SCALE_TAPS; i++)
        hdr_require(context, (model->scale_weights[i] = (uint16_t)scale_weights[i]) == scale_weights[i],
                    "scale_weights");
    for (uint32_t set = 0; set < sets && is_fine(context); set++)
        hdr_pair_weights((const int32_t *)weights + set, sets, fields->guides, (int)fields->references,
                         &model->weights[set]);
}

static void expand_tables(struct context *context, const struct model_fields *fields, struct fast_tables *tables) {
    const int32_t *rises = hdr_token_weights(fields, FAST_TOKENS, FAST_CONTEXTS);
    const uint32_t count = fields->token_weights.length / FAST_TOKENS,
                   *shifts = hdr_running_sums(&fields->table_shifts, count, 1);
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
    const uint32_t *chosen = hdr_context_tables(context, fields, FAST_CONTEXTS, count);
    for (int i = 0; chosen && i < FAST_CONTEXTS; i++) tables->by_context[i] = (uint8_t)chosen[i];
    tables->entries = entries;
}

static void expand(struct context *context, const struct tile *tile, struct plane *plane) {
    struct fast_plane *state = plane->state;
    struct palettes palettes;
    uint16_t *reciprocals = hdr_allocate(context, 256, sizeof *reciprocals);
    struct fast_model *model = state->model = hdr_allocate(context, 1, sizeof *model);
    if (!model) return;
    *model = (struct fast_model){.anchored = state->fields.anchors};
    if (plane->mapping == FAST_RATIO) hdr_start_ratios(model, reciprocals);
    else if (hdr_expand_palettes(context, plane, &state->fields, IDS, &palettes))
        expand_palettes(context, &palettes, plane);
    expand_weights(context, &state->fields, model);
    expand_tables(context, &state->fields, &state->tables);
    hdr_expand_side_tables(context, &state->fields, blocks_before(tile->job, tile->strip_count), &state->side);
}

static uint16_t *new_plane(struct strip_work *work) {
    uint16_t *cells = hdr_allocate(work->context, work->shape.size, sizeof *cells);
    return cells ? cells + FAST_ORIGIN : NULL;
}

static uint16_t *sheared(struct strip_work *work, struct fast_source source) {
    uint16_t *plane = new_plane(work),
             *room = hdr_allocate(work->context, GROUP_ROWS * (size_t)work->shape.width, sizeof *room);
    if (room) work->context->kernels->fast.shear(&work->shape, &source, room, plane);
    return plane;
}

static void widen(const struct plane *plane, const uint16_t *restrict narrow, size_t count, void *restrict raster) {
    const uint32_t *restrict table = ((const struct fast_plane *)plane->state)->words;
    if (plane->word_size == 1) for (size_t i = 0; i < count; i++) ((uint8_t *)raster)[i] = (uint8_t)narrow[i];
    else if (table) for (size_t i = 0; i < count; i++) ((uint32_t *)raster)[i] = table[narrow[i]];
    else for (size_t i = 0; i < count; i++) ((int32_t *)raster)[i] = (int16_t)narrow[i];
}

/* The strip's levels, errors and sheared peaks are kept, since later planes use them. */
static struct fast_strip *start_strip(struct strip_work *work, const struct plane *plane) {
    const struct fast_plane *state = plane->state;
    const size_t first_block = blocks_before(work->tile->job, work->index);
    struct fast_strip *strip = work->kept[plane->index] = hdr_allocate(work->context, 1, sizeof *strip);
    if (!strip) return NULL;
    *strip = (struct fast_strip){work->shape, state->side.block_sets + first_block,
                                 state->side.block_palettes + first_block, .references = (int)state->fields.references};
    const struct plane *earlier = previous_plane(plane);
    for (int i = 0; i < strip->references; i++, earlier = previous_plane(earlier)) {
        ASSERT(earlier && work->kept[earlier->index]);
        const struct fast_strip *reference = work->kept[earlier->index];
        strip->reference_levels[i] = reference->levels;
        strip->reference_errors[i] = reference->errors;
        /* No later plane reaches the second reference, and each of its errors is read just before it is replaced. */
        if (i == 1) strip->errors = reference->errors;
    }
    if (plane->mapping == FAST_RATIO) {
        ASSERT(plane->index > 0 && work->tile->planes[0].word_size == 2);
        if ((earlier = previous_plane(plane))) strip->peaks = ((struct fast_strip *)work->kept[earlier->index])->peaks;
        if (!strip->peaks)
            strip->peaks = sheared(work, (struct fast_source){work->rasters[0], 2 * work->shape.width, 2, NULL, 0});
    }
    strip->levels = new_plane(work);
    if (!strip->errors) strip->errors = new_plane(work);
    return strip;
}

static uint16_t *sheared_guide(struct strip_work *work, const struct fast_plane *state) {
    const struct view *base = &work->tile->job->base;
    uint16_t levels[256];
    for (int i = 0; i < 256; i++) levels[i] = (uint16_t)(state->side.guide[i] ^ FLIP);
    return sheared(work, (struct fast_source){base_under(work, &state->fields), base->row_stride, base->column_stride,
                                              levels, FLIP});
}

static void restore(struct strip_work *work, const struct plane *plane, struct bytes stream) {
    struct context *context = work->context;
    const struct fast_kernels *kernels = &context->kernels->fast;
    const struct fast_plane *state = plane->state;
    void *raster = new_raster(work, plane);
    struct fast_strip *strip = start_strip(work, plane);
    if (!strip) return;
    const struct memory kept = context->memory;
    strip->words = new_plane(work);
    if (state->fields.guides) strip->guide = sheared_guide(work, state);
    uint16_t *narrow = plane->word_size == 2 ? raster : hdr_allocate(context, padded_samples(work), sizeof *narrow);
    if (!is_fine(context)) return;
    if (!hdr_require(context, kernels->decode(state->model, strip, &state->tables, stream), "stream")) return;
    kernels->unshear(&work->shape, strip->words, narrow);
    if (plane->word_size != 2) widen(plane, narrow, work->samples, raster);
    hdr_release(context, kept);
}

const struct coder hdr_fast_coder = {.owns = owns,
                                     .state_size = sizeof(struct fast_plane),
                                     .read = read_fields,
                                     .check = check,
                                     .expand = expand,
                                     .restore = restore};
