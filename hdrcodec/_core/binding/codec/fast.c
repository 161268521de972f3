/* The fast coder's passes over some strips of a `FastPlane`, the dataclass in _residual/fast/coder.py. */
#include "../loan.h"
#include "core.h"
#include "attributes.h"

struct sheared {
    const struct kernels *kernels;
    struct fast_model model;
    struct fast_strip first; /* the tile's first strip */
    uint16_t reciprocals[256];
    int height, strip_rows, start, stop, palettes;
    size_t strip_size;
};

static int strip_blocks(const struct sheared *it) { return fast_block_count(it->strip_rows, it->first.shape.width); }

static struct fast_strip strip_at(const struct sheared *it, int index) {
    struct fast_strip strip = it->first;
    const size_t offset = (size_t)index * it->strip_size;
    strip.shape = geometry_of(smaller(it->strip_rows, it->height - index * it->strip_rows), strip.shape.width);
    strip.block_sets += index * strip_blocks(it), strip.block_palettes += index * strip_blocks(it);
    strip.levels += offset, strip.errors += offset, strip.words += offset;
    if (strip.guide) strip.guide += offset;
    if (strip.peaks) strip.peaks += offset;
    for (int i = 0; i < strip.references; i++) strip.reference_levels[i] += offset, strip.reference_errors[i] += offset;
    return strip;
}

#define FOR_EACH_STRIP(it, ...)                                     \
    for (int index = (it).start; index < (it).stop; index++) {      \
        const struct fast_strip strip = strip_at(&(it), index);     \
        __VA_ARGS__;                                                \
    }

static size_t tile_size(const struct sheared *it) {
    return (size_t)covering(it->height, it->strip_rows) * it->strip_size;
}

static uint16_t *sheared_field(struct loan *loan, PyObject *plane, const char *name, const struct sheared *it) {
    uint16_t *cells = optional_buffer(loan, plane, name, 2 * tile_size(it), true);
    return cells ? cells + FAST_ORIGIN : NULL;
}

static void borrow_strips(struct loan *loan, PyObject *plane, struct sheared *it) {
    static const char *const names[2][2] = {{"first_levels", "first_errors"}, {"second_levels", "second_errors"}};
    struct fast_strip *strip = &it->first;
    strip->levels = sheared_field(loan, plane, "levels", it);
    strip->errors = sheared_field(loan, plane, "errors", it);
    strip->words = sheared_field(loan, plane, "words", it);
    strip->guide = sheared_field(loan, plane, "guide", it);
    strip->peaks = sheared_field(loan, plane, "peaks", it);
    require(loan, strip->levels && strip->errors && strip->words, "a plane is missing");
    for (int i = 0; i < 2 && strip->references == i; i++) {
        strip->reference_levels[i] = sheared_field(loan, plane, names[i][0], it);
        strip->reference_errors[i] = sheared_field(loan, plane, names[i][1], it);
        strip->references += strip->reference_levels[i] && strip->reference_errors[i];
    }
}

static void borrow_palettes(struct loan *loan, PyObject *plane, struct sheared *it) {
    struct fast_model *model = &it->model;
    const uint32_t last_level = number_field(loan, plane, "last_level"), keys = number_field(loan, plane, "keys");
    const uint32_t anchor_level = number_field(loan, plane, "anchor_level");
    require(loan, last_level < IDS && anchor_level <= last_level && keys >= 1 && keys <= IDS, "the palette");
    const size_t size = last_level + 1 + SPARE_POSITIONS;
    const uint16_t *positions = buffer_field(loan, plane, "positions", 2 * size);
    it->palettes = smaller((int)(last_length(loan) / 2 / size), MAX_PALETTES);
    const int8_t *widenings = buffer_field(loan, plane, "widenings", (size_t)it->palettes);
    model->last_level = (uint16_t)last_level;
    model->fraction_bits = loan->failed ? 0 : fraction_bits_for(keys);
    model->anchored = number_field(loan, plane, "anchored");
    for (int i = 0; i < it->palettes && !loan->failed; i++) {
        model->palettes[i].positions = positions + (size_t)i * size;
        model->palettes[i].widening = smaller(widenings[i], model->fraction_bits);
        model->palettes[i].anchor_code = code_at(model, &model->palettes[i], (uint16_t)anchor_level);
    }
}

