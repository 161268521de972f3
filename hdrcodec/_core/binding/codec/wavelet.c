/* The wavelet encoder's steps, each on one strip. */
#include "../loan.h"
#include "residual/tile.h"
#include "residual/wavelet/encoder/strips.h"

/* What every step starts from. */
struct step {
    struct context context;
    struct wavelet_strip strip;
    struct wavelet_model model;
    size_t bands; /* coded ones, of all components */
};

/* `strip` is (vector, rows, width, components, coefficients, guides or None). */
static void borrow_strip(struct loan *loan, PyObject *strip, bool writes_guides, struct step *step) {
    PyObject *coefficients = NULL, *guides = Py_None;
    int vector = 0, rows = 0, width = 0, components = 0;
    loan->failed |= !PyArg_ParseTuple(strip, "piiiOO", &vector, &rows, &width, &components, &coefficients, &guides);
    require(loan, rows > 0 && rows <= MAX_ROWS && width > 0 && width <= MAX_TILE_SIDE, "the strip");
    require(loan, components == 1 || components == COLOURS, "components");
    *step = (struct step){.context = {hdr_kernels(vector), .memory.budget = SIZE_MAX}};
    if (loan->failed) return;
    const size_t size = (size_t)components * sizeof(uint32_t);
    step->strip = (struct wavelet_strip){step->context.kernels, hdr_pyramid(rows, width), .components = components};
    step->strip.coefficients = borrow(loan, coefficients, size * step->strip.shape.size, true);
    if (guides != Py_None)
        step->strip.guides = borrow(loan, guides, size * step->strip.shape.guide_size, writes_guides);
    step->bands = (size_t)components * CODED_BANDS;
}

/* `model` is (step, bands). Each context is given a table of its own. */
static void borrow_model(struct loan *loan, PyObject *strip, PyObject *model, struct step *step) {
    PyObject *bands = NULL;
    borrow_strip(loan, strip, false, step);
    if (!loan->failed) loan->failed = !PyArg_ParseTuple(model, "IO", &step->model.step, &bands);
    step->model.components = step->strip.components;
    step->model.bands = borrow(loan, bands, step->bands * sizeof(struct band_model), false);
    step->model.table_count = WAVELET_CONTEXTS;
}

/* `planes` has one array for each component. */
static struct strip_levels borrow_levels(struct loan *loan, PyObject *planes, bool is_written,
                                         const struct step *step) {
    const size_t size = (size_t)step->strip.shape.rows * (size_t)step->strip.shape.width * sizeof(uint16_t);
    struct strip_levels levels = {{NULL}};
    require(loan, PyList_Size(planes) == step->strip.components, "levels");
    for (int i = 0; !loan->failed && i < step->strip.components; i++)
        levels.planes[i] = borrow(loan, PyList_GetItem(planes, i), size, is_written);
    return levels;
}

static PyObject *finish_step(struct loan *loan, struct step *step) {
    hdr_release(&step->context, (struct memory){.last_block = NULL});
    return settle(loan, is_fine(&step->context) ? Py_NewRef(Py_None) : PyErr_NoMemory());
}

FUNCTION(wavelet_sizes) {
    int rows, width;
    ARGUMENTS("ii", &rows, &width);
    require(&loan, rows > 0 && rows <= MAX_ROWS && width > 0 && width <= MAX_TILE_SIDE, "the strip");
    if (loan.failed) return DONE;
    const struct pyramid shape = hdr_pyramid(rows, width);
    return Py_BuildValue("nn", (Py_ssize_t)shape.size, (Py_ssize_t)shape.guide_size);
}

FUNCTION(wavelet_analyse) {
    PyObject *strip, *planes;
    struct step step;
    ARGUMENTS("OO!", &strip, &PyList_Type, &planes);
    borrow_strip(&loan, strip, false, &step);
    const struct strip_levels levels = borrow_levels(&loan, planes, false, &step);
    RUN(analyse_levels(&step.context, &step.strip, &levels));
    return finish_step(&loan, &step);
}

FUNCTION(wavelet_guide) {
    PyObject *strip, *base, *chosen, *tables;
    struct step step;
    ARGUMENTS("OOOO", &strip, &base, &chosen, &tables);
    borrow_strip(&loan, strip, true, &step);
    const struct pyramid *shape = &step.strip.shape;
    const size_t count = (size_t)step.strip.components;
    const Py_buffer *view = borrow_view(&loan, base, PyBUF_STRIDES);
    const uint8_t *components = borrow(&loan, chosen, count, false);
    const uint32_t *levels = borrow(&loan, tables, count * 256 * sizeof *levels, false);
    require(&loan,
            view && step.strip.guides && view->ndim == 3 && view->itemsize == 1 && view->shape[0] == shape->rows &&
                view->shape[1] == shape->width &&
                (view->shape[2] == 1 || (view->shape[2] == 3 && view->strides[2] == 1)),
            "the base");
    if (loan.failed) return DONE;
    struct guide_source source = {view->buf, view->strides[0], view->strides[1],
                                  .base_components = (int)view->shape[2]};
    for (size_t i = 0; i < count; i++) {
        source.components[i] = components[i], source.tables[i] = levels + 256 * i;
        require(&loan, components[i] < source.base_components, "components");
    }
    RUN(hdr_transform_guides(&step.context, &source, shape, (int)count, (uint32_t *)step.strip.guides));
    return finish_step(&loan, &step);
}

