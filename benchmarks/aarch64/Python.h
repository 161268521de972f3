/* As much of Python's C interface as the codec's module uses, so that it runs where there is no Python.
 * server.c implements it. Objects live until their call ends, so references are not counted. */
#ifndef STAND_IN_PYTHON_H
#define STAND_IN_PYTHON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef ptrdiff_t Py_ssize_t;

/* `kind` is 0 (None), 'i' (`number`), 'f' (a double's bits in `number`), 'b' or 's' (`number` bytes) or
 * 't' (`number` items, perhaps named). */
typedef struct object {
    char kind, name[31];
    Py_ssize_t number, offset, dimensions, item_size, shape[3], strides[3];
    void *bytes;
    struct object **items;
} PyObject;

typedef struct {
    void *buf;
    Py_ssize_t len, itemsize;
    int ndim;
    Py_ssize_t *shape, *strides;
} Py_buffer;

typedef struct {
    const char *name;
    PyObject *(*call)(PyObject *, PyObject *);
    int flags;
    const char *doc;
} PyMethodDef;

enum { PyBUF_SIMPLE, PyBUF_WRITABLE, PyBUF_STRIDES, PyBUF_C_CONTIGUOUS, METH_VARARGS };

extern PyObject none, PyTuple_Type;

#define Py_None (&none)
#define Py_UNUSED(name) name __attribute__((unused))
#define Py_NewRef(object) (object)
#define Py_DECREF(object) (void)(object)
#define Py_XDECREF(object) (void)(object)
#define Py_CLEAR(object) ((object) = NULL)
#define Py_BEGIN_ALLOW_THREADS {
#define Py_END_ALLOW_THREADS }
#define PyMem_Malloc malloc
#define PyMem_Calloc calloc
#define PyMem_Free free
#define PyBuffer_Release(view) (void)(view)
#define PyBool_FromLong PyLong_FromSsize_t
#define PyBytes_AsString(object) (object)->bytes
#define PyLong_AsUnsignedLongMask(object) (object)->number
#define PyTuple_Size(tuple) (tuple)->number
#define PyTuple_GetItem(tuple, index) (tuple)->items[index]
#define PyList_Type PyTuple_Type
#define PyList_Size PyTuple_Size
#define PyList_GetItem PyTuple_GetItem
#define PyErr_Occurred() false
#define PyErr_Format(type, ...) (fprintf(stderr, __VA_ARGS__), exit(1))
#define PyErr_NoMemory() (exit(1), Py_None)

bool PyArg_ParseTuple(PyObject *arguments, const char *format, ...);
int PyObject_GetBuffer(PyObject *object, Py_buffer *view, int flags);
PyObject *PyObject_GetAttrString(PyObject *owner, const char *name);
PyObject *PyLong_FromSsize_t(Py_ssize_t number);
PyObject *PyFloat_FromDouble(double number);
PyObject *PyBytes_FromStringAndSize(const char *bytes, Py_ssize_t size);
PyObject *Py_BuildValue(const char *format, ...);
PyObject *PyList_New(Py_ssize_t size);
int PyList_Append(PyObject *list, PyObject *item);

#endif
