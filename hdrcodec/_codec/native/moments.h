/* Second moments of each block's taps and target, from which Python fits the weights.
 *
 * Each sample is scaled by the inverse of its local error, so that least squares approximates least bits,
 * and rounded to 12 bits. The sums are then exact, and the same on every instruction set. */

enum { MAX_FEATURES = MAX_TAPS + 1, MAX_PAIRS = 1 << (MAX_BLOCK_SHIFT - 1), ERROR_UNITS = 48, FEATURE_CAP = 2047 };

INLINE lanes *differences(const uint32_t *here, ptrdiff_t stride, const struct offset *taps, int count, lanes origin,
                          lanes *out) {
#pragma GCC unroll 12
    for (int i = 0; i < count; i++) out[i] = subtract(near(here, stride, taps[i].x, taps[i].y), origin);
    return out + count;
}

/* The taps, then the level they predict. Returns the error that is typical here. */
INLINE lanes level_sample(const struct strip *strip, ptrdiff_t at, lanes *out) {
    ptrdiff_t stride = strip->shape.stride;
    const uint32_t *errors = strip->errors + at;
    lanes origin = median(strip->levels + at, stride);
    out = differences(strip->levels + at, stride, own_taps, OWN_TAPS, origin, out);
    if (strip->guide) out = differences(strip->guide + at, stride, window_taps, WINDOW_TAPS, origin, out);
    for (int i = 0; i < strip->references; i++) {
        const uint32_t *other = strip->reference_levels[i] + at;
        out = differences(other, stride, window_taps, WINDOW_TAPS, median(other, stride), out);
    }
    *out = subtract(load(strip->levels + at), origin);
    lanes cross = add(pair(errors, stride, -1, 0, 1, 0), pair(errors, stride, 0, -1, 0, 1));
    return right(add(add(cross, load(errors)), right(load(strip->averages + at), 1)), 3);
}

/* The scale's features, then the error they predict. Returns the error that the present weights expect. */
INLINE lanes scale_sample(const struct model *model, const struct strip *strip, ptrdiff_t at, int set, lanes *out) {
    scale_features(strip, at, out);
    out[SCALE_TAPS] = load(strip->errors + at);
    return greater(right(predict_scale(model, out, set), 8), right(out[SCALE_TAPS], 3));
}

INLINE void normalize(lanes *features, int count, lanes error, lanes active) {
    lanes largest = splat(1);
    for (int i = 0; i < count; i++) largest = greater(largest, lesser_unsigned(magnitude(features[i]), splat(INT32_MAX)));
    reals gain = real_lesser(real_divide(real_splat(ERROR_UNITS), to_real(error)),
                             real_divide(real_splat(FEATURE_CAP), to_real(largest)));
    gain = real_times(gain, to_real(right(active, 31)));
    for (int i = 0; i < count; i++) features[i] = to_nearest(real_times(to_real(features[i]), gain));
}

INLINE void correlate(lanes packed[MAX_PAIRS][MAX_FEATURES], int pairs, int count, float *out) {
    for (int row = 0; row < count; row += 2) {
        for (int column = 0; column <= row; column += 4, out += LANES) {
            lanes sums[LANES];
            for (int i = 0; i < LANES; i++) sums[i] = splat(0);
            for (int step = 0; step < pairs; step++)
                for (int i = 0; i < LANES; i++)
                    sums[i] = add(sums[i], dot_halves(packed[step][row + i / 4], packed[step][column + i % 4]));
            real_store(out, to_real(totals(sums)));
        }
    }
}

static void moments(const struct model *model_in, const struct strip *strip_in, bool of_scale,
                    const uint32_t *blocks, size_t count, float *out) {
    const struct model model = *model_in;
    const struct strip strip = *strip_in;
    int taps = of_scale ? SCALE_TAPS : model.taps, pairs = 1 << (model.block_shift - 1);
    uint32_t across = (uint32_t)blocks_across(&strip.shape, model.block_shift);
    lanes packed[MAX_PAIRS][MAX_FEATURES];
    memset(packed, 0, sizeof packed);
    for (size_t index = 0; index < count; index++, out += moment_count(taps)) {
        int top = (int)(blocks[index] / across) * LANES, set = strip.block_sets[blocks[index]];
        int column = 2 * top + (int)(blocks[index] % across << model.block_shift);
        for (int step = 0; step < pairs; step++) {
            lanes features[2][MAX_FEATURES];
            for (int half = 0; half < 2; half++, column++) {
                ptrdiff_t at = (column < strip.shape.columns ? column : 0) * strip.shape.stride + top;
                lanes error = of_scale ? scale_sample(&model, &strip, at, set, features[half])
                                       : level_sample(&strip, at, features[half]);
                lanes active = inside(span_of(&strip.shape, column), top);
                normalize(features[half], taps + 1, add(error, splat(1)), active);
            }
            for (int i = 0; i <= taps; i++)
                packed[step][i] = either(both(features[0][i], splat(0xFFFF)), left(features[1][i], 16));
        }
        correlate(packed, pairs, padded_features(taps), out);
    }
}
