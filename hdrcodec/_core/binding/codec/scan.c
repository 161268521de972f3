#include "../loan.h"
#include "core.h"

enum { MAX_BLOCKS_ACROSS = 8192, MAX_FACTOR = 4 };

static bool is_between(int value, int low, int high) { return low <= value && value <= high; }

static void *borrow_blocks(struct loan *loan, PyObject *object, size_t count, bool writable) {
    void *numbers = object == Py_None ? NULL : borrow(loan, object, 2 * BLOCK_SIZE * count, writable);
    require(loan, (uintptr_t)numbers % 2 == 0, "an array is not aligned");
    return numbers;
}

/* None leaves the table without codes. */
static bool borrow_table(struct loan *loan, PyObject *object, Huffman *table) {
    const uint8_t *definition = object == Py_None ? NULL : borrow(loan, object, 0, false);
    return !definition || build_huffman(table, definition, last_length(loan));
}

static bool borrow_component(struct loan *loan, PyObject *fields, Component *it) {
    PyObject *blocks, *steps, *dc, *ac;
    loan->failed = loan->failed || !PyArg_Parse(fields, "((ii)(ii)OOOO)", &it->rows, &it->columns, &it->unit_rows,
                                                &it->unit_columns, &blocks, &steps, &dc, &ac);
    require(loan, is_between(it->rows, 0, MAX_BLOCKS_ACROSS) && is_between(it->columns, 0, MAX_BLOCKS_ACROSS) &&
                      is_between(it->unit_rows, 1, MAX_FACTOR) && is_between(it->unit_columns, 1, MAX_FACTOR),
            "a component's size is out of range");
    if (loan->failed) return true;
    it->blocks = borrow_blocks(loan, blocks, (size_t)it->rows * (size_t)it->columns, true);
    it->steps = borrow_blocks(loan, steps, 1, false);
    return borrow_table(loan, dc, &it->dc) && borrow_table(loan, ac, &it->ac);
}

FUNCTION(check_scan) {
    PyObject *coded, *components;
    Scan scan = {.component_count = 0};
    ARGUMENTS("OO!(ii)(iiii)i", &coded, &PyTuple_Type, &components, &scan.rows, &scan.columns, &scan.first,
              &scan.last, &scan.refines, &scan.shift, &scan.restart_interval);
    scan.component_count = (int)PyTuple_Size(components);
    require(&loan, scan.component_count <= MAX_COMPONENTS && is_between(scan.rows, 0, MAX_BLOCKS_ACROSS) &&
                       is_between(scan.columns, 0, MAX_BLOCKS_ACROSS) && is_between(scan.first, 0, scan.last) &&
                       scan.last < BLOCK_SIZE && is_between(scan.shift, 0, MAX_SHIFT),
            "the scan is out of range");
    Fault fault = SOUND;
    for (int i = 0; !loan.failed && i < scan.component_count; i++)
        if (!borrow_component(&loan, PyTuple_GetItem(components, i), &scan.components[i])) fault = BAD_TABLE;
    const uint8_t *bytes = borrow(&loan, coded, 0, false);
    RUN(fault = fault ? fault : check_scan(&scan, bytes, last_length(&loan)));
    return settle(&loan, PyLong_FromLong(fault));
}

PyMethodDef scan_methods[] = {METHOD(check_scan), END_OF_METHODS};
