/* What a call of the reader is lent by Python: memory, threads, arrays, and a way to read the file. */
#include "../loan.h"
#include "reader/reader.h"

struct call {
    struct pool pool; /* first, so that the pool's function finds the call */
    struct context context;
    struct loan *loan;
    struct memory *scratches; /* one for each thread */
    struct held_buffer *held; /* those that are too many for the loan */
    PyObject *progress, *read;
    int descriptor;
    size_t unreported; /* tasks since the calling thread last looked for signals */
    /* The first failure of `read`, `progress`, a signal handler or the system. */
    PyObject *error_type, *error, *traceback;
};

/* `resources` is what `call` in calls.py makes. */
void start_call(struct call *call, struct loan *loan, PyObject *resources);
/* Give everything back, and return (outcome, message, value), or NULL with an exception. It takes over `value`. */
PyObject *finish_call(struct call *call, PyObject *value);

/* A buffer, (file descriptor, size), or (function from start and stop to bytes, size). */
struct input borrow_input(struct call *call, PyObject *source);
/* A two-dimensional array, with any strides. */
struct view borrow_plane(struct call *call, PyObject *array, bool is_written, size_t item_size, uint32_t *width,
                         uint32_t *height);
/* A bytes object that is still to be filled. */
PyObject *new_bytes(struct loan *loan, Py_ssize_t size, uint8_t **start);

static inline struct bytes borrow_bytes(struct loan *loan, PyObject *object) {
    const uint8_t *start = borrow(loan, object, 0, false);
    return (struct bytes){start, last_length(loan)};
}
