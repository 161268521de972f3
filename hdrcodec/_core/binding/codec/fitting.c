/* The encoder's loops that coders share: gathering a channel, counting its values, and fitting. */
#include "../loan.h"
#include "residual/encoder/fitting.h"

static struct blocks borrow_blocks(struct loan *loan, PyObject *moments, int taps) {
    require(loan, taps >= 4 && taps <= MAX_FITTED_TAPS, "taps");
    struct blocks blocks = {.moments = borrow(loan, moments, 0, false), .taps = taps};
    if (!loan->failed) blocks.count = last_length(loan) / sizeof(float) / moment_count(taps);
    return blocks;
}

FUNCTION(fit_single) {
    PyObject *moments, *out;
    unsigned char taps;
    ARGUMENTS("ObO", &moments, &taps, &out);
    const struct blocks blocks = borrow_blocks(&loan, moments, taps);
    int32_t *weights = borrow(&loan, out, taps * sizeof *weights, true);
    RUN(fit_single(&blocks, weights));
    return DONE;
}

FUNCTION(fit_scale) {
    PyObject *moments, *choices, *prior, *out;
    unsigned char taps, count;
    ARGUMENTS("ObObOO", &moments, &taps, &choices, &count, &prior, &out);
    require(&loan, count, "count");
    const struct blocks blocks = borrow_blocks(&loan, moments, taps);
    const uint8_t *sets = borrow(&loan, choices, blocks.count, false);
    const double *first = borrow(&loan, prior, taps * sizeof *first, false);
    double *weights = borrow(&loan, out, (size_t)count * taps * sizeof *weights, true);
    RUN(fit_scale(&blocks, sets, count, first, weights));
    return DONE;
}

FUNCTION(fit_sets) {
    PyObject *moments, *training, *fixed, *weights, *choices;
    int vector;
    unsigned char taps;
    struct search search;
    struct sets sets;
    ARGUMENTS("pOb(iiiOO)OiO", &vector, &moments, &taps, &search.samples, &search.first_sets, &search.rounds,
              &training, &fixed, &weights, &sets.count, &choices);
    const struct blocks blocks = borrow_blocks(&loan, moments, taps);
    if (loan.failed) return DONE;
    search.kernels = hdr_kernels(vector);
    search.training = borrow(&loan, training, sizeof(uint32_t), false);
    search.training_count = last_length(&loan) / sizeof(uint32_t);
    search.fixed = borrow(&loan, fixed, 0, false);
    search.fixed_count = (int)(last_length(&loan) / sizeof(int32_t) / taps % MAX_SETS);
    sets.weights = borrow(&loan, weights, (size_t)MAX_SETS * taps * sizeof(int32_t), true);
    sets.of_block = borrow(&loan, choices, blocks.count, true);
    require(&loan, search.samples > 0 && search.rounds > 0 && search.training_count <= blocks.count, "search");
    require(&loan, smaller(search.first_sets, sets.count) > 0 && larger(search.first_sets, sets.count) <= MAX_SETS,
            "count");
    for (size_t i = 0; !loan.failed && i < search.training_count; i++)
        require(&loan, search.training[i] < blocks.count, "training");
    for (size_t i = 0; !loan.failed && i < blocks.count; i++) require(&loan, sets.of_block[i] < sets.count, "sets");
    if (loan.failed) return DONE;
    void *memory = PyMem_Malloc(clustering_bytes(&blocks));
    if (!memory) return settle(&loan, PyErr_NoMemory());
    RUN(fit_sets(&blocks, &search, &sets, memory));
    PyMem_Free(memory);
    return settle(&loan, PyLong_FromSsize_t(sets.count));
}

