/* The encoder's kernels. A strip's rows are written backwards, so that decode.h reads them forwards. */

/* A magnitude is rounded up from 1 - `rounding` of a step. The row's padding becomes 0. */
static void wavelet_quantise(uint32_t *row, int width, uint32_t step, float rounding) {
    const reals per_step = real_splat(16.0f / (float)step), shift = real_splat(rounding - 0.5f);
    EACH_GROUP(x, width) {
        const lanes value = load(row + x);
        const reals steps = real_add(real_times(to_real(magnitude(value)), per_step), shift);
        store(row + x, negate_where(right_signed(value, 31), to_nearest(real_lesser(steps, real_splat(2097151.0f)))));
    }
    memset(row + width, 0, (size_t)(padded_width(width) - width) * sizeof *row);
}

/* The features of sixteen coefficients, then the magnitude that the row's model expects of them. */
static void wavelet_gather_features(const struct band_row *row, int x, uint16_t found[NEIGHBOURS + 1][16]) {
    vector weights[NEIGHBOURS], features[NEIGHBOURS];
    neighbours_of(row, x, features);
    for (int i = 0; i < NEIGHBOURS; i++) {
        weights[i] = v_splat(row->model->scale_weights[i] << 10);
        v_store(found[i], features[i]);
    }
    v_store(found[NEIGHBOURS], expected_magnitude(features, v_splat(row->model->least_scale), weights));
}

/* Twice the position of the leading bit, plus the next bit. */
INLINE lanes half_octaves(lanes size) { return subtract(right(real_bits(to_real(size)), 22), splat(254)); }

/* Each context becomes a symbol: 32 times itself, plus the token. */
static void wavelet_tokenize(const uint32_t *quantised, int width, uint16_t *symbols) {
    EACH_GROUP(x, width) {
        const lanes size = magnitude(load(quantised + x)), log = half_octaves(size);
        const lanes coarse = choose(is_less(size, splat(64)), add(log, splat(2)), add(right(log, 1), splat(8)));
        uint32_t tokens[LANES];
        store(tokens, choose(is_less(size, splat(8)), size, coarse));
        for (int i = 0; i < LANES; i++) symbols[x + i] = (uint16_t)(32u * symbols[x + i] + tokens[i]);
    }
}

/* `intervals` are by symbol: the first slot, the number of slots and the short bits, placed as in a slot. */
static uint8_t *wavelet_write_row(const uint32_t *quantised, const uint16_t *symbols, int width,
                                  const uint32_t *intervals, uint32_t states[WAVELET_STATES], uint8_t *cursor) {
    for (int x = (width - 1) / LANES * LANES; x >= 0; x -= LANES) {
        uint32_t found[LANES];
        for (int i = 0; i < LANES; i++)
            found[i] = x + i < width ? intervals[symbols[x + i]] : (uint32_t)WAVELET_SLOTS << FREQUENCY_AT;
        const lanes value = load(quantised + x), size = magnitude(value), interval = load(found);
        const lanes is_long = is_less(splat(63), size), count = right(interval, COUNT_AT);
        const lanes frequency = both(right(interval, FREQUENCY_AT), splat(2 * WAVELET_SLOTS - 1));
        lanes state = load(states + x % WAVELET_STATES);
        if (any(is_long)) {
            const lanes high = right(size, SHORT_RAW_BITS);
            state = put_bits(state, high, both(right(half_octaves(high), 1), is_long), &cursor);
        }
        const lanes top = right_each(state, subtract(splat(32 - WAVELET_SLOT_BITS), count));
        state = spill(state, is_less(subtract(frequency, splat(1)), top), &cursor);
        state = either(left_each(state, count), both(either(left(size, 1), right(value, 31)), low_bits(count)));
        const lanes skipped = times(divide(state, frequency), subtract(splat(WAVELET_SLOTS), frequency));
        store(states + x % WAVELET_STATES, add(add(state, both(interval, splat(WAVELET_SLOTS - 1))), skipped));
    }
    return cursor;
}
