/* Decoding one plane of a strip. Row y reads through rANS state y mod 32. */

enum { STATE_GROUPS = STATES / LANES };

INLINE lanes low_bits(lanes count) { return subtract(left_each(splat(1), count), splat(1)); }

INLINE lanes refill(lanes state, const uint8_t **bytes) {
    lanes hungry = is_equal(right(state, 16), splat(0));
    return choose(hungry, either(left(state, 16), take_words(hungry, bytes)), state);
}

INLINE lanes read_token(const struct stream *stream, lanes table, lanes active, lanes *state, const uint8_t **bytes) {
    lanes slot = both(*state, splat(SLOTS - 1));
    lanes token = both(gather_bytes(stream->slots, add(left(table, PROBABILITY_BITS), slot)), splat(TOKENS - 1));
    lanes interval = gather(stream->intervals, add(left(table, 7), token));
    lanes frequency = add(both(interval, splat(0xFFFF)), splat(1));
    lanes next = add(times(frequency, right(*state, PROBABILITY_BITS)), subtract(slot, right(interval, 16)));
    *state = refill(choose(active, next, *state), bytes);
    return both(token, active);
}

INLINE lanes read_bits(lanes count, lanes *state, const uint8_t **bytes) {
    lanes value = both(*state, low_bits(count));
    *state = refill(right_each(*state, count), bytes);
    return value;
}

INLINE lanes extra_bits(lanes token) {
    lanes has_extra = both(is_less(splat(7), token), is_less(token, splat(ANCHOR_TOKEN)));
    return both(has_extra, subtract(right(token, 2), splat(1)));
}

INLINE lanes code_of(const struct model *model, const struct expectation *expected, lanes token, lanes extra) {
    lanes leading = left_each(either(both(token, splat(3)), splat(4)), extra_bits(token));
    lanes folded = choose(is_less(token, splat(8)), token, either(leading, extra));
    lanes residual = toggle(right(folded, 1), subtract(splat(0), both(folded, splat(1))));
    lanes code = add(expected->code, negate_where(expected->mirrored, residual));
    return choose(is_less(token, splat(ANCHOR_TOKEN)), code, splat(model->anchor_code));
}

INLINE lanes level_of(const struct model *model, const struct strip *strip, ptrdiff_t at, lanes code) {
    if (model->mapping == DIRECT) return code;
    if (model->mapping == PALETTE) return gather(model->levels, code);
    return right_signed(times(code, gather(model->levels, both(load(strip->divisors + at), splat(255)))), 8);
}

/* A column holds all its tokens, then up to 16 extra bits of each, then the rest of them. */
INLINE const uint8_t *decode_column(const struct model *model, const struct strip *strip, const struct stream *stream,
                                    int column, lanes states[STATE_GROUPS], const uint8_t *bytes) {
    struct span span = span_of(&strip->shape, column);
    int first = span.first / LANES, last = span.first <= span.last ? span.last / LANES : -1;
    struct expectation expected[MAX_GROUPS];
    lanes tokens[MAX_GROUPS], extras[MAX_GROUPS], any_long = splat(0);
    expect(model, strip, column, first, last, expected);
    for (int group = first; group <= last; group++) tokens[group] = gather(stream->tables, expected[group].context);
    for (int group = first; group <= last; group++) {
        lanes active = inside(span, group * LANES);
        tokens[group] = read_token(stream, tokens[group], active, &states[group & (STATE_GROUPS - 1)], &bytes);
    }
    for (int group = first; group <= last; group++) {
        lanes count = extra_bits(tokens[group]);
        extras[group] = read_bits(lesser(count, splat(16)), &states[group & (STATE_GROUPS - 1)], &bytes);
        any_long = either(any_long, is_less(splat(16), count));
    }
    for (int group = first; any(any_long) && group <= last; group++) {
        lanes count = greater(subtract(extra_bits(tokens[group]), splat(16)), splat(0));
        extras[group] = either(extras[group], left(read_bits(count, &states[group & (STATE_GROUPS - 1)], &bytes), 16));
    }
    for (int group = first; group <= last; group++) {
        lanes code = code_of(model, &expected[group], tokens[group], extras[group]);
        if (model->mapping == PALETTE) code = lesser_unsigned(code, splat(model->code_count - 1));
        store(strip->codes + column * STRIDE + group * LANES, code);
    }
    for (int group = first; group <= last; group++) {
        ptrdiff_t at = column * STRIDE + group * LANES;
        lanes level = level_of(model, strip, at, load(strip->codes + at));
        PREFETCH(strip->codes + at + AHEAD);
        PREFETCH(strip->levels + at + AHEAD);
        store(strip->levels + at, level);
        record_error(strip, at, level, expected[group].level);
    }
    return bytes;
}

static bool read_states(const struct stream *stream, uint32_t states[STATES]) {
    if (stream->length < 4 * STATES) return false;
    for (int i = 0; i < STATES; i++) {
        const uint8_t *bytes = stream->bytes + 4 * i;
        states[i] = bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
        if (states[i] < STATE_FLOOR) return false;
    }
    return true;
}

/* True if the stream ends where the strip does, with every state back at its floor. */
static bool decode(const struct model *model_in, const struct strip *strip_in, const struct stream *stream_in) {
    const struct model model = *model_in; /* local copies cannot alias the planes, so they stay in registers */
    const struct strip strip = *strip_in;
    const struct stream stream = *stream_in;
    uint32_t initial[STATES];
    if (!read_states(&stream, initial)) return false;
    lanes states[STATE_GROUPS], unfinished = splat(0);
    for (int i = 0; i < STATE_GROUPS; i++) states[i] = load(initial + i * LANES);
    const uint8_t *bytes = stream.bytes + 4 * STATES;
    uint32_t *planes[3] = {strip.levels, strip.errors, strip.averages};
    for (int i = 0; i < 3; i++) pad_start(planes[i]);
    for (int column = 0; column < strip.shape.columns; column++) {
        bytes = decode_column(&model, &strip, &stream, column, states, bytes);
        if (bytes > stream.bytes + stream.length) return false;
        for (int i = 0; i < 3; i++) pad_column(&strip.shape, planes[i], column);
    }
    pad_end(&strip.shape, strip.levels);
    for (int i = 0; i < STATE_GROUPS; i++) unfinished = either(unfinished, toggle(states[i], splat(STATE_FLOOR)));
    return bytes == stream.bytes + stream.length && !any(unfinished);
}
