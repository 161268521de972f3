/* The buffers that one call of a native module borrows from Python. Define MAX_BUFFERS before including this. */
#include <Python.h>

typedef struct {
    Py_buffer views[MAX_BUFFERS];
    int count;
} Buffers;

static inline int require(int condition, const char *message)
{
    if (!condition)
        PyErr_SetString(PyExc_ValueError, message);
    return condition;
}

static inline const Py_buffer *borrow(Buffers *buffers, PyObject *object, int flags)
{
    Py_buffer *view = &buffers->views[buffers->count];
    if (PyObject_GetBuffer(object, view, flags) < 0)
        return NULL;
    buffers->count++;
    return view;
}

static inline void release(Buffers *buffers)
{
    while (buffers->count > 0)
        PyBuffer_Release(&buffers->views[--buffers->count]);
}
