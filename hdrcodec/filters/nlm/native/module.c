/* Checks the buffers that Python passes, and runs the kernels without the GIL. */
#include <Python.h>
#include <string.h>

#include "jobs.h"

/* Two inputs, the result, and two arrays that depend on the kernel. */
#define MAX_BUFFERS 5
#include "../../../_buffers.h"

static const Py_buffer *borrow_typed(Buffers *buffers, PyObject *object, const char *format, int flags)
{
    const Py_buffer *view = borrow(buffers, object, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT);
    return view && require(!strcmp(view->format, format), "an array has the wrong type") ? view : NULL;
}

static const void *borrow_items(Buffers *buffers, PyObject *object, const char *format, ptrdiff_t count)
{
    const Py_buffer *view = borrow_typed(buffers, object, format, 0);
    return view && require(view->len == count * view->itemsize, "an array has the wrong size") ? view->buf : NULL;
}

static PyObject *finish(Buffers *buffers, bool is_valid, bool is_done)
{
    release(buffers);
    if (!is_valid)
        return NULL;
    return is_done ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

static ptrdiff_t input_count(const Planes *planes)
{
    return planes->channels * (planes->height + 2 * planes->margin) * (planes->width + 2 * planes->margin);
}

/* Reads (noisy, variance, result). */
static bool read_planes(Buffers *buffers, PyObject *const arrays[3], int margin, Planes *planes)
{
    const Py_buffer *view = borrow_typed(buffers, arrays[2], "f", PyBUF_WRITABLE);
    if (!view || !require(view->ndim == 3 && view->len > 0 && view->shape[0] <= MAX_CHANNELS,
                          "the result must be one to three planes"))
        return false;
    *planes = (Planes){view->shape[0], view->shape[1], view->shape[2], margin, .result = view->buf};
    return (planes->noisy = borrow_items(buffers, arrays[0], "f", input_count(planes))) &&
           (planes->variance = borrow_items(buffers, arrays[1], "f", input_count(planes)));
}

static bool patches_fit(const Averaging *job)
{
    bool fit = true;
    for (ptrdiff_t index = 0; index < job->planes.height * job->planes.width; index++) {
        const int radius = job->radii[index];
        fit &= (radius >= 1) & (radius <= MAX_PATCH_RADIUS) & (radius + job->search <= job->planes.margin);
    }
    return require(fit, "a patch radius is out of range");
}

static const Kernels *choose_kernels(bool portable)
{
    const Kernels *vector = portable ? NULL : avx2_kernels();
    return vector ? vector : portable_kernels();
}

static PyObject *call_average(PyObject *module, PyObject *arguments)
{
    (void)module;
    PyObject *arrays[3], *radii, *decay;
    unsigned char search, margin;
    int portable = 0;
    if (!PyArg_ParseTuple(arguments, "OOOOObb|p", &arrays[0], &arrays[1], &arrays[2], &radii, &decay,
                          &search, &margin, &portable))
        return NULL;
    Buffers buffers = {.count = 0};
    Averaging job = {.search = search};
    const bool is_valid = read_planes(&buffers, arrays, margin, &job.planes) &&
                          (job.radii = borrow_items(&buffers, radii, "B", job.planes.height * job.planes.width)) &&
                          (job.decay = borrow_items(&buffers, decay, "f", job.planes.height * job.planes.width)) &&
                          patches_fit(&job);
    bool is_done = false;
    if (is_valid) {
        Py_BEGIN_ALLOW_THREADS
        is_done = choose_kernels(portable)->average(&job);
        Py_END_ALLOW_THREADS
    }
    return finish(&buffers, is_valid, is_done);
}

static PyObject *call_shrink(PyObject *module, PyObject *arguments)
{
    (void)module;
    PyObject *arrays[3], *spectrum, *guide;
    int portable = 0;
    if (!PyArg_ParseTuple(arguments, "OOOOO|p", &arrays[0], &arrays[1], &arrays[2], &spectrum, &guide, &portable))
        return NULL;
    Buffers buffers = {.count = 0};
    Shrinking job = {.guide = NULL};
    const bool is_valid =
        read_planes(&buffers, arrays, BLOCK, &job.planes) &&
        (guide == Py_None || (job.guide = borrow_items(&buffers, guide, "f", input_count(&job.planes)))) &&
        (job.spectrum = borrow_items(&buffers, spectrum, "f", job.planes.channels * BLOCK * BLOCK));
    bool is_done = false;
    if (is_valid) {
        Py_BEGIN_ALLOW_THREADS
        is_done = choose_kernels(portable)->shrink(&job);
        Py_END_ALLOW_THREADS
    }
    return finish(&buffers, is_valid, is_done);
}

static PyMethodDef methods[] = {
    {"average", call_average, METH_VARARGS, "Non-local means with a patch size and a bandwidth per pixel."},
    {"shrink", call_shrink, METH_VARARGS, "Threshold or Wiener-filter overlapping DCT blocks."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&definition); }
