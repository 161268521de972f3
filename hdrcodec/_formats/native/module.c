/* The Python face of the kernels; `_native.pyi` documents it. Row counts come from buffer lengths. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernels.h"

static size_t count_rows(const Py_buffer *buffer, Py_ssize_t row_size) {
    return row_size > 0 ? (size_t)(buffer->len / row_size) : 0;
}

static PyObject *decode_scanlines(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer data, image;
    unsigned short width, first;
    int flat;
    if (!PyArg_ParseTuple(arguments, "y*w*HHp", &data, &image, &width, &first, &flat)) return NULL;
    size_t row = first, rows = count_rows(&image, 4 * width), row_size = 4 * (size_t)width;
    const uint8_t *start = data.buf, *done = start;
    Input input = {start, start + data.len};
    ScanlineStatus status = SCANLINE_DONE;
    Py_BEGIN_ALLOW_THREADS
    for (; row < rows; row++) {
        uint8_t *scanline = (uint8_t *)image.buf + row * row_size;
        status = radiance_decode(&input, scanline, row ? scanline - row_size : NULL, width, flat);
        if (status != SCANLINE_DONE) break;
        done = input.next;
    }
    Py_END_ALLOW_THREADS
    Py_ssize_t used = done - start;
    PyBuffer_Release(&data);
    PyBuffer_Release(&image);
    return Py_BuildValue("nnO", (Py_ssize_t)row, used, status == SCANLINE_CORRUPT ? Py_True : Py_False);
}

static PyObject *encode_scanlines(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer image;
    unsigned short width;
    if (!PyArg_ParseTuple(arguments, "y*H", &image, &width)) return NULL;
    size_t rows = count_rows(&image, 4 * width);
    uint8_t *start = PyMem_Calloc(rows, radiance_bound(width)), *end = start;
    Py_BEGIN_ALLOW_THREADS
    for (size_t row = 0; start && row < rows; row++)
        end = radiance_encode((const uint8_t *)image.buf + row * 4 * width, width, end);
    Py_END_ALLOW_THREADS
    PyObject *result = start ? PyBytes_FromStringAndSize((const char *)start, end - start) : PyErr_NoMemory();
    PyMem_Free(start);
    PyBuffer_Release(&image);
    return result;
}

static PyObject *unfilter_rows(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer band;
    Py_ssize_t row_size;
    unsigned char pixel_size;
    if (!PyArg_ParseTuple(arguments, "w*nb", &band, &row_size, &pixel_size)) return NULL;
    bool valid = true;
    Py_BEGIN_ALLOW_THREADS
    for (size_t index = 1; valid && index < count_rows(&band, row_size); index++) {
        uint8_t *row = (uint8_t *)band.buf + index * (size_t)row_size;
        valid = png_unfilter(row, row - row_size, (size_t)row_size - 1, pixel_size);
    }
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&band);
    return PyBool_FromLong(valid);
}

static PyObject *filter_rows(PyObject *module, PyObject *arguments) {
    (void)module;
    Py_buffer band;
    Py_ssize_t row_size;
    unsigned char pixel_size;
    if (!PyArg_ParseTuple(arguments, "w*nb", &band, &row_size, &pixel_size)) return NULL;
    Py_BEGIN_ALLOW_THREADS
    for (size_t count = count_rows(&band, row_size); count > 1; count--) {
        uint8_t *row = (uint8_t *)band.buf + (count - 1) * (size_t)row_size;
        png_filter(row, row - row_size, (size_t)row_size - 1, pixel_size);
    }
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&band);
    return Py_BuildValue("");
}

static PyMethodDef methods[] = {
    {"decode_scanlines", decode_scanlines, METH_VARARGS, NULL},
    {"encode_scanlines", encode_scanlines, METH_VARARGS, NULL},
    {"unfilter_rows", unfilter_rows, METH_VARARGS, NULL},
    {"filter_rows", filter_rows, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&definition); }
