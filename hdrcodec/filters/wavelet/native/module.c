/* Checks the buffers that Python passes, and runs the kernels without the GIL. */
#include <Python.h>
#include <string.h>

#include "kernels.h"

#define MAX_BUFFERS 3
#include "../../../_buffers.h"

/* The buffers of one call. The first one borrowed gives the size. */
typedef struct {
    Buffers buffers;
    float *samples[MAX_BUFFERS];
    float *scratch;
    Size size;
} Call;

static int borrow_planes(Call *call, PyObject *object, int planes, int flags)
{
    const Py_buffer *view = borrow(&call->buffers, object, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags);
    if (!view)
        return 0;
    call->samples[call->buffers.count - 1] = view->buf;
    if (!require(strcmp(view->format, "f") == 0 && view->ndim >= 2 && view->len > 0, "not float32 planes"))
        return 0;
    if (call->buffers.count == 1)
        call->size = (Size){view->shape[view->ndim - 2], view->shape[view->ndim - 1]};
    return require(view->len / (Py_ssize_t)sizeof(float) == planes * call->size.height * call->size.width,
                   "the planes differ in size");
}

static int input(Call *call, PyObject *object, int planes)
{
    return borrow_planes(call, object, planes, 0);
}

static int output(Call *call, PyObject *object, int planes)
{
    return borrow_planes(call, object, planes, PyBUF_WRITABLE);
}

static int allocate_scratch(Call *call)
{
    call->scratch = PyMem_Calloc((size_t)call->size.width + 2, sizeof(float));
    if (!call->scratch)
        PyErr_NoMemory();
    return call->scratch != NULL;
}

static PyObject *finish(Call *call)
{
    PyMem_Free(call->scratch);
    release(&call->buffers);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *call_haar_split(PyObject *module, PyObject *arguments)
{
    (void)module;
    Call call = {.scratch = NULL};
    PyObject *plane, *bands;
    if (PyArg_ParseTuple(arguments, "OO", &plane, &bands) && output(&call, bands, 4) &&
        input(&call, plane, 4)) {
        Py_BEGIN_ALLOW_THREADS
        haar_split(call.size, call.samples[1], call.samples[0]);
        Py_END_ALLOW_THREADS
    }
    return finish(&call);
}

static PyObject *call_haar_join(PyObject *module, PyObject *arguments)
{
    (void)module;
    Call call = {.scratch = NULL};
    PyObject *low, *details, *plane;
    if (PyArg_ParseTuple(arguments, "OOO", &low, &details, &plane) && input(&call, low, 1) &&
        input(&call, details, 3) && output(&call, plane, 4)) {
        Py_BEGIN_ALLOW_THREADS
        haar_join(call.size, call.samples[0], call.samples[1], call.samples[2]);
        Py_END_ALLOW_THREADS
    }
    return finish(&call);
}

static PyObject *call_bilateral(PyObject *module, PyObject *arguments)
{
    (void)module;
    Call call = {.scratch = NULL};
    PyObject *plane, *spread, *result;
    int radius;
    float sigma;
    if (PyArg_ParseTuple(arguments, "OOifO", &plane, &spread, &radius, &sigma, &result) &&
        input(&call, plane, 1) && input(&call, spread, 1) && output(&call, result, 1) &&
        allocate_scratch(&call)) {
        Py_BEGIN_ALLOW_THREADS
        bilateral(call.size, call.samples[0], call.samples[1], radius, sigma, call.scratch, call.samples[2]);
        Py_END_ALLOW_THREADS
    }
    return finish(&call);
}

static PyObject *call_shrink(PyObject *module, PyObject *arguments)
{
    (void)module;
    Call call = {.scratch = NULL};
    PyObject *band, *noise, *result;
    if (PyArg_ParseTuple(arguments, "OOO", &band, &noise, &result) && input(&call, band, 1) &&
        input(&call, noise, 1) && output(&call, result, 1) && allocate_scratch(&call)) {
        Py_BEGIN_ALLOW_THREADS
        shrink(call.size, call.samples[0], call.samples[1], call.scratch, call.samples[2]);
        Py_END_ALLOW_THREADS
    }
    return finish(&call);
}

static PyObject *call_sobel(PyObject *module, PyObject *arguments)
{
    (void)module;
    Call call = {.scratch = NULL};
    PyObject *plane, *result;
    if (PyArg_ParseTuple(arguments, "OO", &plane, &result) && input(&call, plane, 1) &&
        output(&call, result, 1)) {
        Py_BEGIN_ALLOW_THREADS
        sobel(call.size, call.samples[0], call.samples[1]);
        Py_END_ALLOW_THREADS
    }
    return finish(&call);
}

static PyMethodDef methods[] = {
    {"haar_split", call_haar_split, METH_VARARGS, "Fill four subbands from a plane."},
    {"haar_join", call_haar_join, METH_VARARGS, "Fill a plane from LL and three detail subbands."},
    {"bilateral", call_bilateral, METH_VARARGS, "Fill a plane with the bilateral filter of another."},
    {"shrink", call_shrink, METH_VARARGS, "Fill a subband with another, soft-thresholded."},
    {"sobel", call_sobel, METH_VARARGS, "Fill a plane with the squared gradient of another."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void)
{
    return PyModule_Create(&definition);
}
