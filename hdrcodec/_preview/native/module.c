/* Checks the buffers that Python passes, and runs the kernels without the GIL. */
#include <Python.h>

#include "look_up.h"
#include "tone_map.h"

/* Four planes with their tables, the matrix, the levels and the pixels. */
#define MAX_BUFFERS 11
#include "../../_buffers.h"

static const void *borrow_table(Buffers *buffers, PyObject *object, Py_ssize_t size)
{
    const Py_buffer *view = borrow(buffers, object, PyBUF_SIMPLE);
    return view && require(view->len == size, "a table has the wrong size") ? view->buf : NULL;
}

/* Reads a (plane, table) pair. A plane without a table is float32. */
static int read_source(Buffers *buffers, PyObject *pair, const Planes *planes, int entry_size, Source *source)
{
    PyObject *plane, *table;
    if (!PyArg_ParseTuple(pair, "OO", &plane, &table))
        return 0;
    const Py_buffer *view = borrow(buffers, plane, PyBUF_STRIDES);
    if (!view || !require(view->ndim == 2, "a plane must have two dimensions") ||
        !require(view->shape[0] == planes->height && view->shape[1] == planes->width,
                 "a plane and the pixels differ in shape"))
        return 0;
    *source = (Source){view->buf, view->strides[0], view->strides[1], (int)view->itemsize, NULL};
    if (table == Py_None)
        return require(view->itemsize == 4, "a plane without a table must be float32");
    if (!require(view->itemsize == 1 || view->itemsize == 2, "a plane with a table must have 8 or 16 bits"))
        return 0;
    source->table = borrow_table(buffers, table, (Py_ssize_t)entry_size << (8 * view->itemsize));
    return source->table != NULL;
}

static int read_planes(Buffers *buffers, PyObject *sources, PyObject *pixels, int entry_size, Planes *planes)
{
    const Py_buffer *view = borrow(buffers, pixels, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE);
    if (!view || !require(view->ndim == 3 && view->itemsize == 1, "pixels must be (H, W, C) bytes") ||
        !require(view->shape[2] == 1 || view->shape[2] == 3, "pixels must have one or three channels") ||
        !require(PyTuple_Size(sources) == view->shape[2], "each channel needs one source"))
        return 0;
    planes->pixels = view->buf;
    planes->height = view->shape[0];
    planes->width = view->shape[1];
    planes->channels = (int)view->shape[2];
    for (int channel = 0; channel < planes->channels; channel++) {
        PyObject *pair = PyTuple_GetItem(sources, channel);
        if (!read_source(buffers, pair, planes, entry_size, &planes->sources[channel]))
            return 0;
    }
    return 1;
}

static int read_look_up(Buffers *buffers, PyObject *arguments, Planes *planes)
{
    PyObject *sources, *pixels;
    if (!PyArg_ParseTuple(arguments, "O!O", &PyTuple_Type, &sources, &pixels) ||
        !read_planes(buffers, sources, pixels, sizeof(uint8_t), planes))
        return 0;
    for (int channel = 0; channel < planes->channels; channel++) {
        const Source *source = &planes->sources[channel];
        if (!require(source->table && source->sample_size == planes->sources[0].sample_size,
                     "the planes must have tables and one sample size"))
            return 0;
    }
    return 1;
}

static int read_tone_map(Buffers *buffers, PyObject *arguments, ToneMap *job)
{
    PyObject *sources, *scale, *matrix, *levels, *pixels;
    if (!PyArg_ParseTuple(arguments, "O!OOOO", &PyTuple_Type, &sources, &scale, &matrix, &levels, &pixels) ||
        !read_planes(buffers, sources, pixels, sizeof(float), &job->planes) ||
        !require(matrix == Py_None || job->planes.channels == 3, "a matrix needs three channels"))
        return 0;
    if (scale != Py_None && !read_source(buffers, scale, &job->planes, sizeof(float), &job->scale))
        return 0;
    if (matrix != Py_None && !(job->matrix = borrow_table(buffers, matrix, 9 * sizeof(float))))
        return 0;
    job->levels = borrow_table(buffers, levels, LEVEL_COUNT);
    return job->levels != NULL;
}

static PyObject *call_look_up(PyObject *module, PyObject *arguments)
{
    (void)module;
    Buffers buffers = {.count = 0};
    Planes planes = {.channels = 0};
    const int is_valid = read_look_up(&buffers, arguments, &planes);
    if (is_valid) {
        Py_BEGIN_ALLOW_THREADS
        look_up(&planes);
        Py_END_ALLOW_THREADS
    }
    release(&buffers);
    return is_valid ? Py_NewRef(Py_None) : NULL;
}

static PyObject *call_tone_map(PyObject *module, PyObject *arguments)
{
    (void)module;
    Buffers buffers = {.count = 0};
    ToneMap job = {.matrix = NULL};
    const int is_valid = read_tone_map(&buffers, arguments, &job);
    if (is_valid) {
        Py_BEGIN_ALLOW_THREADS
        tone_map(&job);
        Py_END_ALLOW_THREADS
    }
    release(&buffers);
    return is_valid ? Py_NewRef(Py_None) : NULL;
}

static PyMethodDef methods[] = {
    {"look_up", call_look_up, METH_VARARGS, "Fill pixels from (plane, table of levels) pairs."},
    {"tone_map", call_tone_map, METH_VARARGS, "Fill pixels from (plane, table of light) pairs."},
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