FUNCTION(wavelet_prediction_moments) {
    PyObject *strip, *model, *out;
    struct step step;
    ARGUMENTS("OOO", &strip, &model, &out);
    borrow_model(&loan, strip, model, &step);
    double *moments = borrow(&loan, out, step.bands * PREDICTION_MOMENTS * sizeof *moments, true);
    RUN(measure_prediction(&step.strip, &step.model, moments));
    return finish_step(&loan, &step);
}

FUNCTION(wavelet_quantise) {
    PyObject *strip, *model, *shares, *out;
    struct step step;
    ARGUMENTS("OOOO", &strip, &model, &shares, &out);
    borrow_model(&loan, strip, model, &step);
    const float *roundings = borrow(&loan, shares, step.bands * sizeof *roundings, false);
    uint32_t *counts = borrow(&loan, out, step.bands * sizeof *counts, true);
    for (size_t i = 0; !loan.failed && i < step.bands; i++)
        require(&loan, step_of(&step.model, &step.model.bands[i]), "a step");
    RUN(quantise_bands(&step.context, &step.strip, &step.model, roundings, counts));
    return finish_step(&loan, &step);
}

FUNCTION(wavelet_scale_moments) {
    PyObject *strip, *model, *out;
    struct step step;
    ARGUMENTS("OOO", &strip, &model, &out);
    borrow_model(&loan, strip, model, &step);
    double *moments = borrow(&loan, out, step.bands * SCALE_MOMENTS * sizeof *moments, true);
    RUN(measure_scales(&step.context, &step.strip, &step.model, moments));
    return finish_step(&loan, &step);
}

static uint16_t *borrow_symbols(struct loan *loan, PyObject *array, const struct step *step) {
    return borrow(loan, array, (size_t)step->strip.components * step->strip.shape.size * sizeof(uint16_t), true);
}

FUNCTION(wavelet_symbols) {
    PyObject *strip, *model, *symbols_out, *counts_out;
    struct step step;
    ARGUMENTS("OOOO", &strip, &model, &symbols_out, &counts_out);
    borrow_model(&loan, strip, model, &step);
    uint16_t *symbols = borrow_symbols(&loan, symbols_out, &step);
    uint32_t *counts = borrow(&loan, counts_out, SYMBOLS * sizeof *counts, true);
    RUN(find_symbols(&step.context, &step.strip, &step.model, symbols, counts));
    return finish_step(&loan, &step);
}

FUNCTION(wavelet_write) {
    PyObject *strip, *model, *found, *shares;
    struct step step;
    ARGUMENTS("OOOO", &strip, &model, &found, &shares);
    borrow_model(&loan, strip, model, &step);
    const uint16_t *symbols = borrow_symbols(&loan, found, &step);
    const uint32_t *frequencies = borrow(&loan, shares, SYMBOLS * sizeof *frequencies, false);
    if (loan.failed) return DONE;
    uint8_t *room = PyMem_Malloc(wavelet_capacity(&step.strip)), *start = NULL;
    if (!room) return settle(&loan, PyErr_NoMemory());
    uint8_t *end = room + wavelet_capacity(&step.strip);
    RUN(start = write_bands(&step.strip, &step.model, symbols, frequencies, end));
    PyObject *stream = PyBytes_FromStringAndSize((const char *)start, end - start);
    PyMem_Free(room);
    return settle(&loan, stream);
}

FUNCTION(wavelet_synthesise) {
    PyObject *strip, *model, *planes;
    int last;
    struct step step;
    ARGUMENTS("OOiO!", &strip, &model, &last, &PyList_Type, &planes);
    borrow_model(&loan, strip, model, &step);
    const struct strip_levels levels = borrow_levels(&loan, planes, true, &step);
    RUN(synthesise_levels(&step.context, &step.strip, &step.model, last, &levels));
    return finish_step(&loan, &step);
}

FUNCTION(wavelet_radiance) {
    PyObject *source, *out;
    int vector;
    ARGUMENTS("pOO", &vector, &source, &out);
    const uint32_t *words = borrow(&loan, source, 0, false);
    const size_t count = last_length(&loan) / sizeof *words / COLOURS;
    uint8_t *planes = borrow(&loan, out, 4 * count, true);
    RUN(words_to_radiance(hdr_kernels(vector), words, count, planes));
    return DONE;
}

PyMethodDef wavelet_methods[] = {
    METHOD(wavelet_sizes),
    METHOD(wavelet_analyse),
    METHOD(wavelet_guide),
    METHOD(wavelet_prediction_moments),
    METHOD(wavelet_quantise),
    METHOD(wavelet_scale_moments),
    METHOD(wavelet_symbols),
    METHOD(wavelet_write),
    METHOD(wavelet_synthesise),
    METHOD(wavelet_radiance),
    END_OF_METHODS,
};