static void borrow_model(struct loan *loan, PyObject *plane, struct sheared *it) {
    struct fast_strip *strip = &it->first;
    if (strip->peaks) hdr_start_ratios(&it->model, it->reciprocals), it->palettes = 1;
    else borrow_palettes(loan, plane, it);
    const size_t taps = (size_t)fast_taps(strip->guide, strip->references);
    const int32_t *weights = buffer_field(loan, plane, "weights", 4 * taps);
    const int sets = smaller((int)(last_length(loan) / 4 / taps), MAX_SETS);
    for (int i = 0; i < sets; i++)
        hdr_pair_weights(weights + (size_t)i * taps, 1, strip->guide, strip->references, &it->model.weights[i]);
    const uint16_t *scale_weights = buffer_field(loan, plane, "scale_weights", sizeof it->model.scale_weights);
    if (scale_weights) memcpy(it->model.scale_weights, scale_weights, sizeof it->model.scale_weights);
    const int whole = it->height / it->strip_rows;
    const int blocks =
        whole * strip_blocks(it) + fast_block_count(it->height - whole * it->strip_rows, strip->shape.width);
    strip->block_sets = buffer_field(loan, plane, "block_sets", (size_t)blocks);
    strip->block_palettes = buffer_field(loan, plane, "block_palettes", (size_t)blocks);
    bool is_sound = true;
    for (int i = 0; i < blocks && !loan->failed; i++)
        is_sound &= strip->block_sets[i] < sets && strip->block_palettes[i] < it->palettes;
    require(loan, is_sound, "a block's choice");
}

static void borrow_geometry(struct loan *loan, PyObject *plane, int vector, struct sheared *it) {
    const uint32_t height = number_field(loan, plane, "height"), width = number_field(loan, plane, "width");
    const uint32_t strip_rows = number_field(loan, plane, "strip_rows");
    require(loan, height - 1 < MAX_TILE_SIDE && width - 1 < MAX_TILE_SIDE && strip_rows - 1 < MAX_ROWS,
            "the tile's size");
    it->kernels = hdr_kernels(vector);
    it->height = loan->failed ? 1 : (int)height, it->strip_rows = loan->failed ? 1 : (int)strip_rows;
    it->first.shape = geometry_of(it->strip_rows, loan->failed ? 1 : (int)width);
    it->strip_size = it->first.shape.size;
    require(loan, 0 <= it->start && it->start <= it->stop && it->stop <= covering(it->height, it->strip_rows),
            "the strips");
}

/* The first three arguments of each function: whether to use vectors, the plane, and a range of its strips. */
#define PLANE_ARGUMENTS(format, ...)                                                        \
    PyObject *plane;                                                                        \
    int vector;                                                                             \
    struct sheared it = {.start = 0};                                                       \
    ARGUMENTS("pO(ii)" format, &vector, &plane, &it.start, &it.stop, __VA_ARGS__);          \
    borrow_geometry(&loan, plane, vector, &it);                                             \
    borrow_strips(&loan, plane, &it);                                                       \
    borrow_model(&loan, plane, &it)

/* A tile's 16-bit samples, or its bytes if there is a `table` for them. */
static struct fast_source borrow_samples(struct loan *loan, PyObject *samples, PyObject *table,
                                         const struct sheared *it) {
    const int width = it->first.shape.width, size = table == Py_None ? 2 : 1;
    const Py_buffer *view = borrow_view(loan, samples, PyBUF_STRIDES);
    require(loan,
            view && view->ndim == 2 && view->shape[0] == it->height && view->shape[1] == width &&
                view->itemsize == size && (size == 1 || width == 1 || view->strides[1] == 2),
            "the samples");
    const uint16_t *entries = size == 2 ? NULL : borrow(loan, table, 2 * 256, false);
    if (loan->failed) return (struct fast_source){.samples = NULL};
    return (struct fast_source){view->buf, view->strides[0], view->strides[1], entries, FLIP};
}

static struct fast_source from_strip(struct fast_source source, const struct sheared *it, int index) {
    source.samples += index * it->strip_rows * source.row_stride;
    return source;
}