FUNCTION(fit_fast_tables) {
    PyObject *source, *contexts, *shifts, *weights, *map;
    ARGUMENTS("O(OOOO)", &source, &contexts, &shifts, &weights, &map);
    const uint32_t *counts = borrow(&loan, source, FAST_CONTEXTS * FINE_TOKENS * sizeof *counts, false);
    struct fitted_tables out;
    out.context_tables = borrow(&loan, contexts, FAST_CONTEXTS * sizeof(int32_t), true);
    out.shifts = borrow(&loan, shifts, FAST_CONTEXTS, true);
    out.token_weights = borrow(&loan, weights, FAST_CONTEXTS * FAST_TOKENS * sizeof(int32_t), true);
    out.by_symbol = borrow(&loan, map, FAST_CONTEXTS * FINE_TOKENS * sizeof(uint16_t), true);
    return settle(&loan, loan.failed ? NULL : PyLong_FromSsize_t(fit_fast_tables(counts, &out)));
}

FUNCTION(gather) {
    PyObject *source, *out;
    int vector;
    ARGUMENTS("pOO", &vector, &source, &out);
    const Py_buffer *view = borrow_view(&loan, source, PyBUF_STRIDES);
    require(&loan, view && view->ndim == 2 && view->strides[1] > 0 && view->strides[1] % view->itemsize == 0,
            "strides");
    if (loan.failed) return DONE;
    const size_t width = (size_t)view->shape[1], size = (size_t)view->itemsize, step = (size_t)view->strides[1] / size;
    char *plane = borrow(&loan, out, (size_t)view->len, true);
    const struct kernels *kernels = hdr_kernels(vector);
    RUN(for (Py_ssize_t y = 0; y < view->shape[0]; y++, plane += width * size)
            kernels->pick_plane((const char *)view->buf + y * view->strides[0], step, size, width, plane));
    return DONE;
}

FUNCTION(busy_share) {
    PyObject *source;
    unsigned short height, width, step;
    unsigned char size;
    ARGUMENTS("O(HH)bH", &source, &height, &width, &size, &step);
    require(&loan, step && (size == 1 || size == 2 || size == 4), "the step or the word size");
    const void *words = borrow(&loan, source, (size_t)height * width * size, false);
    return settle(&loan, loan.failed ? NULL : PyFloat_FromDouble(busy_share(words, height, width, size, step)));
}

FUNCTION(tally_ids) {
    PyObject *source, *out;
    unsigned short middle, flips[2];
    ARGUMENTS("OH(HH)O", &source, &middle, &flips[0], &flips[1], &out);
    require(&loan, middle == 128 || middle == IDS / 2, "middle");
    const uint16_t *ids = borrow(&loan, source, 0, false);
    size_t count = last_length(&loan) / 2, found = 0;
    int64_t *rows = borrow(&loan, out, 3 * IDS * sizeof *rows, true);
    uint32_t *histogram = PyMem_Calloc(IDS, sizeof *histogram);
    if (!histogram) return settle(&loan, PyErr_NoMemory());
    RUN(found = tally_ids(ids, count, middle, flips, histogram, &(struct tally){rows, rows + IDS, rows + 2 * IDS}));
    PyMem_Free(histogram);
    return settle(&loan, loan.failed ? NULL : PyLong_FromSsize_t((Py_ssize_t)found));
}

FUNCTION(interpolate_levels) {
    PyObject *source, *knots, *out;
    unsigned char shift;
    ARGUMENTS("ObOO", &source, &shift, &knots, &out);
    const int64_t *keys = borrow(&loan, source, sizeof *keys, false);
    const size_t count = last_length(&loan) / sizeof *keys;
    bool is_sound = !loan.failed && shift <= 32 && keys[0] >= 0 && keys[count - 1] <= UINT32_MAX;
    for (size_t i = 1; i < count && !loan.failed; i++) is_sound &= keys[i - 1] < keys[i];
    require(&loan, is_sound, "the keys");
    if (loan.failed) return DONE;
    const size_t cells = (size_t)((keys[count - 1] >> shift) - (keys[0] >> shift) + 1);
    const int32_t *rises = borrow(&loan, knots, cells * sizeof *rises, false);
    int64_t *levels = borrow(&loan, out, count * sizeof *levels, true);
    RUN(interpolate_levels(keys, count, shift, rises, levels));
    return DONE;
}

