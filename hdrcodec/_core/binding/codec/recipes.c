/* Recipes. The two functions for their coders give None where the kernels find no way. */
#include "call.h"
#include "reader/recipe/recipe.h"

#define PACKING "i(IIIIIIII)O"
#define FIELDS(p) \
    &p.coder, p.settings, p.settings + 1, p.settings + 2, p.settings + 3, p.settings + 4, p.settings + 5, \
        p.settings + 6, p.settings + 7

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

/* A part is a list of (type, array). */
static struct view *borrow_part(struct call *call, PyObject *arrays, hdrcodec_part *part, uint64_t *sample_bytes) {
    struct loan *loan = call->loan;
    require(loan, PyList_Check(arrays), "a part");
    const size_t count = loan->failed ? 0 : (size_t)PyList_Size(arrays);
    hdrcodec_channel *channels = hdr_allocate(&call->context, count, sizeof *channels);
    struct view *views = hdr_allocate(&call->context, count, sizeof *views);
    *part = (hdrcodec_part){.channel_count = count, .channels = channels};
    for (size_t i = 0; views && i < count && !loan->failed; i++) {
        int type = 0;
        PyObject *array = NULL;
        loan->failed = !PyArg_ParseTuple(PyList_GetItem(arrays, (Py_ssize_t)i), "iO", &type, &array);
        require(loan, type >= UINT8 && type <= SINT32, "a type");
        channels[i] = (hdrcodec_channel){.type = (hdrcodec_type)type,
                                         .sample_size = loan->failed ? 1 : (size_t)size_of_type(type)};
        views[i] = borrow_plane(call, array, false, channels[i].sample_size, &channels[i].width, &channels[i].height);
        *sample_bytes += (uint64_t)channels[i].width * channels[i].height * channels[i].sample_size;
    }
    return views;
}

/* The texts stay valid, as the caller holds the list and its bytes cannot change. */
static void borrow_entries(struct call *call, PyObject *list, hdrcodec_info *info) {
    hdrcodec_entry *it = hdr_allocate(&call->context, info->entry_count = (size_t)PyList_Size(list), sizeof *it);
    info->entries = it;
    for (Py_ssize_t i = 0, part = 0, key = 0, value = 0; it && i < PyList_Size(list) && !call->loan->failed;
         i++, it++) {
        call->loan->failed =
            !PyArg_ParseTuple(PyList_GetItem(list, i), "ny#y#", &part, &it->key.data, &key, &it->value.data, &value);
        it->part = (size_t)part, it->key.size = (size_t)key, it->value.size = (size_t)value;
    }
}

FUNCTION(follow_recipe) {
    PyObject *resources, *deflated, *arrays, *entries, *requests = NULL, *streams = NULL;
    Py_ssize_t size;
    struct call call;
    ARGUMENTS("OOO!O!n|(OO)", &resources, &deflated, &PyList_Type, &arrays, &PyList_Type, &entries, &size, &requests,
              &streams);
    start_call(&call, &loan, resources);
    hdrcodec_info info = {.part_count = (size_t)PyList_Size(arrays)};
    hdrcodec_part *parts = hdr_allocate(&call.context, info.part_count, sizeof *parts);
    struct view **channels = hdr_allocate(&call.context, info.part_count, sizeof *channels);
    info.parts = parts;
    for (size_t i = 0; channels && i < info.part_count; i++)
        channels[i] = borrow_part(&call, PyList_GetItem(arrays, (Py_ssize_t)i), &parts[i], &info.sample_bytes);
    borrow_entries(&call, entries, &info);
    const struct bytes recipe = borrow_bytes(&loan, deflated);
    struct known_streams known = {.next = NULL};
    if (requests) {
        known.next = borrow(&loan, requests, 0, false);
        known.end = known.next ? known.next + last_length(&loan) / sizeof *known.next : NULL;
        known.bytes = borrow_bytes(&loan, streams);
    }
    uint8_t *source;
    PyObject *result = new_bytes(&loan, size, &source);
    RUN(hdr_follow_recipe(&call.context, &info, channels, recipe, requests ? &known : NULL, source, (size_t)size));
    return finish_call(&call, result);
}

/* `fields` are a method and its first piece, as a recipe has them. The recipe's one part is the method's. */
static struct buffer arrange(struct recipe *recipe, struct bytes fields, size_t most) {
    struct cursor cursor = {recipe->context, fields, BAD_RECIPE};
    struct method method;
    struct recipe_piece piece;
    hdr_read_method(&cursor, CELLS, &method);
    method.part = 0;
    /* Only wavelets write to the source. For the others its size is just a limit. */
    if (method.arrangement != WAVELETS) recipe->source.limit = most;
    return hdr_read_piece(recipe, &cursor, &method, &piece) ? hdr_arrange(recipe, &piece) : (struct buffer){.size = 0};
}

FUNCTION(arrange_piece) {
    PyObject *resources, *packed, *arrays;
    Py_ssize_t size;
    unsigned long long allowance;
    struct call call;
    ARGUMENTS("OOO!Kn", &resources, &packed, &PyList_Type, &arrays, &allowance, &size);
    start_call(&call, &loan, resources);
    hdrcodec_part part;
    hdrcodec_info info = {.part_count = 1, .parts = &part};
    struct view *channels = borrow_part(&call, arrays, &part, &info.sample_bytes);
    const struct bytes fields = borrow_bytes(&loan, packed);
    uint8_t preamble[LONGEST_PREAMBLE];
    struct recipe recipe = {&call.context, &info, &channels, allowance, .source = {preamble, 0, 0, sizeof preamble}};
    struct buffer plain = {.size = 0};
    RUN(plain = arrange(&recipe, fields, (size_t)size));
    if (loan.failed || !is_fine(&call.context)) return finish_call(&call, Py_NewRef(Py_None));
    return finish_call(&call, Py_BuildValue("y#y#", preamble, (Py_ssize_t)recipe.source.size, plain.data,
                                            (Py_ssize_t)plain.size));
}

PyMethodDef recipe_methods[] = {METHOD(record_choices), METHOD(replay_choices), METHOD(follow_recipe),
                                METHOD(arrange_piece), END_OF_METHODS};
