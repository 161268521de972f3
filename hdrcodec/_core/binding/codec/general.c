#include "../loan.h"
#include "core.h"
#include "attributes.h"
#include "models.h"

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
    RUN(hdr_kernels(vector)->measure(&model, &strip, start, stop));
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
    RUN(hdr_kernels(vector)->tokenize(&model, &strip, &tokens));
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
    RUN(length = hdr_kernels(vector)->write_stream(&shape, &tokens, intervals, room + capacity));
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
    RUN(hdr_kernels(vector)->moments(&model, &strip, of_scale, spacing, blocks, count, sums));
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

FUNCTION(gather) {
    PyObject *source, *out;
    int vector;
    ARGUMENTS("pOO", &vector, &source, &out);
    const Py_buffer *view = borrow_view(&loan, source, PyBUF_STRIDES);
    require(&loan, view && view->ndim == 2 && view->strides[1] > 0 && view->strides[1] % view->itemsize == 0,
            "strides");
    if (loan.failed) return DONE;
    const size_t width = (size_t)view->shape[1], size = (size_t)view->itemsize, step = (size_t)view->strides[1] / size;
    char *plane = borrow(&loan, out, (size_t)view->len, true);
    const struct kernels *kernels = hdr_kernels(vector);
    RUN(for (Py_ssize_t y = 0; y < view->shape[0]; y++, plane += width * size)
            kernels->pick_plane((const char *)view->buf + y * view->strides[0], step, size, width, plane));
    return DONE;
}

FUNCTION(count_ids) {
    PyObject *source, *out;
    ARGUMENTS("OO", &source, &out);
    const uint16_t *ids = borrow(&loan, source, 0, false);
    size_t count = last_length(&loan) / 2;
    uint32_t *counts = borrow(&loan, out, IDS * 4, true);
    RUN(count_ids(ids, count, counts));
    return DONE;
}

FUNCTION(identify) {
    PyObject *source, *ids_out, *values_out;
    ARGUMENTS("OOO", &source, &ids_out, &values_out);
    const uint32_t *samples = borrow(&loan, source, 0, false);
    size_t count = last_length(&loan) / 4;
    uint16_t *ids = borrow(&loan, ids_out, count * 2, true);
    uint32_t *values = borrow(&loan, values_out, 0, true);
    size_t limit = last_length(&loan) / 4;
    require(&loan, limit <= IDS, "values");
    ptrdiff_t found = 0;
    RUN(found = identify(samples, count, limit, ids, values));
    return settle(&loan, loan.failed ? NULL : PyLong_FromSsize_t(found));
}

PyMethodDef general_methods[] = {
    METHOD(shear),     METHOD(measure),        METHOD(tokenize), METHOD(write_stream), METHOD(moments),
    METHOD(count_ids), METHOD(fill_positions), METHOD(identify), METHOD(gather),       END_OF_METHODS,
};