FUNCTION(curve_saving) {
    PyObject *source, *id_list, *level_list;
    unsigned short height, width, step;
    ARGUMENTS("O(HH)HOO", &source, &height, &width, &step, &id_list, &level_list);
    const uint16_t *ids = borrow(&loan, source, 2 * (size_t)height * width, false);
    const int64_t *present = borrow(&loan, id_list, sizeof *present, false);
    const size_t count = last_length(&loan) / sizeof *present;
    const int64_t *levels = borrow(&loan, level_list, count * sizeof *levels, false);
    require(&loan, step && count <= IDS, "step");
    uint16_t *ranks = PyMem_Calloc(IDS, sizeof *ranks);
    if (!ranks) return settle(&loan, PyErr_NoMemory());
    double saving = 0;
    RUN(for (size_t i = 0; i < count; i++) ranks[(uint16_t)present[i]] = (uint16_t)i;
        saving = curve_saving(ids, height, width, step, ranks, levels, count));
    PyMem_Free(ranks);
    return settle(&loan, loan.failed ? NULL : PyFloat_FromDouble(saving));
}

FUNCTION(find_common) {
    PyObject *source, *out;
    ARGUMENTS("OO", &source, &out);
    const int64_t *counts = borrow(&loan, source, 0, false);
    const size_t count = last_length(&loan) / sizeof *counts;
    bool *is_common = borrow(&loan, out, count, true);
    double *room = PyMem_Malloc(3 * (count + 1) * sizeof *room), bits = 0;
    if (!room) return settle(&loan, PyErr_NoMemory());
    RUN(bits = find_common(counts, count, room, is_common));
    PyMem_Free(room);
    return settle(&loan, loan.failed ? NULL : PyFloat_FromDouble(bits));
}

FUNCTION(clear_rare_blocks) {
    PyObject *source, *table, *out;
    unsigned short height, width, across;
    unsigned char rows, shift;
    ARGUMENTS("O(HH)O(bbH)O", &source, &height, &width, &table, &rows, &shift, &across, &out);
    require(&loan, rows && shift < 16 && (width + 2 * rows - 3) >> shift < across, "the blocks");
    if (loan.failed) return DONE;
    const uint16_t *ids = borrow(&loan, source, 2 * (size_t)height * width, false);
    const bool *is_rare = borrow(&loan, table, IDS, false);
    uint8_t *flags = borrow(&loan, out, (size_t)covering(height, rows) * across, true);
    RUN(clear_rare_blocks(ids, height, width, is_rare, rows, shift, across, flags));
    return DONE;
}

FUNCTION(identify) {
    PyObject *source, *ids_out, *values_out;
    ARGUMENTS("OOO", &source, &ids_out, &values_out);
    const uint32_t *samples = borrow(&loan, source, 0, false);
    size_t count = last_length(&loan) / 4;
    uint16_t *ids = borrow(&loan, ids_out, count * 2, true);
    uint32_t *values = borrow(&loan, values_out, 0, true);
    size_t limit = last_length(&loan) / 4;
    require(&loan, limit <= IDS, "values");
    ptrdiff_t found = 0;
    RUN(found = identify(samples, count, limit, ids, values));
    return settle(&loan, loan.failed ? NULL : PyLong_FromSsize_t(found));
}

PyMethodDef fitting_methods[] = {
    METHOD(fit_single),   METHOD(fit_scale),   METHOD(fit_sets),          METHOD(fit_fast_tables),
    METHOD(gather),       METHOD(tally_ids),   METHOD(identify),          METHOD(interpolate_levels),
    METHOD(curve_saving), METHOD(find_common), METHOD(clear_rare_blocks), METHOD(busy_share),
    END_OF_METHODS,
};
