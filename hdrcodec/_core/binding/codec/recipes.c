/* The coders of recipes. Both functions give None where the kernels find no way. */
#include "../loan.h"
#include "recipes/recipes.h"

#define PACKING "i(IIIIIIII)O"
#define FIELDS(p) \
    &p.coder, p.settings, p.settings + 1, p.settings + 2, p.settings + 3, p.settings + 4, p.settings + 5, \
        p.settings + 6, p.settings + 7

static struct bytes borrow_bytes(struct loan *loan, PyObject *object) {
    const uint8_t *data = borrow(loan, object, 0, false);
    return (struct bytes){data, last_length(loan)};
}

/* Frees the buffer. */
static PyObject *result_of(enum outcome outcome, struct buffer buffer) {
    PyObject *result = outcome == FINE        ? PyBytes_FromStringAndSize((char *)buffer.data, (Py_ssize_t)buffer.size)
                       : outcome == NO_MEMORY ? PyErr_NoMemory()
                                              : Py_NewRef(Py_None);
    hdr_recipe_free(&buffer);
    return result;
}

FUNCTION(record_choices) {
    struct packing packing = {.memory.budget = SIZE_MAX};
    PyObject *plain, *source;
    Py_ssize_t reach, limit;
    ARGUMENTS(PACKING "Onn", FIELDS(packing), &plain, &source, &reach, &limit);
    require(&loan, reach >= 0 && limit >= 0, "a negative size");
    packing.plain = borrow_bytes(&loan, plain);
    struct bytes stream = borrow_bytes(&loan, source);
    struct buffer corrections = {.limit = (size_t)limit};
    enum outcome outcome = DAMAGED;
    size_t used = 0;
    RUN(outcome = hdr_recipe_record(&packing, stream, (size_t)reach, &corrections, &used));
    PyObject *result = result_of(outcome, corrections);
    return settle(&loan, result && outcome == FINE ? Py_BuildValue("Nn", result, (Py_ssize_t)used) : result);
}

FUNCTION(replay_choices) {
    struct packing packing = {.memory.budget = SIZE_MAX};
    PyObject *plain, *recorded;
    Py_ssize_t limit;
    ARGUMENTS(PACKING "On", FIELDS(packing), &plain, &recorded, &limit);
    require(&loan, limit >= 0, "a negative size");
    packing.plain = borrow_bytes(&loan, plain);
    struct bytes corrections = borrow_bytes(&loan, recorded);
    struct buffer stream = {.limit = (size_t)limit};
    enum outcome outcome = DAMAGED;
    RUN(outcome = hdr_recipe_replay(&packing, corrections, &stream));
    return settle(&loan, result_of(outcome, stream));
}

PyMethodDef recipe_methods[] = {METHOD(record_choices), METHOD(replay_choices), END_OF_METHODS};
