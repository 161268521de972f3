#include "call.h"

#include <errno.h>
#ifndef _WIN32
#include <unistd.h>
#endif

enum { TASKS_BETWEEN_SIGNAL_CHECKS = 8 };

struct held_buffer {
    struct held_buffer *earlier;
    Py_buffer view;
};

/* With the GIL: keep the exception that is set, unless there is an earlier one. Returns false. */
static bool keep_error(struct call *call) {
    if (call->error_type) PyErr_Clear();
    else PyErr_Fetch(&call->error_type, &call->error, &call->traceback);
    return false;
}

/* Threads. */

struct round {
    struct call *call;
    const struct tasks *tasks;
    PyThread_type_lock lock; /* NULL if there is one thread */
    size_t next, done, reported;
};

struct worker {
    struct round *round;
    struct context context;
    size_t task;
    PyThread_type_lock running;
};

/* Only the calling thread reports, so the user's function and signal handlers run where they expect to. */
static void report(struct round *round, struct context *context, size_t done) {
    struct call *call = round->call;
    const bool has_progress = round->tasks->reports_progress && call->progress != Py_None;
    if (!is_fine(context) || (!has_progress && ++call->unreported % TASKS_BETWEEN_SIGNAL_CHECKS)) return;
    const PyGILState_STATE state = PyGILState_Ensure();
    bool goes_on = PyErr_CheckSignals() == 0;
    while (goes_on && has_progress && round->reported < done) {
        PyObject *result =
            PyObject_CallFunction(call->progress, "nn", (Py_ssize_t)++round->reported, (Py_ssize_t)round->tasks->count);
        goes_on = result;
        Py_XDECREF(result);
    }
    if (!goes_on) keep_error(call), hdr_fail(context, INTERRUPTED, "", "");
    PyGILState_Release(state);
}

/* Count the worker's last task, if it has had one, and give it the next. Returns how many are done. */
static size_t take_task(struct worker *worker, bool has_finished_one) {
    struct round *round = worker->round;
    if (round->lock) PyThread_acquire_lock(round->lock, WAIT_LOCK);
    const size_t done = round->done += has_finished_one;
    if (!is_fine(&worker->context)) round->next = round->tasks->count;
    else if ((worker->task = round->next) < round->tasks->count) round->next++;
    if (round->lock) PyThread_release_lock(round->lock);
    return done;
}

static void work(void *argument) {
    struct worker *worker = argument;
    const struct tasks *tasks = worker->round->tasks;
    for (take_task(worker, false); worker->task < tasks->count && is_fine(&worker->context);) {
        tasks->run(&worker->context, tasks->job, worker->task);
        const size_t done = take_task(worker, true);
        if (worker->running || worker->task == tasks->count) continue;
        report(worker->round, &worker->context, done);
        if (!is_fine(&worker->context)) take_task(worker, false);
    }
    if (worker->running) PyThread_release_lock(worker->running);
}

/* If the system gives no more threads, those that there are do the work. */
static void start_worker(struct worker *worker) {
    if (!worker->round->lock || !(worker->running = PyThread_allocate_lock())) return;
    PyThread_acquire_lock(worker->running, WAIT_LOCK);
    if (PyThread_start_new_thread(work, worker) == (unsigned long)-1) PyThread_release_lock(worker->running);
}

static void join_worker(struct worker *worker) {
    if (!worker->running) return;
    PyThread_acquire_lock(worker->running, WAIT_LOCK);
    PyThread_release_lock(worker->running);
    PyThread_free_lock(worker->running);
}

static void run_on_threads(struct pool *pool, struct context *context, const struct tasks *tasks) {
    struct call *call = (struct call *)pool;
    const size_t count = tasks->count < pool->threads ? tasks->count : pool->threads;
    const struct memory earlier = context->memory;
    struct worker *workers = hdr_allocate(context, count, sizeof *workers), *failed = NULL;
    if (!workers) return;
    struct round round = {call, tasks, count > 1 ? PyThread_allocate_lock() : NULL, 0, 0, 0};
    for (size_t i = 0; i < count; i++)
        workers[i] = (struct worker){&round, {context->kernels, .memory = call->scratches[i]}, .running = NULL};
    for (size_t i = 1; i < count; i++) start_worker(&workers[i]);
    work(workers);
    for (struct worker *it = workers; it < workers + count; it++) {
        join_worker(it);
        if (!is_fine(&it->context) && (!failed || it->task < failed->task)) failed = it;
    }
    if (round.lock) PyThread_free_lock(round.lock);
    if (failed) hdr_fail(context, failed->context.outcome, failed->context.message, "");
    report(&round, context, tasks->count);
    hdr_release(context, earlier);
}

/* Memory. */

static const Py_buffer *hold(struct call *call, PyObject *object, int flags) {
    if (call->loan->failed) return NULL;
    struct held_buffer *held = PyMem_Malloc(sizeof *held);
    if (!held) PyErr_NoMemory();
    if (!held || PyObject_GetBuffer(object, &held->view, flags) < 0) {
        PyMem_Free(held);
        call->loan->failed = true;
        return NULL;
    }
    held->earlier = call->held, call->held = held;
    return &held->view;
}

