/* Decoding one plane of a strip. Row y reads through rANS state y mod 16. */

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
    lanes value = both(*state, subtract(left_each(splat(1), count), splat(1)));
    *state = refill(right_each(*state, count), bytes);
    return value;
}

INLINE lanes read_code(const struct model *model, const struct stream *stream, const struct expectation *expected,
                       lanes active, lanes *state, const uint8_t **bytes) {
    lanes token = read_token(stream, expected->context, active, state, bytes);
    lanes is_anchor = is_less(splat(ANCHOR_TOKEN - 1), token);
    lanes is_short = either(is_less(token, splat(8)), is_anchor);
    lanes count = choose(is_short, splat(0), subtract(right(token, 2), splat(1)));
    lanes low_count = lesser(count, splat(16));
    lanes extra = read_bits(low_count, state, bytes);
    if (any(subtract(count, low_count)))
        extra = either(extra, left(read_bits(subtract(count, low_count), state, bytes), 16));
    lanes folded = choose(is_short, token, either(left_each(either(both(token, splat(3)), splat(4)), count), extra));
    lanes residual = toggle(right(folded, 1), subtract(splat(0), both(folded, splat(1))));
    return choose(is_anchor, splat(model->anchor_code), add(expected->code, negate_where(expected->mirrored, residual)));
}

INLINE lanes level_of(const struct model *model, const struct strip *strip, ptrdiff_t at, lanes code) {
    if (model->mapping == DIRECT) return code;
    if (model->mapping == PALETTE) return gather(model->levels, lesser_unsigned(code, splat(model->code_count - 1)));
    return right_signed(times(code, gather(model->levels, both(load(strip->divisors + at), splat(255)))), 8);
}

/* False if the stream ends before the column does. */
INLINE bool decode_column(const struct model *model, const struct strip *strip, const struct stream *stream, int column,
                          lanes states[2], const uint8_t **bytes) {
    struct span span = span_of(&strip->shape, column);
    if (span.first > span.last) return true;
    struct expectation expected[MAX_GROUPS];
    ptrdiff_t start = column * strip->shape.stride;
    int first = span.first / LANES, last = span.last / LANES;
    expect(model, strip, column, first, last, expected);
    for (int group = first; group <= last; group++)
        expected[group].context = gather(stream->tables, expected[group].context);
    for (int group = first; group <= last; group++) {
        lanes code = read_code(model, stream, &expected[group], inside(span, group * LANES), &states[group & 1], bytes);
        if (*bytes > stream->bytes + stream->length) return false;
        store(strip->codes + start + group * LANES, code);
    }
    for (int group = first; group <= last; group++) {
        ptrdiff_t at = start + group * LANES;
        lanes level = level_of(model, strip, at, load(strip->codes + at));
        store(strip->levels + at, level);
        record_error(strip, at, level, expected[group].level);
    }
    return true;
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
    lanes states[2] = {load(initial), load(initial + LANES)};
    const uint8_t *bytes = stream.bytes + 4 * STATES;
    uint32_t *planes[3] = {strip.levels, strip.errors, strip.averages};
    for (int i = 0; i < 3; i++) pad_start(&strip.shape, planes[i]);
    for (int column = 0; column < strip.shape.columns; column++) {
        if (!decode_column(&model, &strip, &stream, column, states, &bytes)) return false;
        for (int i = 0; i < 3; i++) pad_column(&strip.shape, planes[i], column);
    }
    for (int i = 0; i < 3; i++) pad_end(&strip.shape, planes[i]);
    lanes floor = splat(STATE_FLOOR);
    return bytes == stream.bytes + stream.length && !any(either(toggle(states[0], floor), toggle(states[1], floor)));
}
