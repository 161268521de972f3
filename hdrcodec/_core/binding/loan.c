#include "loan.h"

void require(struct loan *loan, bool condition, const char *what) {
    if (condition || loan->failed) return;
    PyErr_Format(PyExc_ValueError, "invalid kernel argument: %s", what);
    loan->failed = true;
}

const Py_buffer *borrow_view(struct loan *loan, PyObject *object, int flags) {
    require(loan, loan->count < (int)(sizeof loan->views / sizeof *loan->views), "too many buffers");
    if (loan->failed || PyObject_GetBuffer(object, &loan->views[loan->count], flags) < 0) {
        loan->failed = true;
        return NULL;
    }
    return &loan->views[loan->count++];
}

void *borrow(struct loan *loan, PyObject *object, size_t size, bool writable) {
    const Py_buffer *view = borrow_view(loan, object, writable ? PyBUF_WRITABLE : PyBUF_SIMPLE);
    require(loan, view && (size_t)view->len >= size, "a buffer has the wrong size");
    return loan->failed ? NULL : view->buf;
}

size_t last_length(const struct loan *loan) { return loan->failed ? 0 : (size_t)loan->views[loan->count - 1].len; }

PyObject *settle(struct loan *loan, PyObject *result) {
    while (loan->count) PyBuffer_Release(&loan->views[--loan->count]);
    if (!loan->failed) return result;
    Py_XDECREF(result);
    return NULL;
}
