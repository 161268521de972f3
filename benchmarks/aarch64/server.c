/* Runs the codec's module where there is no Python. It reads the size and bytes of a call's memory and a tuple named
 * for a function, and writes the result and then that memory. An object is its header, then its content. */
#include <Python.h>
#include <stdarg.h>
#include <string.h>

enum { HEADER_SIZE = offsetof(PyObject, bytes), LINE = 64 };

extern PyMethodDef base_methods[], fast_methods[], fitting_methods[], general_methods[], sparse_methods[],
    wavelet_methods[];

PyObject none, PyTuple_Type;

static PyObject *new_object(char kind, int64_t number) {
    PyObject *object = calloc(1, sizeof *object);
    *object = (PyObject){.kind = kind, .number = number};
    return object;
}

static void discard(PyObject *object) {
    for (int64_t i = 0; object->kind == 't' && i < object->number; i++) discard(object->items[i]);
    free(object->items);
    if (object != Py_None) free(object);
}

static PyObject *receive(char *memory) {
    PyObject *object = new_object(0, 0);
    if (fread(object, HEADER_SIZE, 1, stdin) != 1) exit(1);
    object->bytes = memory + object->offset;
    if (object->kind == 't') object->items = calloc((size_t)object->number + 1, sizeof *object->items);
    for (int64_t i = 0; object->kind == 't' && i < object->number; i++) object->items[i] = receive(memory);
    return object->kind ? object : (free(object), Py_None);
}

static void send(const PyObject *object) {
    fwrite(object, HEADER_SIZE, 1, stdout);
    for (int64_t i = 0; object->kind == 't' && i < object->number; i++) send(object->items[i]);
    if (object->kind == 'b' || object->kind == 's') fwrite(object->bytes, 1, (size_t)object->number, stdout);
    free(object->bytes);
}

static const char *unpack(PyObject *tuple, const char *format, va_list *targets) {
    for (PyObject **item = tuple->items; *item; item++, format++) {
        if (*format == 'O' && format[1] == '!') (void)va_arg(*targets, PyObject *), format++;
        if (*format == '(') format = unpack(*item, format + 1, targets);
        else if (*format == 'O' || *format == '!') *va_arg(*targets, PyObject **) = *item;
        else if (*format == 'b') *va_arg(*targets, unsigned char *) = (unsigned char)(*item)->number;
        else if (*format == 'H') *va_arg(*targets, unsigned short *) = (unsigned short)(*item)->number;
        else if (*format == 'n') *va_arg(*targets, Py_ssize_t *) = (*item)->number;
        else if (strchr("piI", *format)) *va_arg(*targets, int *) = (int)(*item)->number;
        else PyErr_Format(0, "no stand-in for the format %c\n", *format);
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

PyObject *Py_BuildValue(const char *format, ...) {
    PyObject *tuple = PyList_New(0);
    va_list values;
    va_start(values, format);
    for (; *format; format++) {
        const char *text = *format == 's' ? va_arg(values, const char *) : NULL;
        PyObject *item = text ? PyBytes_FromStringAndSize(text, (Py_ssize_t)strlen(text))
                              : PyLong_FromSsize_t(va_arg(values, unsigned));
        if (text) item->kind = 's';
        PyList_Append(tuple, item);
    }
    va_end(values);
    return tuple;
}

int PyObject_GetBuffer(PyObject *it, Py_buffer *view, int Py_UNUSED(flags)) {
    *view = (Py_buffer){it->bytes, it->number, it->item_size, (int)it->dimensions, it->shape, it->strides};
    return it->kind == 'b' ? 0 : -1;
}

PyObject *PyObject_GetAttrString(PyObject *owner, const char *name) {
    for (PyObject **item = owner->items; *item; item++)
        if (!strcmp((*item)->name, name)) return *item;
    return Py_None; /* which is received without its name */
}

PyObject *PyLong_FromSsize_t(Py_ssize_t number) { return new_object('i', number); }

PyObject *PyFloat_FromDouble(double number) {
    PyObject *object = new_object('f', 0);
    memcpy(&object->number, &number, sizeof number);
    return object;
}

PyObject *PyBytes_FromStringAndSize(const char *bytes, Py_ssize_t size) {
    PyObject *object = new_object('b', size);
    object->bytes = malloc((size_t)size + 1);
    if (bytes) memcpy(object->bytes, bytes, (size_t)size);
    return object;
}

PyObject *PyList_New(Py_ssize_t size) { return new_object('t', size); }

int PyList_Append(PyObject *list, PyObject *item) {
    list->items = realloc(list->items, (size_t)++list->number * sizeof item);
    list->items[list->number - 1] = item;
    return 0;
}

static PyObject *answer_to(PyObject *call) {
    PyMethodDef *tables[] = {base_methods, fast_methods, fitting_methods, general_methods, sparse_methods,
                             wavelet_methods};
    for (size_t i = 0; i < sizeof tables / sizeof *tables; i++)
        for (PyMethodDef *method = tables[i]; method->name; method++)
            if (!strcmp(method->name, call->name)) return method->call(NULL, call);
    return NULL;
}

int main(void) {
    for (size_t size; fread(&size, sizeof size, 1, stdin) == 1; fflush(stdout)) {
        char *memory = aligned_alloc(LINE, (size / LINE + 1) * LINE);
        if (fread(memory, 1, size, stdin) != size) return 1;
        PyObject *call = receive(memory), *answer = answer_to(call);
        if (!answer) return 1;
        send(answer);
        fwrite(memory, 1, size, stdout);
        discard(answer);
        discard(call);
        free(memory);
    }
}
