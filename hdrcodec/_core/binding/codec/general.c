/* The general coder's passes over a strip. They take the dataclasses of _residual/general/packing.py. */
#include "../loan.h"
#include "kernels.h"
#include "attributes.h"

static uint32_t *borrow_planes(struct loan *loan, PyObject *object, const struct geometry *shape, size_t count) {
    uint32_t *cells = borrow(loan, object, count * shape->size * sizeof *cells, true);
    return cells ? cells + MARGIN * STRIDE + MARGIN : NULL;
}

static struct geometry checked_geometry(struct loan *loan, int rows, int width) {
    require(loan, rows >= 1 && rows <= MAX_ROWS && width >= 1 && width <= 1 << 16, "the strip's size");
    return loan->failed ? geometry_of(1, 1) : geometry_of(rows, width);
}

static uint32_t *planes_field(struct loan *loan, PyObject *owner, const char *name, const struct geometry *shape,
                              size_t count) {
    PyObject *value = field(loan, owner, name);
    uint32_t *planes = value ? borrow_planes(loan, value, shape, count) : NULL;
    Py_XDECREF(value);
    return planes;
}

static void borrow_strip(struct loan *loan, PyObject *plane, struct strip *strip) {
    int rows = (int)number_field(loan, plane, "rows"), width = (int)number_field(loan, plane, "width");
    const struct geometry *shape = &strip->shape;
    strip->shape = checked_geometry(loan, rows, width);
    strip->codes = planes_field(loan, plane, "codes", shape, 1);
    strip->levels = planes_field(loan, plane, "state", shape, 2);
    strip->averages = planes_field(loan, plane, "averages", shape, 1);
    require(loan, strip->codes && strip->levels && strip->averages, "a plane is missing");
    strip->errors = loan->failed ? NULL : strip->levels + shape->size;
    strip->guide = planes_field(loan, plane, "guide", shape, 1);
    strip->divisors = planes_field(loan, plane, "divisors", shape, 1);
    const char *names[2] = {"first_reference", "second_reference"};
    for (strip->references = 0; strip->references < 2; strip->references++) {
        const uint32_t *state = planes_field(loan, plane, names[strip->references], shape, 2);
        if (!state) break;
        strip->reference_levels[strip->references] = state;
        strip->reference_errors[strip->references] = state + shape->size;
    }
}

static size_t borrow_mapping(struct loan *loan, PyObject *predictor, struct model *model) {
    uint32_t mapping = number_field(loan, predictor, "mapping");
    require(loan, mapping >= PALETTE && mapping <= RATIO, "mapping");
    model->mapping = loan->failed ? DIRECT : (enum mapping)mapping;
    model->anchored = number_field(loan, predictor, "anchored") != 0;
    model->anchor_code = number_field(loan, predictor, "anchor_code");
    model->anchor_level = number_field(loan, predictor, "anchor_level");
    if (model->mapping == RATIO) model->levels = buffer_field(loan, predictor, "levels", 256 * sizeof(uint32_t));
    if (model->mapping != PALETTE) return 1;
    model->levels = buffer_field(loan, predictor, "levels", sizeof(uint32_t));
    model->code_count = (uint32_t)(last_length(loan) / sizeof(uint32_t));
    model->level_count = number_field(loan, predictor, "level_count");
    require(loan, model->level_count >= 1 && model->level_count <= 1 << 20, "level_count");
    model->positions = buffer_field(loan, predictor, "positions", model->level_count * sizeof(uint32_t));
    return loan->failed ? 0 : last_length(loan) / sizeof(uint32_t) / model->level_count;
}

static void borrow_plane(struct loan *loan, PyObject *predictor, PyObject *plane, struct model *model,
                         struct strip *strip, size_t *palettes) {
    memset(model, 0, sizeof *model);
    borrow_strip(loan, plane, strip);
    *palettes = borrow_mapping(loan, predictor, model);
    require(loan, model->mapping != RATIO || strip->divisors, "divisors");
    const uint32_t *scale_weights = buffer_field(loan, predictor, "scale_weights", SCALE_TAPS * sizeof(uint32_t));
    const size_t sets = last_length(loan) / (SCALE_TAPS * sizeof(uint32_t));
    const uint32_t *weights =
        buffer_field(loan, predictor, "weights", sets * (size_t)tap_count(strip->guide, strip->references) * 4);
    require(loan, sets <= MAX_SETS, "sets");
    if (!loan->failed) adopt_weights(model, weights, scale_weights, (int)sets, strip->guide, strip->references);
    model->block_shift = (int)number_field(loan, predictor, "block_shift");
    require(loan, model->block_shift >= 1 && model->block_shift <= MAX_BLOCK_SHIFT, "block_shift");
    size_t blocks = loan->failed ? 0 : block_count(&strip->shape, model->block_shift);
    strip->block_sets = buffer_field(loan, plane, "block_sets", blocks);
    strip->block_palettes = buffer_field(loan, plane, "block_palettes", blocks);
    for (size_t i = 0; i < blocks && !loan->failed; i++)
        require(loan, strip->block_sets[i] < model->sets && strip->block_palettes[i] < *palettes, "a block's choice");
}

