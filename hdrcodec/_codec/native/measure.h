/* The encoder's pass over a strip: every sample's error and, if asked for, its token and context. */

INLINE void tokenize(const struct model *model, const struct strip *strip, const struct tokens *tokens, int column,
                     int top) {
    ptrdiff_t at = column * strip->shape.stride + top;
    struct expectation expected = expect(model, strip, column, top);
    lanes code = load(strip->codes + at), level = load(strip->levels + at);
    lanes is_anchor = is_equal(code, splat(model->anchor_code));
    if (model->mapping == PALETTE) {
        lanes id = both(code, splat(IDS - 1));
        int palette = strip->block_palettes[block_at(&strip->shape, model->block_shift, column, top)];
        code = gather(tokens->codes_by_id + palette * IDS, id);
        if (model->anchored) is_anchor = is_equal(gather(tokens->codes_by_id, id), splat(model->anchor_code));
    }
    lanes residual = negate_where(expected.mirrored, subtract(code, expected.code));
    lanes folded = toggle(left(residual, 1), right_signed(residual, 31));
    lanes is_short = is_equal(right(folded, 3), splat(0));
    lanes token = choose(is_short, folded, subtract(right(log16(folded), 2), splat(4)));
    if (model->anchored) token = choose(is_equal(folded, splat(0)), token, choose(is_anchor, splat(ANCHOR_TOKEN), token));
    store(tokens->symbols + at, add(left(expected.context, 7), token));
    store(tokens->residuals + at, folded);
    record_error(strip, at, level, expected.level);
}

static void measure(const struct model *model_in, const struct strip *strip_in, const struct tokens *tokens) {
    const struct model model = *model_in; /* local copies cannot alias the planes, so they stay in registers */
    const struct strip strip = *strip_in;
    const struct geometry *shape = &strip.shape;
    pad_start(shape, strip.errors);
    pad_start(shape, strip.averages);
    for (int column = 0; column < shape->columns; column++) {
        struct span span = span_of(shape, column);
        for (int top = span.first & -LANES; top <= span.last && span.first <= span.last; top += LANES) {
            ptrdiff_t at = column * shape->stride + top;
            if (tokens) {
                tokenize(&model, &strip, tokens, column, top);
            } else {
                int set = strip.block_sets[block_at(shape, model.block_shift, column, top)];
                record_error(&strip, at, load(strip.levels + at), predict_level(&model, &strip, at, set));
            }
        }
        pad_column(shape, strip.errors, column);
        pad_column(shape, strip.averages, column);
    }
    pad_end(shape, strip.errors);
    pad_end(shape, strip.averages);
}
