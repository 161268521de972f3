/* The dataclasses of _residual/general/kernels.py as the kernels' structs. */
static uint32_t *borrow_planes(struct loan *loan, PyObject *object, const struct geometry *shape, size_t count) {
    uint32_t *cells = borrow(loan, object, count * shape->size * sizeof *cells, true);
    return cells ? cells + MARGIN * STRIDE + MARGIN : NULL;
}

static struct geometry checked_geometry(struct loan *loan, int rows, int width) {
    require(loan, rows >= 1 && rows <= MAX_ROWS && width >= 1 && width <= 1 << 16, "the strip's size");
    return loan->failed ? geometry_of(1, 1) : geometry_of(rows, width);
}

static uint32_t *planes_field(struct loan *loan, PyObject *owner, const char *name, const struct geometry *shape,
                              size_t count) {
    PyObject *value = field(loan, owner, name);
    uint32_t *planes = value ? borrow_planes(loan, value, shape, count) : NULL;
    Py_XDECREF(value);
    return planes;
}

static void borrow_strip(struct loan *loan, PyObject *plane, struct strip *strip) {
    int rows = (int)number_field(loan, plane, "rows"), width = (int)number_field(loan, plane, "width");
    const struct geometry *shape = &strip->shape;
    strip->shape = checked_geometry(loan, rows, width);
    strip->codes = planes_field(loan, plane, "codes", shape, 1);
    strip->levels = planes_field(loan, plane, "state", shape, 2);
    strip->averages = planes_field(loan, plane, "averages", shape, 1);
    require(loan, strip->codes && strip->levels && strip->averages, "a plane is missing");
    strip->errors = loan->failed ? NULL : strip->levels + shape->size;
    strip->guide = planes_field(loan, plane, "guide", shape, 1);
    strip->divisors = planes_field(loan, plane, "divisors", shape, 1);
    const char *names[2] = {"first_reference", "second_reference"};
    for (strip->references = 0; strip->references < 2; strip->references++) {
        const uint32_t *state = planes_field(loan, plane, names[strip->references], shape, 2);
        if (!state) break;
        strip->reference_levels[strip->references] = state;
        strip->reference_errors[strip->references] = state + shape->size;
    }
}

static size_t borrow_mapping(struct loan *loan, PyObject *predictor, struct model *model) {
    uint32_t mapping = number_field(loan, predictor, "mapping");
    require(loan, mapping >= PALETTE && mapping <= RATIO, "mapping");
    model->mapping = loan->failed ? DIRECT : (enum mapping)mapping;
    model->anchored = number_field(loan, predictor, "anchored") != 0;
    model->anchor_code = number_field(loan, predictor, "anchor_code");
    model->anchor_level = number_field(loan, predictor, "anchor_level");
    if (model->mapping == RATIO) model->levels = buffer_field(loan, predictor, "levels", 256 * sizeof(uint32_t));
    if (model->mapping != PALETTE) return 1;
    model->levels = buffer_field(loan, predictor, "levels", sizeof(uint32_t));
    model->code_count = (uint32_t)(last_length(loan) / sizeof(uint32_t));
    model->level_count = number_field(loan, predictor, "level_count");
    require(loan, model->level_count >= 1 && model->level_count <= 1 << 20, "level_count");
    model->positions = buffer_field(loan, predictor, "positions", model->level_count * sizeof(uint32_t));
    return loan->failed ? 0 : last_length(loan) / sizeof(uint32_t) / model->level_count;
}

static void borrow_plane(struct loan *loan, PyObject *predictor, PyObject *plane, struct model *model,
                         struct strip *strip, size_t *palettes) {
    memset(model, 0, sizeof *model);
    borrow_strip(loan, plane, strip);
    *palettes = borrow_mapping(loan, predictor, model);
    require(loan, model->mapping != RATIO || strip->divisors, "divisors");
    const uint32_t *scale_weights = buffer_field(loan, predictor, "scale_weights", SCALE_TAPS * sizeof(uint32_t));
    const size_t sets = last_length(loan) / (SCALE_TAPS * sizeof(uint32_t));
    const uint32_t *weights =
        buffer_field(loan, predictor, "weights", sets * (size_t)tap_count(strip->guide, strip->references) * 4);
    require(loan, sets <= MAX_SETS, "sets");
    if (!loan->failed) adopt_weights(model, weights, scale_weights, (int)sets, strip->guide, strip->references);
    model->block_shift = (int)number_field(loan, predictor, "block_shift");
    require(loan, model->block_shift >= 1 && model->block_shift <= MAX_BLOCK_SHIFT, "block_shift");
    size_t blocks = loan->failed ? 0 : block_count(&strip->shape, model->block_shift);
    strip->block_sets = buffer_field(loan, plane, "block_sets", blocks);
    strip->block_palettes = buffer_field(loan, plane, "block_palettes", blocks);
    for (size_t i = 0; i < blocks && !loan->failed; i++)
        require(loan, strip->block_sets[i] < model->sets && strip->block_palettes[i] < *palettes, "a block's choice");
}