FUNCTION(shear) {
    PyObject *raster, *table, *plane;
    int rows, width, item_size;
    ARGUMENTS("O(ii)iOO", &raster, &rows, &width, &item_size, &table, &plane);
    struct geometry shape = checked_geometry(&loan, rows, width);
    require(&loan, item_size == 2 || item_size == (table == Py_None ? 4 : 1), "item_size");
    const void *samples = borrow(&loan, raster, (size_t)rows * (size_t)width * (size_t)item_size, false);
    const uint32_t *entries = table == Py_None ? NULL : borrow(&loan, table, item_size == 1 ? 4 * 256 : 4 * IDS, false);
    uint32_t *cells = borrow_planes(&loan, plane, &shape, 1);
    RUN(hdr_shear(&shape, samples, item_size, entries, cells));
    return DONE;
}

FUNCTION(measure) {
    PyObject *predictor, *plane;
    int vector, start, stop;
    ARGUMENTS("pOOii", &vector, &predictor, &plane, &start, &stop);
    struct model model;
    struct strip strip;
    size_t palettes;
    borrow_plane(&loan, predictor, plane, &model, &strip, &palettes);
    require(&loan, start >= 0 && start <= stop && stop <= strip.shape.columns, "columns");
    RUN(hdr_kernels(vector)->general.measure(&model, &strip, start, stop));
    return DONE;
}

static void borrow_tokens(struct loan *loan, PyObject *planes, const struct geometry *shape, struct tokens *tokens) {
    tokens->symbols = borrow_planes(loan, planes, shape, 2);
    tokens->residuals = loan->failed ? NULL : tokens->symbols + shape->size;
}

FUNCTION(tokenize) {
    PyObject *predictor, *plane, *codes_by_id, *planes, *histogram;
    int vector;
    struct tokens tokens = {0};
    ARGUMENTS("pOOOIOO", &vector, &predictor, &plane, &codes_by_id, &tokens.anchor_id, &planes,
                          &histogram);
    struct model model;
    struct strip strip;
    size_t palettes;
    borrow_plane(&loan, predictor, plane, &model, &strip, &palettes);
    if (model.mapping == PALETTE) tokens.codes_by_id = borrow(&loan, codes_by_id, palettes * IDS * 4, false);
    borrow_tokens(&loan, planes, &strip.shape, &tokens);
    tokens.counts = borrow(&loan, histogram, CONTEXTS * TOKENS * 4, true);
    RUN(hdr_kernels(vector)->general.tokenize(&model, &strip, &tokens));
    return DONE;
}

FUNCTION(write_stream) {
    PyObject *planes, *table;
    int vector, rows, width;
    ARGUMENTS("p(ii)OO", &vector, &rows, &width, &planes, &table);
    struct geometry shape = checked_geometry(&loan, rows, width);
    struct tokens tokens = {0};
    borrow_tokens(&loan, planes, &shape, &tokens);
    const uint32_t *intervals = borrow(&loan, table, CONTEXTS * TOKENS * 4, false);
    size_t capacity = stream_capacity(&shape), length = 0;
    uint8_t *room = PyMem_Malloc(capacity);
    if (!room) return settle(&loan, PyErr_NoMemory());
    RUN(length = hdr_kernels(vector)->general.write_stream(&shape, &tokens, intervals, room + capacity));
    PyObject *stream =
        loan.failed ? NULL : PyBytes_FromStringAndSize((char *)room + capacity - length, (Py_ssize_t)length);
    PyMem_Free(room);
    return settle(&loan, stream);
}

FUNCTION(moments) {
    PyObject *predictor, *plane, *chosen, *out;
    int vector, of_scale, spacing;
    ARGUMENTS("pOOpiOO", &vector, &predictor, &plane, &of_scale, &spacing, &chosen, &out);
    struct model model;
    struct strip strip;
    size_t palettes;
    borrow_plane(&loan, predictor, plane, &model, &strip, &palettes);
    require(&loan, spacing >= 1 && spacing <= 4, "spacing");
    const uint32_t *blocks = borrow(&loan, chosen, 0, false);
    size_t count = last_length(&loan) / 4;
    for (size_t i = 0; i < count; i++)
        require(&loan, blocks[i] < block_count(&strip.shape, model.block_shift), "a block");
    float *sums = borrow(&loan, out, count * moment_count(of_scale ? SCALE_TAPS : model.taps) * sizeof *sums, true);
    RUN(hdr_kernels(vector)->general.moments(&model, &strip, of_scale, spacing, blocks, count, sums));
    return DONE;
}

FUNCTION(fill_positions) {
    PyObject *source, *out;
    unsigned int first_code;
    ARGUMENTS("OIO", &source, &first_code, &out);
    const uint32_t *levels = borrow(&loan, source, 4, false);
    uint32_t count = (uint32_t)(last_length(&loan) / 4);
    uint32_t *positions = borrow(&loan, out, 0, true);
    uint32_t level_count = (uint32_t)(last_length(&loan) / 4);
    RUN(hdr_fill_positions(levels, count, first_code, level_count, positions));
    return DONE;
}

PyMethodDef general_methods[] = {
    METHOD(shear),   METHOD(measure),        METHOD(tokenize), METHOD(write_stream),
    METHOD(moments), METHOD(fill_positions), END_OF_METHODS,
};
