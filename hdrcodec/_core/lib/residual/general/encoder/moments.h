/* Second moments of each block's taps and target, from which the weights are fitted.
 *
 * Each sample is scaled by the inverse of its local error, so that least squares approximates least bits,
 * and rounded to 12 bits. The sums are then exact, and the same on every instruction set. */

enum { MAX_FEATURES = MAX_TAPS + 1, MAX_PAIRS = 1 << (MAX_BLOCK_SHIFT - 1), ERROR_UNITS = 48, FEATURE_CAP = 2047 };

INLINE lanes *differences(const uint32_t *here, const struct offset *taps, int count, lanes origin,
                          lanes *out) {
#pragma GCC unroll 12
    for (int i = 0; i < count; i++) out[i] = subtract(near(here, taps[i].x, taps[i].y), origin);
    return out + count;
}

/* The taps, then the level they predict. Returns the error that is typical here. */
INLINE lanes level_sample(const struct strip *strip, ptrdiff_t at, lanes *out) {
    const uint32_t *errors = strip->errors + at;
    lanes origin = median(strip->levels + at);
    out = differences(strip->levels + at, own_taps, OWN_TAPS, origin, out);
    if (strip->guide) out = differences(strip->guide + at, window_taps, GUIDE_TAPS, origin, out);
    for (int i = 0; i < 2 && i < strip->references; i++) {
        const uint32_t *other = strip->reference_levels[i] + at;
        out = differences(other, window_taps + 1, i ? SECOND_REFERENCE_TAPS : FIRST_REFERENCE_TAPS, load(other), out);
    }
    *out = subtract(load(strip->levels + at), origin);
    lanes cross = add(pair(errors, -1, 0, 1, 0), pair(errors, 0, -1, 0, 1));
    return right(add(add(cross, load(errors)), right(load(strip->averages + at), 1)), 3);
}

/* The scale's features, then the error they predict. Returns the error that the present weights expect. */
INLINE lanes scale_sample(const struct model *model, const struct strip *strip, ptrdiff_t at, int set, lanes *out) {
    scale_features(strip, at, out);
    out[SCALE_TAPS] = load(strip->errors + at);
    return greater(right(predict_scale(model, out, set), 8), right(out[SCALE_TAPS], 3));
}

/* The factor that brings the error to ERROR_UNITS, or less if a feature would then pass FEATURE_CAP. */
INLINE reals gain_of(const lanes *features, int count, lanes error, lanes active) {
    lanes bound = splat(1);
#pragma GCC unroll 4
    for (int i = 0; i < count; i++) bound = either(bound, magnitude(features[i]));
    reals gain = real_lesser(real_divide(real_splat(ERROR_UNITS), to_real(add(error, splat(1)))),
                             real_divide(real_splat(FEATURE_CAP), to_real(lesser_unsigned(bound, splat(INT32_MAX)))));
    return real_times(gain, to_real(right(active, 31)));
}

INLINE lanes scaled(lanes feature, reals gain) { return to_nearest(real_times(to_real(feature), gain)); }

INLINE void correlate(lanes packed[MAX_PAIRS][MAX_FEATURES], int pairs, int count, float *out) {
    for (int row = 0; row < count; row += 2) {
        for (int column = 0; column <= row; column += 4, out += LANES) {
            lanes sums[LANES];
            for (int i = 0; i < LANES; i++) sums[i] = splat(0);
            for (int step = 0; step < pairs; step++) {
                lanes upper = packed[step][row], lower = packed[step][row + 1];
                for (int i = 0; i < 4; i++) {
                    lanes other = packed[step][column + i];
                    sums[i] = add(sums[i], dot_halves(upper, other));
                    sums[4 + i] = add(sums[4 + i], dot_halves(lower, other));
                }
            }
            real_store(out, to_real(totals(sums)));
        }
    }
}

/* Two columns of a block, `spacing` apart, as the halves of one set of lanes. */
INLINE void pack_pair(const struct model *model, const struct strip *strip, bool of_scale, int column, int spacing,
                      int top, int set, lanes *packed) {
    int count = (of_scale ? SCALE_TAPS : model->taps) + 1;
    lanes features[2][MAX_FEATURES];
    reals gains[2];
    for (int half = 0; half < 2; half++, column += spacing) {
        struct span span = span_of(&strip->shape, column);
        ptrdiff_t at = (column < strip->shape.columns ? column : 0) * STRIDE + top;
        lanes error = of_scale ? scale_sample(model, strip, at, set, features[half])
                               : level_sample(strip, at, features[half]);
        gains[half] = gain_of(features[half], count, both(error, splat(INT32_MAX / 2)), inside(span, top));
    }
#pragma GCC unroll 2
    for (int i = 0; i < count; i++)
        packed[i] = pack_halves(scaled(features[0][i], gains[0]), scaled(features[1][i], gains[1]));
}

/* Every `spacing`-th column of each block counts. */
static void moments(const struct model *model_in, const struct strip *strip_in, bool of_scale, int spacing,
                    const uint32_t *blocks, size_t count, float *out) {
    const struct model model = *model_in;
    const struct strip strip = *strip_in;
    int taps = of_scale ? SCALE_TAPS : model.taps, pairs = (1 << model.block_shift) / (2 * spacing);
    uint32_t across = (uint32_t)blocks_across(&strip.shape, model.block_shift);
    lanes packed[MAX_PAIRS][MAX_FEATURES];
    memset(packed, 0, sizeof packed);
    for (size_t index = 0; index < count; index++, out += moment_count(taps)) {
        int top = (int)(blocks[index] / across) * LANES, set = strip.block_sets[blocks[index]];
        int column = 2 * top + (int)(blocks[index] % across << model.block_shift);
        for (int step = 0; step < pairs; step++)
            pack_pair(&model, &strip, of_scale, column + 2 * spacing * step, spacing, top, set, packed[step]);
        correlate(packed, pairs, padded_features(taps), out);
    }
}
