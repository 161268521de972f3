/* The general coder's entry in the table: reads and expands a plane's fields, and runs the kernels on a strip. */
#include "residual/model.h"

enum { USED_TOKENS = ANCHOR_TOKEN + 1, LEVEL_LIMIT = 1 << 20 };

struct general_plane {
    struct model_fields fields;
    uint32_t zero_bits, block_shift;
    struct side_tables side;
    uint32_t *words, word_mask; /* a palette's words by code, and a mask that keeps any code inside that table */
    struct model *model;
    struct stream stream; /* only its tables are set */
};

static bool owns(const struct tile_job *job, uint32_t mapping) {
    (void)job;
    return mapping == PALETTE || mapping == DIRECT || mapping == RATIO;
}

static void read_fields(struct cursor *cursor, struct plane *plane) {
    struct general_plane *state = plane->state;
    if (plane->mapping == PALETTE) hdr_read_palette(cursor, &state->fields);
    if (plane->mapping == DIRECT) state->zero_bits = hdr_read_count(cursor, 0, 31, "zero_bits");
    hdr_read_model_inputs(cursor, &state->fields);
    state->block_shift = hdr_read_count(cursor, 3, MAX_BLOCK_SHIFT, "block_shift");
    hdr_read_model_weights(cursor, &state->fields);
    state->fields.token_weights = hdr_read_numbers(cursor, "token_weights");
}

static void check(struct context *context, const struct tile *tile, const struct plane *plane) {
    const struct general_plane *state = plane->state;
    if (plane->mapping == DIRECT) hdr_require(context, plane->word_size == 4, "mapping");
    hdr_check_model(context, tile, plane, &state->fields, plane->mapping == RATIO);
}

/* The number of blocks in the strips before this one. */
static size_t blocks_before(const struct tile_job *job, const struct general_plane *state, int strip) {
    size_t blocks = 0;
    for (int i = 0; i < strip; i++) {
        const struct geometry shape = strip_shape(job, i);
        blocks += block_count(&shape, (int)state->block_shift);
    }
    return blocks;
}

static void expand_levels(struct context *context, const struct palettes *palettes, struct general_plane *state) {
    struct model *model = state->model;
    for (int i = 0; i < palettes->count; i++) model->code_count += palettes->sizes[i];
    model->level_count = palettes->levels[palettes->sizes[0] - 1] + 1;
    state->word_mask = (2u << leading_bit(model->code_count)) - 1;
    uint32_t *levels = hdr_allocate(context, model->code_count, sizeof *levels);
    uint32_t *positions = hdr_allocate(context, (size_t)palettes->count * model->level_count, sizeof *positions);
    state->words = hdr_allocate(context, state->word_mask + 1, sizeof *state->words);
    if (!hdr_require(context, !model->anchored || model->anchor_code < model->code_count, "anchors")) return;
    for (uint32_t i = 0, first = 0; i < (uint32_t)palettes->count; first += palettes->sizes[i++]) {
        for (uint32_t member = 0; member < palettes->sizes[i]; member++) {
            levels[first + member] = palettes->levels[key_of(palettes, (int)i, member)];
            state->words[first + member] = palettes->words[key_of(palettes, (int)i, member)];
        }
        hdr_fill_positions(levels + first, palettes->sizes[i], first, model->level_count,
                           positions + i * model->level_count);
    }
    model->levels = levels;
    model->positions = positions;
    model->anchor_level = levels[model->anchor_code];
}

static void expand_weights(struct context *context, const struct model_fields *fields, struct model *model) {
    const uint32_t sets = fields->sets, taps = (uint32_t)tap_count(fields->guides, (int)fields->references);
    const uint32_t *by_tap = hdr_running_sums(&fields->weights, taps * sets, sets);
    const uint32_t *scales_by_tap = hdr_running_sums(&fields->scale_weights, SCALE_TAPS * sets, 1);
    uint32_t *weights = hdr_allocate(context, (taps + SCALE_TAPS) * sets, sizeof *weights);
    if (!weights) return;
    for (uint32_t i = 0; i < taps * sets; i++) weights[i] = by_tap[i % taps * sets + i / taps];
    for (uint32_t i = 0; i < SCALE_TAPS * sets; i++)
        weights[taps * sets + i] = scales_by_tap[i % SCALE_TAPS * sets + i / SCALE_TAPS];
    adopt_weights(model, weights, weights + taps * sets, (int)sets, fields->guides, (int)fields->references);
}

static void expand_slots(struct context *context, const struct model_fields *fields, struct stream *stream) {
    const int32_t *rises = hdr_token_weights(fields, USED_TOKENS, CONTEXTS);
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
    const uint32_t *by_detail = hdr_context_tables(context, fields, CONTEXTS, count);
    uint32_t *tables = hdr_allocate(context, CONTEXTS, sizeof *tables);
    for (uint32_t i = 0; tables && i < CONTEXTS; i++) tables[i] = by_detail[i % 4 * (CONTEXTS / 4) + i / 4];
    *stream = (struct stream){.tables = tables, .slots = slots, .intervals = intervals};
}

