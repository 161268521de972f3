#include "../loan.h"
#include "core.h"

#include <string.h>

/* A (plane, table) pair. A plane without a table is float32. */
static void borrow_source(struct loan *loan, PyObject *pair, const Planes *planes, size_t entry_size, Source *source) {
    PyObject *plane, *table;
    loan->failed = loan->failed || !PyArg_ParseTuple(pair, "OO", &plane, &table);
    const Py_buffer *view = loan->failed ? NULL : borrow_view(loan, plane, PyBUF_STRIDES);
    if (!view) return;
    require(loan, view->ndim == 2 && view->shape[0] == planes->height && view->shape[1] == planes->width, "shape");
    require(loan, table == Py_None ? view->itemsize == 4 : view->itemsize <= 2, "a plane's type");
    if (loan->failed) return;
    *source = (Source){view->buf, view->strides[0], view->strides[1], (int)view->itemsize, NULL};
    if (table != Py_None) source->table = borrow(loan, table, entry_size << 8 * view->itemsize, false);
}

static void borrow_planes(struct loan *loan, PyObject *sources, PyObject *pixels, size_t entry_size, Planes *planes) {
    const Py_buffer *view = borrow_view(loan, pixels, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE);
    Py_ssize_t count = PyTuple_Size(sources);
    require(loan, view && view->ndim == 3 && view->shape[2] == count && (count == 1 || count == 3), "pixels");
    if (loan->failed) return;
    *planes = (Planes){.channels = (int)count, .pixels = view->buf, .height = view->shape[0], .width = view->shape[1]};
    for (int i = 0; i < count; i++)
        borrow_source(loan, PyTuple_GetItem(sources, i), planes, entry_size, &planes->sources[i]);
}

FUNCTION(look_up) {
    PyObject *sources, *pixels;
    ARGUMENTS("O!O", &PyTuple_Type, &sources, &pixels);
    Planes planes = {0};
    borrow_planes(&loan, sources, pixels, sizeof(uint8_t), &planes);
    for (const Source *source = planes.sources; source < planes.sources + planes.channels; source++)
        require(&loan, source->table && source->sample_size == planes.sources[0].sample_size, "a plane's table");
    RUN(look_up(&planes));
    return DONE;
}

FUNCTION(tone_map) {
    PyObject *sources, *scale, *matrix, *levels, *pixels;
    ARGUMENTS("O!OOOO", &PyTuple_Type, &sources, &scale, &matrix, &levels, &pixels);
    ToneMap job = {.levels = borrow(&loan, levels, LEVEL_COUNT, false)};
    borrow_planes(&loan, sources, pixels, sizeof(float), &job.planes);
    require(&loan, matrix == Py_None || job.planes.channels == 3, "a matrix needs three channels");
    if (scale != Py_None) borrow_source(&loan, scale, &job.planes, sizeof(float), &job.scale);
    if (matrix != Py_None) job.matrix = borrow(&loan, matrix, 9 * sizeof(float), false);
    RUN(tone_map(&job));
    return DONE;
}

enum { MARKER_BLOCK = 256 };

/* The compiler vectorises this. memchr would stop at each lone `code`, which coded bytes are full of. */
static bool ends_marker(const uint8_t *block, uint8_t code) {
    uint8_t found = 0;
    for (int i = 0; i < MARKER_BLOCK; i++) found |= (block[i - 1] == 0xFF) & (block[i] == code);
    return found;
}

/* A call seldom lasts long enough to repay giving up the GIL. */
FUNCTION(find_marker) {
    PyObject *data;
    unsigned char code;
    Py_ssize_t start;
    ARGUMENTS("Obn", &data, &code, &start);
    const uint8_t *bytes = borrow(&loan, data, 0, false);
    require(&loan, start >= 1 && (size_t)start <= last_length(&loan), "start");
    if (loan.failed) return DONE;
    const uint8_t *next = bytes + start, *end = bytes + last_length(&loan);
    while (end - next > MARKER_BLOCK && !ends_marker(next, code)) next += MARKER_BLOCK;
    while ((next = memchr(next, code, (size_t)(end - next))) && next[-1] != 0xFF) next++;
    return settle(&loan, PyLong_FromSsize_t(next ? next - bytes : 0));
}

static inline uint32_t folded(uint32_t number) { return number << 1 ^ (0 - (number >> 31)); }

/* The zigzag-folded byte planes of a `numbers` field, without the highest ones if they are all zeros. */
FUNCTION(fold_numbers) {
    PyObject *source;
    ARGUMENTS("O", &source);
    const uint32_t *numbers = borrow(&loan, source, 0, false);
    const size_t count = loan.failed ? 0 : last_length(&loan) / sizeof *numbers;
    uint32_t used = 0;
    for (size_t i = 0; i < count; i++) used |= folded(numbers[i]);
    PyObject *planes = loan.failed ? NULL : PyList_New(0);
    for (int shift = 0; planes && used; shift += 8, used >>= 8) {
        PyObject *plane = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)count);
        uint8_t *bytes = plane ? (uint8_t *)PyBytes_AsString(plane) : NULL;
        for (size_t i = 0; bytes && i < count; i++) bytes[i] = (uint8_t)(folded(numbers[i]) >> shift);
        if (!plane || PyList_Append(planes, plane) < 0) Py_CLEAR(planes);
        Py_XDECREF(plane);
    }
    return settle(&loan, planes);
}

FUNCTION(has_vector_path) {
    return PyArg_ParseTuple(args, "") ? PyBool_FromLong(hdr_kernels(true) != hdr_kernels(false)) : NULL;
}

PyMethodDef base_methods[] = {METHOD(has_vector_path), METHOD(look_up), METHOD(tone_map), METHOD(find_marker),
                              METHOD(fold_numbers), END_OF_METHODS};
