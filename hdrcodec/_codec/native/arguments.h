/* Python objects as the kernels' structs. Every length and index is checked here, so the kernels check none. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "codec.h"

/* The buffers borrowed for one call. After the first failure the functions below do nothing. */
struct loan {
    Py_buffer views[24];
    int count;
    bool failed;
};

void require(struct loan *loan, bool condition, const char *what);

/* The contiguous memory of `object`, at least `size` bytes. */
void *borrow(struct loan *loan, PyObject *object, size_t size, bool writable);
size_t last_length(const struct loan *loan);

/* Sample (0, 0) of the first of `count` sheared planes. */
uint32_t *borrow_planes(struct loan *loan, PyObject *object, const struct geometry *shape, size_t count);

struct geometry checked_geometry(struct loan *loan, int rows, int width);
void borrow_plane(struct loan *loan, PyObject *predictor, PyObject *plane, struct model *model, struct strip *strip,
                  size_t *palettes);

/* Give the buffers back. Returns `result`, or NULL if anything failed. */
PyObject *settle(struct loan *loan, PyObject *result);
