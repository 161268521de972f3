/* The rANS encoder: it writes a strip's tokens and extra bits backwards, so that decode.h reads them forwards. */

INLINE lanes spill(lanes state, lanes full, uint8_t **cursor) {
    give_words(full, state, cursor);
    return choose(full, right(state, 16), state);
}

INLINE lanes put_bits(lanes state, lanes value, lanes count, uint8_t **cursor) {
    lanes full = is_less(splat(0), right_each(right(state, 16), subtract(splat(16), count)));
    return either(left_each(spill(state, full, cursor), count), both(value, low_bits(count)));
}

/* The quotient is below 2^20, so a float gives it to within one. */
INLINE lanes divide(lanes a, lanes b) {
    lanes guess = to_nearest(real_divide(to_real(right(a, 1)), real_times(to_real(b), real_splat(0.5f))));
    lanes rest = subtract(a, times(guess, b));
    return subtract(add(guess, is_less(rest, splat(0))), is_less(subtract(b, splat(1)), rest));
}

/* An interval is its first slot times 2^16, plus its frequency less one. */
INLINE lanes put_token(lanes state, lanes interval, uint8_t **cursor) {
    lanes below = both(interval, splat(SLOTS - 1)), frequency = add(below, splat(1));
    state = spill(state, is_less(below, right(state, 32 - PROBABILITY_BITS)), cursor);
    return add(add(state, right(interval, 16)), times(divide(state, frequency), subtract(splat(SLOTS), frequency)));
}

INLINE uint8_t *write_column(const uint32_t *symbols, const uint32_t *residuals, struct span span,
                             const uint32_t *intervals, lanes states[STATE_GROUPS], uint8_t *cursor) {
    int first = span.first / LANES, last = span.first <= span.last ? span.last / LANES : -1;
    lanes counts[MAX_GROUPS], found[MAX_GROUPS], any_long = splat(0);
    for (int group = first; group <= last; group++) {
        lanes active = inside(span, group * LANES), symbol = both(load(symbols + group * LANES), active);
        PREFETCH(symbols + group * LANES - AHEAD);
        PREFETCH(residuals + group * LANES - AHEAD);
        counts[group] = extra_bits(both(symbol, splat(TOKENS - 1)));
        any_long = either(any_long, is_less(splat(16), counts[group]));
        /* A token that is certain leaves its state alone. */
        found[group] = choose(active, gather(intervals, both(symbol, splat(CONTEXTS * TOKENS - 1))), splat(SLOTS - 1));
    }
    for (int group = last; any(any_long) && group >= first; group--) {
        lanes count = greater(subtract(counts[group], splat(16)), splat(0));
        lanes *state = &states[group & (STATE_GROUPS - 1)];
        *state = put_bits(*state, right(load(residuals + group * LANES), 16), count, &cursor);
    }
    for (int group = last; group >= first; group--) {
        lanes *state = &states[group & (STATE_GROUPS - 1)];
        *state = put_bits(*state, load(residuals + group * LANES), lesser(counts[group], splat(16)), &cursor);
    }
    for (int group = last; group >= first; group--)
        states[group & (STATE_GROUPS - 1)] = put_token(states[group & (STATE_GROUPS - 1)], found[group], &cursor);
    return cursor;
}

/* Returns the length of the stream, which stops at `end`. */
static size_t write_stream(const struct geometry *shape, const struct tokens *tokens, const uint32_t *intervals,
                           uint8_t *end) {
    uint8_t *cursor = end;
    lanes states[STATE_GROUPS];
    for (int i = 0; i < STATE_GROUPS; i++) states[i] = splat(STATE_FLOOR);
    for (int column = shape->columns - 1; column >= 0; column--) {
        const uint32_t *symbols = tokens->symbols + column * STRIDE, *residuals = tokens->residuals + column * STRIDE;
        cursor = write_column(symbols, residuals, span_of(shape, column), intervals, states, cursor);
    }
    uint32_t final[STATES];
    for (int i = 0; i < STATE_GROUPS; i++) store(final + i * LANES, states[i]);
    for (int i = 4 * STATES - 1; i >= 0; i--) *--cursor = (uint8_t)(final[i / 4] >> i % 4 * 8);
    return (size_t)(end - cursor);
}
