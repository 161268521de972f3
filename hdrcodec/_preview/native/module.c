/* Checks the buffers that Python passes, and runs the kernel without the GIL. */
#include <Python.h>

#include "tone_map.h"

/* Four planes with their tables, the matrix, the levels and the pixels. */
#define MAX_BUFFERS 11

typedef struct {
    Py_buffer views[MAX_BUFFERS];
    int count;
} Buffers;

static int require(int condition, const char *message)
{
    if (!condition)
        PyErr_SetString(PyExc_ValueError, message);
    return condition;
}

static Py_buffer *borrow(Buffers *buffers, PyObject *object, int flags)
{
    Py_buffer *view = &buffers->views[buffers->count];
    if (PyObject_GetBuffer(object, view, flags) < 0)
        return NULL;
    buffers->count++;
    return view;
}

static const void *borrow_table(Buffers *buffers, PyObject *object, Py_ssize_t size)
{
    const Py_buffer *view = borrow(buffers, object, PyBUF_SIMPLE);
    return view && require(view->len == size, "a table has the wrong size") ? view->buf : NULL;
}

static int read_pixels(Buffers *buffers, PyObject *object, ToneMap *job)
{
    const Py_buffer *view = borrow(buffers, object, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE);
    if (!view || !require(view->ndim == 3 && view->itemsize == 1, "pixels must be (H, W, C) bytes") ||
        !require(view->shape[2] == 1 || view->shape[2] == 3, "pixels must have one or three channels"))
        return 0;
    job->pixels = view->buf;
    job->height = view->shape[0];
    job->width = view->shape[1];
    job->channels = (int)view->shape[2];
    return 1;
}

static int read_source(Buffers *buffers, PyObject *pair, const ToneMap *job, Source *source)
{
    PyObject *plane, *table;
    if (!PyArg_ParseTuple(pair, "OO", &plane, &table))
        return 0;
    const Py_buffer *view = borrow(buffers, plane, PyBUF_STRIDES);
    if (!view || !require(view->ndim == 2 && view->shape[0] == job->height && view->shape[1] == job->width,
                          "a plane and the pixels differ in shape"))
        return 0;
    *source = (Source){view->buf, view->strides[0], view->strides[1], (int)view->itemsize, NULL};
    if (table == Py_None)
        return require(view->itemsize == 4, "a plane without a table must be float32");
    if (!require(view->itemsize == 1 || view->itemsize == 2, "a plane with a table must have 8 or 16 bits"))
        return 0;
    source->table = borrow_table(buffers, table, (Py_ssize_t)sizeof(float) << (8 * view->itemsize));
    return source->table != NULL;
}

static int read_job(Buffers *buffers, PyObject *arguments, ToneMap *job)
{
    PyObject *sources, *scale, *matrix, *levels, *pixels;
    if (!PyArg_ParseTuple(arguments, "O!OOOO", &PyTuple_Type, &sources, &scale, &matrix, &levels, &pixels) ||
        !read_pixels(buffers, pixels, job) ||
        !require(PyTuple_Size(sources) == job->channels, "each channel needs one source") ||
        !require(matrix == Py_None || job->channels == 3, "a matrix needs three channels"))
        return 0;
    for (int channel = 0; channel < job->channels; channel++)
        if (!read_source(buffers, PyTuple_GetItem(sources, channel), job, &job->sources[channel]))
            return 0;
    if (scale != Py_None && !read_source(buffers, scale, job, &job->scale))
        return 0;
    if (matrix != Py_None && !(job->matrix = borrow_table(buffers, matrix, 9 * sizeof(float))))
        return 0;
    job->levels = borrow_table(buffers, levels, LEVEL_COUNT);
    return job->levels != NULL;
}

static PyObject *call_tone_map(PyObject *module, PyObject *arguments)
{
    (void)module;
    Buffers buffers = {.count = 0};
    ToneMap job = {.channels = 0};
    const int is_valid = read_job(&buffers, arguments, &job);
    if (is_valid) {
        Py_BEGIN_ALLOW_THREADS
        tone_map(&job);
        Py_END_ALLOW_THREADS
    }
    while (buffers.count > 0)
        PyBuffer_Release(&buffers.views[--buffers.count]);
    return is_valid ? Py_NewRef(Py_None) : NULL;
}

static PyMethodDef methods[] = {
    {"tone_map", call_tone_map, METH_VARARGS,
     "tone_map(sources, scale, matrix, levels, pixels)\n\nFill pixels from (plane, table) pairs."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddIntConstant(module, "DROPPED_BITS", DROPPED_BITS) < 0)
        Py_CLEAR(module);
    return module;
}
