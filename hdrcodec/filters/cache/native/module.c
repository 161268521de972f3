/* Checks the buffers that Python passes, and runs the kernels without the GIL. */
#include <Python.h>
#include <string.h>

#include "kernels.h"

#define MAX_BUFFERS 3
#include "../../../_buffers.h"

static const Py_buffer *borrow_floats(Buffers *buffers, PyObject *object, int dimensions, int flags)
{
    const Py_buffer *view = borrow(buffers, object, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT);
    if (!view)
        return NULL;
    const int is_valid = view->ndim == dimensions && view->len > 0 && strcmp(view->format, "f") == 0;
    return require(is_valid, "an array is empty, is not float32 or has the wrong dimensions") ? view : NULL;
}

static int borrow_plane(Buffers *buffers, PyObject *object, int flags, Plane *plane)
{
    const Py_buffer *view = borrow_floats(buffers, object, 2, flags);
    if (view)
        *plane = (Plane){view->buf, view->shape[0], view->shape[1]};
    return view != NULL;
}

static int require_shape(const Plane *plane, ptrdiff_t height, ptrdiff_t width)
{
    return require(plane->height == height && plane->width == width, "a plane has the wrong shape");
}

static float *allocate(size_t count)
{
    float *scratch = PyMem_Malloc(count * sizeof(float));
    if (!scratch)
        PyErr_NoMemory();
    return scratch;
}

/* Frees what a call holds. There is no scratch memory if the call failed. */
static PyObject *finish(Buffers *buffers, float *scratch)
{
    PyObject *result = scratch ? Py_NewRef(Py_None) : NULL;
    PyMem_Free(scratch);
    release(buffers);
    return result;
}

static int read_convolution(Buffers *buffers, PyObject *arguments, Convolution *job)
{
    PyObject *source, *taps, *target;
    Py_ssize_t step;
    if (!PyArg_ParseTuple(arguments, "OOnO", &source, &taps, &step, &target) ||
        !require(step == 1 || step == 2, "the step must be 1 or 2") ||
        !borrow_plane(buffers, source, 0, &job->source) ||
        !borrow_plane(buffers, target, PyBUF_WRITABLE, &job->target))
        return 0;
    const Py_buffer *view = borrow_floats(buffers, taps, 1, 0);
    if (!view || !require(view->shape[0] <= MAX_TAPS, "there are too many taps"))
        return 0;
    job->taps = view->buf;
    job->tap_count = view->shape[0];
    job->step = step;
    return require_shape(&job->target, (job->source.height + step - 1) / step,
                         (job->source.width + step - 1) / step);
}

static int read_sweep(Buffers *buffers, PyObject *arguments, Sweep *job)
{
    PyObject *state, *source, *couplings;
    Py_ssize_t first, last;
    if (!PyArg_ParseTuple(arguments, "OOOpnnff", &state, &source, &couplings, &job->is_vertical, &first,
                          &last, &job->diagonal, &job->gain) ||
        !borrow_plane(buffers, state, PyBUF_WRITABLE, &job->state) ||
        !borrow_plane(buffers, source, 0, &job->source) ||
        !borrow_plane(buffers, couplings, 0, &job->couplings))
        return 0;
    job->first = first;
    job->last = last;
    const ptrdiff_t height = job->state.height, width = job->state.width;
    return require_shape(&job->source, height, width) && require_shape(&job->couplings, height, width) &&
           require(0 <= first && first < last && last <= (job->is_vertical ? width : height),
                   "the lines are outside the plane");
}

static PyObject *call_convolve(PyObject *module, PyObject *arguments)
{
    (void)module;
    Buffers buffers = {.count = 0};
    Convolution job;
    float *scratch = read_convolution(&buffers, arguments, &job) ? allocate(convolve_scratch(&job)) : NULL;
    if (scratch) {
        Py_BEGIN_ALLOW_THREADS
        convolve(&job, scratch);
        Py_END_ALLOW_THREADS
    }
    return finish(&buffers, scratch);
}

static PyObject *call_sweep(PyObject *module, PyObject *arguments)
{
    (void)module;
    Buffers buffers = {.count = 0};
    Sweep job;
    float *scratch = read_sweep(&buffers, arguments, &job) ? allocate(sweep_scratch(&job)) : NULL;
    if (scratch) {
        Py_BEGIN_ALLOW_THREADS
        sweep(&job, scratch);
        Py_END_ALLOW_THREADS
    }
    return finish(&buffers, scratch);
}

static PyMethodDef methods[] = {
    {"convolve", call_convolve, METH_VARARGS, "Filter a plane both ways with symmetric taps."},
    {"sweep", call_sweep, METH_VARARGS, "Advance the smoothing solver along rows or columns."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void)
{
    return PyModule_Create(&definition);
}