static void expand(struct context *context, const struct tile *tile, struct plane *plane) {
    struct general_plane *state = plane->state;
    const struct model_fields *fields = &state->fields;
    struct palettes palettes;
    struct model *model = state->model = hdr_allocate(context, 1, sizeof *model);
    if (!model) return;
    *model = (struct model){.mapping = plane->mapping,
                            .block_shift = (int)state->block_shift,
                            .anchored = fields->anchors,
                            .anchor_code = fields->anchor,
                            .anchor_level = fields->anchor};
    if (plane->mapping == PALETTE && hdr_expand_palettes(context, plane, fields, LEVEL_LIMIT, &palettes))
        expand_levels(context, &palettes, state);
    uint32_t *reciprocals = plane->mapping == RATIO ? hdr_allocate(context, 256, sizeof *reciprocals) : NULL;
    for (int i = 0; reciprocals && i < 256; i++) reciprocals[i] = (1u << 20) / (uint32_t)larger(i, 1);
    if (reciprocals) model->levels = reciprocals;
    expand_weights(context, fields, model);
    expand_slots(context, fields, &state->stream);
    hdr_expand_side_tables(context, fields, blocks_before(tile->job, state, tile->strip_count), &state->side);
}

static uint32_t *new_plane(struct strip_work *work) {
    uint32_t *cells = hdr_allocate(work->context, work->shape.size, sizeof *cells);
    return cells ? cells + MARGIN * STRIDE + MARGIN : NULL;
}

/* The sheared guide or divisors, from bytes with any strides. */
static uint32_t *shear_bytes(struct strip_work *work, struct view bytes, const uint32_t *table) {
    uint32_t *plane = new_plane(work);
    uint8_t *raster = hdr_allocate(work->context, work->samples, 1), *next = raster;
    if (!raster) return NULL;
    for (int y = 0; y < work->shape.rows; y++)
        for (int x = 0, width = work->shape.width; x < width; x++)
            *next++ = bytes.samples[y * bytes.row_stride + x * bytes.column_stride];
    hdr_shear(&work->shape, raster, 1, table, plane);
    return plane;
}

static uint32_t *shear_divisors(struct strip_work *work) {
    const uint16_t one = 1;
    uint32_t divisors[256];
    for (int i = 0; i < 256; i++) divisors[i] = (uint32_t)larger(i, 1);
    return shear_bytes(
        work, (struct view){(uint8_t *)work->rasters[0] + !*(const uint8_t *)&one, 2 * work->shape.width, 2}, divisors);
}

/* The strip's levels and errors are kept, since later planes refer to them. */
static struct strip *start_strip(struct strip_work *work, const struct plane *plane) {
    const struct general_plane *state = plane->state;
    const size_t first_block = blocks_before(work->tile->job, state, work->index);
    struct strip *strip = work->kept[plane->index] = hdr_allocate(work->context, 1, sizeof *strip);
    if (!strip) return NULL;
    *strip = (struct strip){work->shape, state->side.block_sets + first_block, state->side.block_palettes + first_block,
                            .references = (int)state->fields.references};
    const struct plane *earlier = previous_plane(plane);
    for (int i = 0; i < strip->references; i++, earlier = previous_plane(earlier)) {
        ASSERT(earlier && work->kept[earlier->index]);
        const struct strip *reference = work->kept[earlier->index];
        strip->reference_levels[i] = reference->levels;
        strip->reference_errors[i] = reference->errors;
    }
    strip->levels = new_plane(work);
    strip->errors = new_plane(work);
    return strip;
}

/* A direct plane's codes become its words: two's complement back to sign and magnitude, and the zero bits put back. */
static void codes_to_words(const struct plane *plane, uint32_t zero_bits, uint32_t *words, size_t count) {
    const uint32_t magnitude = plane->is_float ? (uint32_t)INT32_MAX >> zero_bits : 0;
    for (size_t i = 0; i < count; i++) words[i] = (words[i] ^ (magnitude & (0 - (words[i] >> 31)))) << zero_bits;
}

static void restore(struct strip_work *work, const struct plane *plane, struct bytes coded) {
    struct context *context = work->context;
    const struct general_plane *state = plane->state;
    const struct view *base = &work->tile->job->base;
    void *raster = new_raster(work, plane);
    struct strip *strip = start_strip(work, plane);
    if (!strip) return;
    const struct memory kept = context->memory;
    strip->codes = new_plane(work);
    strip->averages = new_plane(work);
    if (state->fields.guides) {
        const struct view shown = {(uint8_t *)base_under(work, &state->fields), base->row_stride, base->column_stride};
        strip->guide = shear_bytes(work, shown, state->side.guide);
    }
    if (plane->mapping == RATIO) strip->divisors = shear_divisors(work);
    uint8_t *padded = hdr_allocate(context, coded.size + STREAM_PADDING, 1);
    if (!padded) return;
    struct stream stream = state->stream;
    stream.bytes = memcpy(padded, coded.start, stream.length = coded.size);
    memset(padded + coded.size, 0, STREAM_PADDING);
    if (!hdr_require(context, context->kernels->general.decode(state->model, strip, &stream), "stream")) return;
    hdr_unshear(&work->shape, strip->codes, state->words, state->word_mask, plane->word_size, raster);
    if (plane->mapping == DIRECT) codes_to_words(plane, state->zero_bits, raster, work->samples);
    hdr_release(context, kept);
}

const struct coder hdr_general_coder = {.owns = owns,
                                        .state_size = sizeof(struct general_plane),
                                        .read = read_fields,
                                        .check = check,
                                        .expand = expand,
                                        .restore = restore};