FUNCTION(fast_shear) {
    PyObject *samples, *table, *target;
    PLANE_ARGUMENTS("OOO", &samples, &table, &target);
    const struct fast_source whole = borrow_samples(&loan, samples, table, &it);
    uint16_t *cells = borrow(&loan, target, 2 * tile_size(&it), true),
             *room = PyMem_Malloc(2 * GROUP_ROWS * (size_t)it.first.shape.width);
    if (!room) return settle(&loan, PyErr_NoMemory());
    RUN(FOR_EACH_STRIP(it, {
        const struct fast_source source = from_strip(whole, &it, index);
        it.kernels->fast.shear(&strip.shape, &source, room, cells + (size_t)index * it.strip_size + FAST_ORIGIN);
    }));
    PyMem_Free(room);
    return DONE;
}

/* Each strip is sheared just before it is identified, so that it is still in the cache. */
FUNCTION(fast_identify) {
    PyObject *ids, *table;
    PLANE_ARGUMENTS("OO", &ids, &table);
    const struct fast_source whole = borrow_samples(&loan, ids, Py_None, &it);
    const uint16_t *members = it.first.peaks ? NULL : borrow(&loan, table, 4 * IDS * (size_t)it.palettes, false);
    RUN(FOR_EACH_STRIP(it, {
        const struct fast_source source = from_strip(whole, &it, index);
        it.kernels->fast.shear(&strip.shape, &source, NULL, strip.words);
        it.kernels->fast.identify(&it.model, &strip, members);
    }));
    return DONE;
}

FUNCTION(fast_moments) {
    PyObject *chosen, *out;
    int spacing;
    PLANE_ARGUMENTS("iOO", &spacing, &chosen, &out);
    require(&loan, spacing == 1 || spacing == 2 || spacing == 4 || spacing == 8, "spacing");
    const uint32_t *blocks = borrow(&loan, chosen, 0, false);
    const size_t count = last_length(&loan) / 4, depth = moment_count(fast_taps(it.first.guide, it.first.references));
    float *sums = borrow(&loan, out, count * depth * sizeof *sums, true);
    RUN(FOR_EACH_STRIP(it, for (size_t i = 0; i < count; i++) {
        const uint32_t block = blocks[i] - (uint32_t)(index * strip_blocks(&it));
        if (block < (uint32_t)fast_block_count(strip.shape.rows, strip.shape.width))
            it.kernels->fast.moments(&it.model, &strip, block, spacing, sums + i * depth);
    }));
    return DONE;
}

FUNCTION(fast_scale_moments) {
    PyObject *out;
    unsigned short length;
    PLANE_ARGUMENTS("HO", &length, &out);
    float *sums = borrow(&loan, out, (size_t)it.stop * moment_count(FAST_SCALE_TAPS) * sizeof *sums, true);
    RUN(FOR_EACH_STRIP(it, { /* the golden ratio puts each strip's stretch at another place */
        const int spare = larger(strip.shape.columns - length, 0), start = spare * ((102 + 158 * index) % 256) / 256;
        it.kernels->fast.scale_moments(&it.model, &strip, start, smaller(start + length, strip.shape.columns),
                                       sums + (size_t)index * moment_count(FAST_SCALE_TAPS));
    }));
    return DONE;
}

FUNCTION(fast_tokenize) {
    PyObject *out, *histogram;
    PLANE_ARGUMENTS("OO", &out, &histogram);
    uint16_t *symbols = borrow(&loan, out, 2 * tile_size(&it), true);
    uint32_t *counts = borrow(&loan, histogram, 4 * FAST_CONTEXTS * FINE_TOKENS, true);
    RUN(FOR_EACH_STRIP(it, it.kernels->fast.tokenize(&it.model, &strip,
                                                     symbols + (size_t)index * it.strip_size + FAST_ORIGIN, counts)));
    return DONE;
}

struct all_codings {
    uint16_t by_token[FAST_CONTEXTS * FAST_TOKENS][2], by_symbol[FAST_CONTEXTS * FINE_TOKENS][2];
    uint16_t next[FAST_CONTEXTS * FAST_SLOTS];
    uint8_t stream[];
};

