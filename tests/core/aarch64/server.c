/* Runs the codec's module for test_aarch64.py. It reads a tuple named for a function, and writes the result
 * and then each buffer of the tuple as the call left it. An object is its first three fields, then its content. */
#include <Python.h>
#include <stdarg.h>
#include <string.h>

enum { HEADER_SIZE = offsetof(PyObject, bytes) };

PyObject none;

static PyObject *receive(void) {
    PyObject *object = calloc(1, sizeof *object);
    if (fread(object, HEADER_SIZE, 1, stdin) != 1) exit(0);
    size_t count = (size_t)object->number;
    if (object->kind == 'b' && fread(object->bytes = malloc(count + 1), 1, count, stdin) != count) exit(1);
    if (object->kind == 't') object->items = calloc(count + 1, sizeof *object->items);
    for (size_t i = 0; object->kind == 't' && i < count; i++) object->items[i] = receive();
    return object;
}

static void send(const PyObject *object) {
    fwrite(object, HEADER_SIZE, 1, stdout);
    if (object->kind == 'b') fwrite(object->bytes, 1, (size_t)object->number, stdout);
}

static void give_back(PyObject *object) {
    if (object->kind == 'b') send(object);
    for (PyObject **item = object->items; item && *item; item++) give_back(*item);
    free(object->bytes);
    free(object->items);
    free(object);
}

static PyObject *or_none(PyObject *object) { return object->kind ? object : Py_None; }

static const char *unpack(PyObject *tuple, const char *format, va_list *targets) {
    for (PyObject **item = tuple->items; *item; item++, format++) {
        if (*format == '(') format = unpack(*item, format + 1, targets);
        else if (*format == 'O') *va_arg(*targets, PyObject **) = or_none(*item);
        else if (*format == 'H') *va_arg(*targets, unsigned short *) = (unsigned short)(*item)->number;
        else *va_arg(*targets, int *) = (int)(*item)->number;
    }
    return format;
}

bool PyArg_ParseTuple(PyObject *arguments, const char *format, ...) {
    va_list targets;
    va_start(targets, format);
    format = unpack(arguments, format, &targets);
    va_end(targets);
    return !*format;
}

int PyObject_GetBuffer(PyObject *object, Py_buffer *view, int Py_UNUSED(flags)) {
    *view = (Py_buffer){object->bytes, object->number};
    return object->kind == 'b' ? 0 : -1;
}

PyObject *PyObject_GetAttrString(PyObject *owner, const char *name) {
    for (PyObject **item = owner->items; *item; item++)
        if (!strcmp((*item)->name, name)) return or_none(*item);
    return NULL;
}

static PyObject result;

PyObject *PyLong_FromSsize_t(Py_ssize_t number) {
    result.kind = 'i';
    result.number = number;
    return &result;
}

PyObject *PyBytes_FromStringAndSize(const char *bytes, Py_ssize_t size) {
    result.kind = 'b';
    result.number = size;
    result.bytes = memcpy(realloc(result.bytes, (size_t)size + 1), bytes, (size_t)size);
    return &result;
}

int main(void) {
    for (;;) {
        PyObject *call = receive();
        PyMethodDef *method = residual_methods;
        while (strcmp(method->name, call->name)) method++;
        PyObject *answer = method->call(NULL, call);
        if (!answer) return 1;
        send(answer);
        give_back(call);
        fflush(stdout);
    }
}
