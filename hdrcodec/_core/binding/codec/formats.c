/* Row counts come from the buffers' lengths. */
#include "../loan.h"
#include "core.h"

static size_t last_rows(const struct loan *loan, Py_ssize_t row_size) {
    return row_size > 0 ? last_length(loan) / (size_t)row_size : 0;
}

FUNCTION(decode_scanlines) {
    PyObject *data, *image;
    unsigned short width, first;
    int flat;
    ARGUMENTS("OOHHp", &data, &image, &width, &first, &flat);
    const uint8_t *start = borrow(&loan, data, 0, false), *done = start;
    Input input = {start, start + last_length(&loan)};
    uint8_t *scanlines = borrow(&loan, image, 0, true);
    size_t row = first, size = 4 * (size_t)width, rows = last_rows(&loan, 4 * width);
    ScanlineStatus status = SCANLINE_DONE;
    RUN(for (; row < rows; row++, done = input.next) {
        uint8_t *scanline = scanlines + row * size;
        status = radiance_decode(&input, scanline, row ? scanline - size : NULL, width, flat);
        if (status != SCANLINE_DONE) break;
    });
    PyObject *corrupt = status == SCANLINE_CORRUPT ? Py_True : Py_False;
    return settle(&loan, Py_BuildValue("nnO", (Py_ssize_t)row, (Py_ssize_t)(done - start), corrupt));
}

FUNCTION(encode_scanlines) {
    PyObject *image;
    unsigned short width;
    ARGUMENTS("OH", &image, &width);
    const uint8_t *scanlines = borrow(&loan, image, 0, false);
    size_t rows = last_rows(&loan, 4 * width);
    uint8_t *start = PyMem_Calloc(rows, radiance_bound(width)), *end = start;
    if (!start) return settle(&loan, PyErr_NoMemory());
    RUN(for (size_t row = 0; row < rows; row++) end = radiance_encode(scanlines + row * 4 * width, width, end));
    PyObject *result = PyBytes_FromStringAndSize((const char *)start, end - start);
    PyMem_Free(start);
    return settle(&loan, result);
}

FUNCTION(unfilter_rows) {
    PyObject *band;
    Py_ssize_t size;
    unsigned char pixel_size;
    ARGUMENTS("Onb", &band, &size, &pixel_size);
    uint8_t *rows = borrow(&loan, band, 0, true);
    bool valid = true;
    RUN(for (size_t i = 1; valid && i < last_rows(&loan, size); i++)
            valid = png_unfilter(rows + i * size, rows + (i - 1) * size, (size_t)size - 1, pixel_size));
    return settle(&loan, PyBool_FromLong(valid));
}

FUNCTION(filter_rows) {
    PyObject *band;
    Py_ssize_t size;
    unsigned char pixel_size;
    ARGUMENTS("Onb", &band, &size, &pixel_size);
    uint8_t *rows = borrow(&loan, band, 0, true);
    RUN(for (size_t i = last_rows(&loan, size); i > 1; i--)
            png_filter(rows + (i - 1) * size, rows + (i - 2) * size, (size_t)size - 1, pixel_size));
    return DONE;
}

PyMethodDef format_methods[] = {
    METHOD(decode_scanlines), METHOD(encode_scanlines), METHOD(unfilter_rows), METHOD(filter_rows), END_OF_METHODS,
};
