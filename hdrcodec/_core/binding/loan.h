/* The buffers that one call borrows from Python. Bindings check every length and index; the kernels check none. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>

/* After the first failure the functions below do nothing. */
struct loan {
    Py_buffer views[24];
    int count;
    bool failed;
};

/* Fail with a ValueError unless `condition` holds. */
void require(struct loan *loan, bool condition, const char *what);
/* The view of `object` under these PyBUF flags, or NULL. */
const Py_buffer *borrow_view(struct loan *loan, PyObject *object, int flags);
/* The contiguous memory of `object`, at least `size` bytes. */
void *borrow(struct loan *loan, PyObject *object, size_t size, bool writable);
size_t last_length(const struct loan *loan);
/* Give the buffers back. Returns `result`, or NULL if anything failed. */
PyObject *settle(struct loan *loan, PyObject *result);

/* A function starts with ARGUMENTS, borrows, RUNs its kernel without the GIL, and ends with DONE or settle. */
#define FUNCTION(name) static PyObject *py_##name(PyObject *Py_UNUSED(module), PyObject *args)
#define ARGUMENTS(...)      \
    struct loan loan = {0}; \
    if (!PyArg_ParseTuple(args, __VA_ARGS__)) return NULL
#define RUN(...)               \
    if (!loan.failed) {        \
        Py_BEGIN_ALLOW_THREADS \
        __VA_ARGS__;           \
        Py_END_ALLOW_THREADS   \
    }
#define DONE settle(&loan, Py_NewRef(Py_None))
#define METHOD(name) {#name, py_##name, METH_VARARGS, NULL}
#define END_OF_METHODS {NULL, NULL, 0, NULL}
