/* The residual decoder, on any model that arguments.c lets through and any stream.
 * The portable and AVX2 kernels must agree, although their scratch planes start with different contents. */
#include "core.h"
#include "harness.h"

enum { MAX_CODES = 64, TABLES = 2 };

static uint32_t *words(struct source *source, size_t count) { return filled(source, count * sizeof(uint32_t), 0); }

static uint32_t *new_plane(struct source *source, const struct geometry *shape, uint8_t byte) {
    return (uint32_t *)filled(source, shape->size * sizeof(uint32_t), byte) + MARGIN * STRIDE + MARGIN;
}

/* Bulky values come from a generator that the case seeds, which keeps cases short. */
static uint32_t draw(uint32_t *state) { return (*state = *state * 1664525u + 1013904223u) ^ *state >> 16; }

static uint32_t *drawn_words(struct source *source, size_t count, uint32_t low) {
    uint32_t *values = words(source, count), state = pick(source, 1), shift = pick(source, 1) % 32;
    for (size_t i = 0; i < count; i++) values[i] = (draw(&state) >> shift) | low;
    return values;
}

static const uint32_t *drawn_plane(struct source *source, const struct geometry *shape, uint32_t low) {
    uint32_t *plane = new_plane(source, shape, 0);
    shear(shape, drawn_words(source, (size_t)(shape->rows * shape->width), low), 4, NULL, plane);
    return plane;
}

static const uint8_t *drawn_choices(struct source *source, size_t count, uint32_t limit) {
    uint8_t *choices = filled(source, count, 0);
    uint32_t state = pick(source, 1);
    for (size_t i = 0; i < count; i++) choices[i] = (uint8_t)(draw(&state) % limit);
    return choices;
}

/* Most strips are small, since a case costs its area. */
static struct geometry take_geometry(struct source *source) {
    uint32_t kind = pick(source, 1), rows = pick(source, 1), width = pick(source, 1);
    return geometry_of(1 + (int)(rows % (kind == 1 ? MAX_ROWS : 10)), 1 + (int)(width % (kind == 2 ? 256 : 6)));
}

static void take_palettes(struct source *source, struct model *model, uint32_t palettes) {
    uint32_t count = 1 + pick(source, 1) % MAX_CODES, state = pick(source, 1), widest = 1 + pick(source, 1) % 16;
    uint32_t *levels = words(source, count * palettes);
    for (uint32_t i = 1; i < count * palettes; i++)
        levels[i] = i % count ? levels[i - 1] + 1 + draw(&state) % widest : 0;
    model->levels = levels;
    model->code_count = count * palettes;
    model->level_count = levels[count - 1] + 1;
    uint32_t *positions = words(source, palettes * model->level_count);
    for (uint32_t i = 0; i < palettes; i++)
        fill_positions(levels + i * count, count, i * count, model->level_count, positions + i * model->level_count);
    model->positions = positions;
}

static void take_neighbours(struct source *source, const struct model *model, struct strip *strip) {
    uint32_t choice = pick(source, 1);
    if (choice & 1) strip->guide = drawn_plane(source, &strip->shape, 0);
    if (model->mapping == RATIO) strip->divisors = drawn_plane(source, &strip->shape, 1);
    strip->references = (int)(choice >> 1) % 3;
    for (int i = 0; i < strip->references; i++) {
        strip->reference_levels[i] = drawn_plane(source, &strip->shape, 0);
        strip->reference_errors[i] = drawn_plane(source, &strip->shape, 0);
    }
}

static void take_model(struct source *source, struct model *model, struct strip *strip) {
    model->mapping = PALETTE + pick(source, 1) % 3;
    uint32_t palettes = model->mapping == PALETTE ? 1 + pick(source, 1) % 4 : 1;
    if (model->mapping == PALETTE) take_palettes(source, model, palettes);
    if (model->mapping == RATIO) model->levels = drawn_words(source, 256, 0);
    take_neighbours(source, model, strip);
    model->anchored = pick(source, 1) & 1;
    model->anchor_code = pick(source, 4);
    model->anchor_level = pick(source, 4);
    model->block_shift = 1 + (int)pick(source, 1) % MAX_BLOCK_SHIFT;
    model->sets = 1 + (int)pick(source, 1) % MAX_SETS;
    model->taps = OWN_TAPS + (strip->guide ? GUIDE_TAPS : 0) + (strip->references > 0) * FIRST_REFERENCE_TAPS +
                  (strip->references > 1) * SECOND_REFERENCE_TAPS;
    model->weights = drawn_words(source, (size_t)(model->sets * model->taps), 0);
    model->scale_weights = drawn_words(source, (size_t)model->sets * SCALE_TAPS, 0);
    memcpy(model->origin_weights, drawn_words(source, 3 * (size_t)model->sets, 0), 12 * (size_t)model->sets);
    size_t blocks = block_count(&strip->shape, model->block_shift);
    strip->block_sets = drawn_choices(source, blocks, (uint32_t)model->sets);
    strip->block_palettes = drawn_choices(source, blocks, palettes);
}

/* Each table gives runs of slots to tokens of the case's choice. The rest of the case is the stream. */
static struct stream take_stream(struct source *source) {
    uint32_t *tables = words(source, CONTEXTS), *intervals = words(source, TABLES * TOKENS);
    uint8_t *slots = filled(source, TABLES * SLOTS, 0);
    for (uint32_t context = pick(source, 1); context < CONTEXTS; context += 3) tables[context] = 1;
    for (uint32_t table = 0; table < TABLES; table++) {
        for (uint32_t start = 0, run = 0, frequency; start < SLOTS; start += frequency, run++) {
            uint32_t token = pick(source, 1) % TOKENS;
            frequency = run < 4 ? 1 + pick(source, 2) % (SLOTS - start) : SLOTS - start;
            memset(slots + table * SLOTS + start, (int)token, frequency);
            intervals[table * TOKENS + token] = start << 16 | (frequency - 1);
        }
    }
    size_t length = (size_t)(source->end - source->next);
    uint8_t *bytes = memcpy(filled(source, length + STREAM_PADDING, 0), source->next, length);
    return (struct stream){bytes, length, tables, slots, intervals};
}

/* The codes, as far as decoding got, and then the verdict. */
static const uint32_t *decoded(struct source *source, const struct kernels *kernels, const struct model *model,
                               struct strip strip, const struct stream *stream, uint8_t scratch) {
    size_t samples = (size_t)(strip.shape.rows * strip.shape.width);
    uint32_t *result = words(source, samples + 1);
    strip.codes = new_plane(source, &strip.shape, 0);
    strip.levels = new_plane(source, &strip.shape, scratch);
    strip.errors = new_plane(source, &strip.shape, scratch);
    strip.averages = new_plane(source, &strip.shape, scratch);
    result[samples] = kernels->decode(model, &strip, stream);
    unshear(&strip.shape, strip.codes, NULL, 0, 4, result);
    return result;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct source source = {.next = data, .end = data + size};
    struct model model = {0};
    struct strip strip = {.shape = take_geometry(&source)};
    take_model(&source, &model, &strip);
    struct stream stream = take_stream(&source);
    const struct kernels *other = avx2_kernels() ? avx2_kernels() : portable_kernels();
    const uint32_t *first = decoded(&source, portable_kernels(), &model, strip, &stream, 0x7f);
    const uint32_t *second = decoded(&source, other, &model, strip, &stream, 0x80);
    CHECK(!memcmp(first, second, (size_t)(strip.shape.rows * strip.shape.width + 1) * sizeof *first));
    return release(&source);
}
