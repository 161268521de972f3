/* Checks the buffers that Python passes, and reads a scan without the GIL. */
#include <Python.h>

#include "scan.h"

#define MAX_BLOCKS_ACROSS 8192
#define MAX_FACTOR 4

/* The coded data, and each component's blocks, steps and two Huffman tables. */
#define MAX_BUFFERS (1 + 4 * MAX_COMPONENTS)
#include "../../_buffers.h"

static int is_between(int value, int low, int high)
{
    return low <= value && value <= high;
}

/* Borrows that many blocks of 16-bit numbers. None leaves `numbers` as it is. */
static int read_blocks(Buffers *buffers, PyObject *object, int flags, int64_t count, void **numbers)
{
    if (object == Py_None)
        return 1;
    const Py_buffer *view = borrow(buffers, object, flags);
    if (!view || !require(view->len == 2 * BLOCK_SIZE * count, "an array has the wrong size") ||
        !require((uintptr_t)view->buf % 2 == 0, "an array is not aligned"))
        return 0;
    *numbers = view->buf;
    return 1;
}

/* None leaves the table without codes. */
static int read_table(Buffers *buffers, PyObject *object, Huffman *table, Fault *fault)
{
    if (object == Py_None)
        return 1;
    const Py_buffer *view = borrow(buffers, object, PyBUF_SIMPLE);
    if (view && !build_huffman(table, view->buf, (size_t)view->len))
        *fault = BAD_TABLE;
    return view != NULL;
}

static int read_component(Buffers *buffers, PyObject *fields, Component *component, Fault *fault)
{
    PyObject *blocks, *steps, *dc, *ac;
    void *block_numbers = NULL, *step_numbers = NULL;
    if (!PyArg_Parse(fields, "((ii)(ii)OOOO)", &component->rows, &component->columns, &component->unit_rows,
                     &component->unit_columns, &blocks, &steps, &dc, &ac) ||
        !require(is_between(component->rows, 0, MAX_BLOCKS_ACROSS) &&
                     is_between(component->columns, 0, MAX_BLOCKS_ACROSS) &&
                     is_between(component->unit_rows, 1, MAX_FACTOR) &&
                     is_between(component->unit_columns, 1, MAX_FACTOR),
                 "a component's size is out of range") ||
        !read_blocks(buffers, blocks, PyBUF_WRITABLE, (int64_t)component->rows * component->columns, &block_numbers) ||
        !read_blocks(buffers, steps, PyBUF_SIMPLE, 1, &step_numbers))
        return 0;
    component->blocks = block_numbers;
    component->steps = step_numbers;
    return read_table(buffers, dc, &component->dc, fault) && read_table(buffers, ac, &component->ac, fault);
}

/* Returns the coded data. */
static const Py_buffer *read_scan(Buffers *buffers, PyObject *arguments, Scan *scan, Fault *fault)
{
    PyObject *coded, *components;
    if (!PyArg_ParseTuple(arguments, "OO!(ii)(iiii)i", &coded, &PyTuple_Type, &components, &scan->rows,
                          &scan->columns, &scan->first, &scan->last, &scan->refines, &scan->shift,
                          &scan->restart_interval) ||
        !require(PyTuple_Size(components) <= MAX_COMPONENTS, "there are too many components") ||
        !require(is_between(scan->rows, 0, MAX_BLOCKS_ACROSS) && is_between(scan->columns, 0, MAX_BLOCKS_ACROSS),
                 "the scan's size is out of range") ||
        !require(is_between(scan->first, 0, scan->last) && scan->last < BLOCK_SIZE &&
                     is_between(scan->shift, 0, MAX_SHIFT),
                 "the band is out of range"))
        return NULL;
    scan->component_count = (int)PyTuple_Size(components);
    for (int index = 0; index < scan->component_count; index++)
        if (!read_component(buffers, PyTuple_GetItem(components, index), &scan->components[index], fault))
            return NULL;
    return borrow(buffers, coded, PyBUF_SIMPLE);
}

static PyObject *call_check_scan(PyObject *module, PyObject *arguments)
{
    (void)module;
    Buffers buffers = {.count = 0};
    Scan scan = {.component_count = 0};
    Fault fault = SOUND;
    const Py_buffer *coded = read_scan(&buffers, arguments, &scan, &fault);
    if (coded && !fault) {
        Py_BEGIN_ALLOW_THREADS
        fault = check_scan(&scan, coded->buf, (size_t)coded->len);
        Py_END_ALLOW_THREADS
    }
    release(&buffers);
    return coded ? PyLong_FromLong(fault) : NULL;
}

static PyMethodDef methods[] = {
    {"check_scan", call_check_scan, METH_VARARGS, "Read a scan of a JPEG, and give its first fault or 0."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddIntMacro(module, CORRUPT) < 0 || PyModule_AddIntMacro(module, ENDS_EARLY) < 0 ||
                   PyModule_AddIntMacro(module, BAD_RESTART) < 0 || PyModule_AddIntMacro(module, OUT_OF_RANGE) < 0 ||
                   PyModule_AddIntMacro(module, BAD_TABLE) < 0))
        Py_CLEAR(module);
    return module;
}