FUNCTION(fast_write) {
    PyObject *source, *map, *weights, *shift_list;
    PLANE_ARGUMENTS("O(OOO)", &source, &map, &shift_list, &weights);
    const uint16_t *symbols = borrow(&loan, source, 2 * tile_size(&it), false);
    const uint16_t *by_symbol = borrow(&loan, map, 2 * FAST_CONTEXTS * FINE_TOKENS, false);
    const uint8_t *shifts = borrow(&loan, shift_list, 1, false);
    const size_t tables = last_length(&loan), capacity = fast_capacity(it.strip_rows, it.first.shape.width);
    const int32_t *rises = borrow(&loan, weights, 4 * tables * FAST_TOKENS, false);
    uint16_t largest = 0;
    for (int i = 0; !loan.failed && i < FAST_CONTEXTS * FINE_TOKENS; i++)
        largest = by_symbol[i] > largest ? by_symbol[i] : largest;
    require(&loan, tables <= FAST_CONTEXTS && largest < tables * FAST_TOKENS, "the tables");
    struct all_codings *all = PyMem_Malloc(sizeof *all + capacity);
    PyObject *streams = all ? PyList_New(0) : PyErr_NoMemory();
    bool is_sound = streams;
    RUN(for (size_t i = 0; is_sound && i < tables; i++) is_sound = hdr_fast_codings(
            rises + i * FAST_TOKENS, shifts[i], (uint32_t)i, all->by_token + i * FAST_TOKENS, all->next);
        for (int i = 0; is_sound && i < FAST_CONTEXTS * FINE_TOKENS; i++)
            memcpy(all->by_symbol[i], all->by_token[by_symbol[i]], sizeof *all->by_symbol));
    require(&loan, is_sound || !streams, "token_weights");
    FOR_EACH_STRIP(it, if (!is_sound || loan.failed) break; {
        const struct fast_codings codings = {all->by_symbol, all->next};
        uint8_t *end = all->stream + capacity, *start = end;
        RUN(start = it.kernels->fast.write(&strip.shape, symbols + (size_t)index * it.strip_size + FAST_ORIGIN,
                                           strip.words, &codings, end));
        PyObject *stream = PyBytes_FromStringAndSize((const char *)start, end - start);
        loan.failed = !stream || PyList_Append(streams, stream) < 0;
        Py_XDECREF(stream);
    });
    PyMem_Free(all);
    return settle(&loan, streams);
}

/* Fills `by_id` and `levels` for a palette's members, which are indices of keys. False if they are not valid. */
static bool list_members(const int64_t *members, size_t count, const uint16_t *key_levels, const int64_t *key_ids,
                         size_t keys, uint16_t *by_id, uint16_t *levels) {
    for (size_t code = 0; code < count; code++) {
        if ((uint64_t)members[code] >= keys) return false;
        uint16_t *entry = by_id + 2 * (uint16_t)key_ids[members[code]];
        levels[code] = key_levels[members[code]];
        entry[0] = levels[code] ^ FLIP, entry[1] = (uint16_t)code;
        if (code && levels[code] <= levels[code - 1]) return false;
    }
    return levels[count - 1] <= key_levels[keys - 1];
}

FUNCTION(fast_palette) {
    PyObject *level_list, *id_list, *member_list, *positions_out, *table_out;
    int vector, widening = 0;
    ARGUMENTS("pOOOOO", &vector, &level_list, &id_list, &member_list, &positions_out, &table_out);
    const uint16_t *key_levels = borrow(&loan, level_list, 2, false);
    const size_t keys = last_length(&loan) / 2;
    const int64_t *key_ids = borrow(&loan, id_list, keys * sizeof *key_ids, false),
                  *members = borrow(&loan, member_list, sizeof *members, false);
    const size_t count = last_length(&loan) / sizeof *members, last_level = loan.failed ? 0 : key_levels[keys - 1];
    require(&loan, count <= keys && keys <= IDS, "the palette");
    uint16_t *positions = borrow(&loan, positions_out, 2 * (last_level + 1 + SPARE_POSITIONS), true),
             *by_id = borrow(&loan, table_out, 4 * IDS, true), *levels = PyMem_Malloc(2 * count);
    if (!levels) return settle(&loan, PyErr_NoMemory());
    require(&loan, loan.failed || list_members(members, count, key_levels, key_ids, keys, by_id, levels), "the levels");
    RUN(widening = hdr_kernels(vector)->fast.positions(levels, count, last_level, fraction_bits_for((uint32_t)keys),
                                                       positions));
    PyMem_Free(levels);
    return settle(&loan, loan.failed ? NULL : PyLong_FromSsize_t(widening));
}

PyMethodDef fast_methods[] = {
    METHOD(fast_shear),    METHOD(fast_identify), METHOD(fast_moments),   METHOD(fast_scale_moments),
    METHOD(fast_tokenize), METHOD(fast_write),    METHOD(fast_palette),   END_OF_METHODS,
};