static struct memory borrow_memory(struct call *call, PyObject *array) {
    const Py_buffer *view = array == Py_None ? NULL : hold(call, array, PyBUF_WRITABLE);
    return (struct memory){view ? view->buf : NULL, view ? (size_t)view->len : 0, SIZE_MAX, NULL};
}

struct view borrow_plane(struct call *call, PyObject *array, bool is_written, size_t item_size, uint32_t *width,
                         uint32_t *height) {
    const Py_buffer *view = hold(call, array, PyBUF_STRIDES | (is_written ? PyBUF_WRITABLE : 0));
    require(call->loan,
            view && view->ndim == 2 && (size_t)view->itemsize == item_size && view->shape[0] > 0 &&
                view->shape[1] > 0 && view->shape[0] <= MAX_SIDE && view->shape[1] <= MAX_SIDE,
            "an array's shape");
    if (call->loan->failed) return (struct view){NULL, 0, 0};
    *height = (uint32_t)view->shape[0], *width = (uint32_t)view->shape[1];
    return (struct view){view->buf, view->strides[0], view->strides[1]};
}

PyObject *new_bytes(struct loan *loan, Py_ssize_t size, uint8_t **start) {
    PyObject *bytes = loan->failed ? NULL : PyBytes_FromStringAndSize(NULL, size);
    loan->failed = !bytes;
    *start = bytes ? (uint8_t *)PyBytes_AsString(bytes) : NULL;
    return bytes;
}

void start_call(struct call *call, struct loan *loan, PyObject *resources) {
    PyObject *room = Py_None, *scratches = NULL;
    int vector = 0;
    *call = (struct call){{run_on_threads, 0}, .loan = loan, .progress = Py_None};
    loan->failed |= !PyArg_ParseTuple(resources, "pOO!O", &vector, &room, &PyList_Type, &scratches, &call->progress);
    call->pool.threads = loan->failed ? 0 : (size_t)PyList_Size(scratches);
    call->context = (struct context){hdr_kernels(vector), call->pool.threads ? &call->pool : NULL,
                                     .memory = borrow_memory(call, room)};
    if (call->pool.threads && !(call->scratches = PyMem_Calloc(call->pool.threads, sizeof *call->scratches)))
        PyErr_NoMemory(), loan->failed = true;
    for (size_t i = 0; i < call->pool.threads && !loan->failed; i++)
        call->scratches[i] = borrow_memory(call, PyList_GetItem(scratches, (Py_ssize_t)i));
}

PyObject *finish_call(struct call *call, PyObject *value) {
    hdr_release(&call->context, (struct memory){.last_block = NULL});
    PyMem_Free(call->scratches);
    for (struct held_buffer *held; (held = call->held) != NULL; PyMem_Free(held))
        PyBuffer_Release(&held->view), call->held = held->earlier;
    if (call->error_type) PyErr_Restore(call->error_type, call->error, call->traceback);
    if (!value || call->loan->failed || call->error_type) return Py_XDECREF(value), settle(call->loan, NULL);
    return settle(call->loan, Py_BuildValue("isN", (int)call->context.outcome, call->context.message, value));
}

/* The file. A read that fails with no exception has met the file's end. */

static bool read_by_function(void *user, uint64_t offset, void *buffer, size_t count) {
    struct call *call = user;
    const PyGILState_STATE state = PyGILState_Ensure();
    PyObject *bytes =
        PyObject_CallFunction(call->read, "KK", (unsigned long long)offset, (unsigned long long)(offset + count));
    Py_buffer view;
    bool is_read = (bytes && PyObject_GetBuffer(bytes, &view, PyBUF_SIMPLE) == 0) || keep_error(call);
    if (is_read) {
        if ((is_read = (size_t)view.len == count)) memcpy(buffer, view.buf, count);
        PyBuffer_Release(&view);
    }
    Py_XDECREF(bytes);
    PyGILState_Release(state);
    return is_read;
}

#ifndef _WIN32
static bool read_by_descriptor(void *user, uint64_t offset, void *buffer, size_t count) {
    struct call *call = user;
    for (size_t done = 0; done < count;) {
        const size_t most = count - done < 1 << 30 ? count - done : 1 << 30;
        const ssize_t size = pread(call->descriptor, (char *)buffer + done, most, (off_t)(offset + done));
        const int cause = errno;
        if (size > 0) done += (size_t)size;
        if (size > 0 || (size < 0 && cause == EINTR)) continue;
        if (!size) return false;
        const PyGILState_STATE state = PyGILState_Ensure();
        errno = cause;
        PyErr_SetFromErrno(PyExc_OSError), keep_error(call);
        PyGILState_Release(state);
        return false;
    }
    return true;
}
#endif

struct input borrow_input(struct call *call, PyObject *source) {
    unsigned long long size = 0;
    if (!PyTuple_Check(source)) {
        const struct bytes bytes = borrow_bytes(call->loan, source);
        return (struct input){{.size = bytes.size}, bytes.start};
    }
    if (!call->loan->failed) call->loan->failed = !PyArg_ParseTuple(source, "OK", &call->read, &size);
#ifndef _WIN32
    if (!call->loan->failed && PyLong_Check(call->read)) {
        call->loan->failed = (call->descriptor = PyObject_AsFileDescriptor(call->read)) < 0;
        return (struct input){{read_by_descriptor, call, size}, NULL};
    }
#endif
    return (struct input){{read_by_function, call, size}, NULL};
}
