/* The encoder's passes over a strip. */

/* The errors of the columns from `start` up to `stop`, as if the strip began there. */
static void measure(const struct model *model_in, const struct strip *strip_in, int start, int stop) {
    const struct model model = *model_in; /* local copies cannot alias the planes, so they stay in registers */
    const struct strip strip = *strip_in;
    const struct geometry *shape = &strip.shape;
    pad_start(strip.errors + start * STRIDE);
    pad_start(strip.averages + start * STRIDE);
    for (int column = start; column < stop; column++) {
        struct span span = span_of(shape, column);
        for (int top = span.first & -LANES; top <= span.last && span.first <= span.last; top += LANES) {
            ptrdiff_t at = column * STRIDE + top;
            int set = strip.block_sets[block_at(shape, model.block_shift, column, top)];
            record_error(&strip, at, load(strip.levels + at), predict_level(&model, &strip, at, set));
        }
        pad_column(shape, strip.errors, column);
        pad_column(shape, strip.averages, column);
    }
    if (stop == shape->columns) pad_end(shape, strip.errors);
}

INLINE void tokenize_group(const struct model *model, const struct strip *strip, const struct tokens *tokens,
                           int column, int top, const struct expectation *expected) {
    ptrdiff_t at = column * STRIDE + top;
    PREFETCH(strip->codes + at + AHEAD);
    PREFETCH(strip->levels + at + AHEAD);
    lanes code = load(strip->codes + at);
    if (model->mapping == PALETTE)
        code = gather(tokens->codes_by_id + expected->palette * IDS, both(code, splat(IDS - 1)));
    lanes residual = negate_where(expected->mirrored, subtract(code, expected->code));
    lanes folded = toggle(left(residual, 1), right_signed(residual, 31));
    lanes is_short = is_equal(right(folded, 3), splat(0));
    lanes token = choose(is_short, folded, subtract(right(log16(folded), 2), splat(4)));
    if (model->anchored) {
        lanes is_anchor = is_equal(load(strip->codes + at), splat(tokens->anchor_id));
        token = choose(is_equal(folded, splat(0)), token, choose(is_anchor, splat(ANCHOR_TOKEN), token));
    }
    PREFETCH(tokens->symbols + at + AHEAD);
    PREFETCH(tokens->residuals + at + AHEAD);
    store(tokens->symbols + at, add(left(expected->context, 7), token));
    store(tokens->residuals + at, folded);
    record_error(strip, at, load(strip->levels + at), expected->level);
}

/* Every sample's error, token and context. */
static void tokenize(const struct model *model_in, const struct strip *strip_in, const struct tokens *tokens_in) {
    const struct model model = *model_in;
    const struct strip strip = *strip_in;
    const struct tokens tokens = *tokens_in;
    const struct geometry *shape = &strip.shape;
    struct expectation expected[MAX_GROUPS];
    pad_start(strip.errors);
    pad_start(strip.averages);
    for (int column = 0; column < shape->columns; column++) {
        struct span span = span_of(shape, column);
        int first = span.first / LANES, last = span.first <= span.last ? span.last / LANES : -1;
        expect(&model, &strip, column, first, last, expected);
        for (int group = first; group <= last; group++)
            tokenize_group(&model, &strip, &tokens, column, group * LANES, &expected[group]);
        const uint32_t *symbols = tokens.symbols + column * STRIDE;
#pragma GCC unroll 8
        for (int row = span.first; row <= span.last; row++) tokens.counts[symbols[row]]++;
        pad_column(shape, strip.errors, column);
        pad_column(shape, strip.averages, column);
    }
}
