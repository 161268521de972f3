/* Second moments of a fast plane's taps and target, laid out and weighted as in the general coder's. */

enum { FAST_FEATURES = (FAST_MAX_TAPS + 4) / 4 * 4, BATCH = 1 << FAST_BLOCK_SHIFT, WARM_UP = 12 };

/* A gain is a shift to the left and then a multiplication by a fraction, of which every other one is smaller by the
 * root of two. Step 0 is a gain of 2^6, and each step halves the square of the gain. */
struct gain {
    vector shift, fraction;
};

/* The gain that brings the error to about 48, or less if `bound` would then pass 2047. */
INLINE struct gain fast_gain(vector error, vector bound, vector active) {
    const vector by_error = v_add(v_log(v_or(error, v_splat(1)), 1), v_splat(1));
    const vector step = v_greater_signed(by_error, v_subtract(v_log(v_or(bound, v_splat(1)), 1), v_splat(8)));
    const vector octave = v_right(step, 1), shift = v_subtract_capped(v_splat(8), octave);
    const vector fraction = v_choose(v_is_equal(v_and(step, v_splat(1)), v_splat(0)), v_splat(32767), v_splat(23170));
    return (struct gain){
        shift, v_and(v_top_bits(fraction, v_subtract(v_splat(15), v_subtract_capped(octave, v_splat(8)))), active)};
}

INLINE vector gained(vector feature, struct gain gain) {
    return v_times_high_signed(v_left_each(feature, gain.shift), gain.fraction);
}

/* `vectors` is a multiple of four. */
INLINE void fast_correlate(vector features[BATCH][FAST_FEATURES], int vectors, int count, float *out) {
    for (int row = 0; row < count; row += 2) {
        for (int column = 0; column <= row; column += 4, out += 8) {
            wide sums[8];
            UNROLLED for (int i = 0; i < 8; i++) sums[i] = w_splat(0);
            for (vector(*four)[FAST_FEATURES] = features; four < features + vectors; four += 4)
                UNROLLED for (int step = 0; step < 4; step++)
                    UNROLLED for (int i = 0; i < 8; i++)
                        sums[i] = w_add(sums[i], w_dot(four[step][row + i / 4], four[step][column + i % 4]));
            w_store_totals(out, sums);
        }
    }
}

INLINE vector *fast_differences(const uint16_t *here, const struct offset *taps, int count, vector origin,
                                vector *out) {
    UNROLLED for (int i = 0; i < count; i++) out[i] = v_subtract_saturated(v_near(here, taps[i].x, taps[i].y), origin);
    return out + count;
}

/* The taps, then the level that they predict. Returns how many those are. */
INLINE int fast_sample(const struct fast_strip *strip, ptrdiff_t at, vector *features) {
    const vector origin = v_median(strip->levels + at);
    vector *out = fast_differences(strip->levels + at, fast_own_taps, FAST_OWN_TAPS, origin, features);
    if (strip->guide) out = fast_differences(strip->guide + at, fast_window, WIDE_WINDOW, origin, out);
    UNROLLED for (int i = 0; i < 2; i++) if (i < strip->references)
        out = fast_differences(strip->reference_levels[i] + at, fast_window + 1, (i ? NARROW_WINDOW : WIDE_WINDOW) - 1,
                         v_load(strip->reference_levels[i] + at), out);
    *out = v_subtract_saturated(v_load(strip->levels + at), origin);
    return (int)(out - features) + 1;
}

/* Scale a sample's features in place, and clear those that only fill the last cell. */
INLINE void weigh_sample(vector *features, int count, vector error, vector active) {
    vector bound = v_splat(0);
    for (int i = 0; i < count; i++) bound = v_or(bound, v_xor(features[i], v_right_signed(features[i], 15)));
    const struct gain gain = fast_gain(error, bound, active);
    for (int i = 0; i < count; i++) features[i] = gained(features[i], gain);
    for (int i = count; i % 4; i++) features[i] = v_splat(0);
}

/* A block's columns lie too far apart for the processor to fetch them ahead by itself. */
INLINE void prefetch_next_block(const struct fast_strip *strip, ptrdiff_t at, int columns) {
    at += BATCH * STRIDE + GROUP_ROWS;
    for (int i = 0; i < columns; i++, at += STRIDE) {
        PREFETCH(strip->levels + at);
        if (strip->guide) PREFETCH(strip->guide + at);
        if (strip->references > 0) PREFETCH(strip->reference_levels[0] + at);
        if (strip->references > 1) PREFETCH(strip->reference_levels[1] + at);
    }
}

/* Every `spacing`-th column of the block counts, by the errors that its present weights make there. */
static void fast_moments(const struct fast_model *model, const struct fast_strip *strip_in, uint32_t block, int spacing,
                         float *out) {
    const struct fast_strip strip = *strip_in;
    const int across = fast_blocks_across(strip.shape.width), top = (int)block / across * GROUP_ROWS;
    const int first = 2 * top + ((int)block % across << FAST_BLOCK_SHIFT), vectors = BATCH / spacing;
    vector features[BATCH][FAST_FEATURES], actives[BATCH];
    uint16_t errors[BATCH + 2][GROUP_ROWS + 2];
    int count = 0;
    for (int step = 0, column = first; step < vectors; step++, column += spacing) {
        const ptrdiff_t at = (ptrdiff_t)smaller(column, strip.shape.columns - 1) * STRIDE + top;
        if (column + BATCH + spacing < strip.shape.columns) prefetch_next_block(&strip, at, spacing);
        const vector predicted = weigh_taps(&model->weights[strip.block_sets[block]], &strip, at);
        uint16_t *row = errors[step + 1];
        actives[step] = v_inside(span_of(&strip.shape, column), (size_t)top);
        v_store(row + 1, v_and(v_distance(v_flip(predicted), v_flip(v_load(strip.levels + at))), actives[step]));
        row[0] = row[2], row[GROUP_ROWS + 1] = row[GROUP_ROWS - 1];
        count = fast_sample(&strip, at, features[step]);
    }
    memcpy(errors[0], errors[2], sizeof *errors);
    memcpy(errors[vectors + 1], errors[vectors - 1], sizeof *errors);
    for (int step = 0; step < vectors; step++) {
        const uint16_t *row = errors[step + 1] + 1;
        const vector around = v_mean(v_mean(v_load(row - 1), v_load(row + 1)),
                                     v_mean(v_load(errors[step] + 1), v_load(errors[step + 2] + 1)));
        weigh_sample(features[step], count, v_mean(around, v_mean(around, v_load(row))), actives[step]);
    }
    memset(out + moment_count(count - 1) - 2 * padded_features(count - 1), 0, /* the last two rows may be padding */
           2 * (size_t)padded_features(count - 1) * sizeof *out);
    fast_correlate(features, vectors, count, out);
}

/* Adds to `sums` the moments of the scale's features and the error, in the columns from `start` up to `stop`. */
static void fast_scale_moments(const struct fast_model *model, const struct fast_strip *strip_in, int start, int stop,
                               float *sums) {
    const struct fast_strip strip = *strip_in;
    struct wave wave = {.levels = {0}};
    vector features[BATCH][FAST_FEATURES];
    float batch[6 * 8];
    int vectors = 0;
    fast_pad_start(strip.errors + (ptrdiff_t)start * STRIDE, 0);
    for (int column = start; column < stop; column++) {
        const struct place place = expect_wave(model, &strip, column, &wave);
        FOR_EACH_GROUP(place)
            record_errors(model->fraction_bits, &strip, place, top, v_load(strip.words + place.start + top), &wave);
        pad_errors(&strip, column, place, &wave);
        if (!start || column >= start + WARM_UP) FOR_EACH_GROUP(place) {
            vector *sample = features[vectors++];
            fast_features(&strip, place.start + (ptrdiff_t)top, v_load(wave.means + top), sample);
            sample[0] = v_splat(1 << ERROR_BITS);
            sample[FAST_SCALE_TAPS] = v_load(strip.errors + place.start + top);
            for (int i = 0; i <= FAST_SCALE_TAPS; i++) sample[i] = v_right(sample[i], 1);
            const vector expected =
                v_greater_signed(v_right(v_load(wave.scales + top), 1), v_right(sample[FAST_SCALE_TAPS], 3));
            weigh_sample(sample, FAST_SCALE_TAPS + 1, expected, v_inside(place.span, top));
        }
        if (vectors <= BATCH - GROUPS && column < stop - 1) continue;
        while (vectors % 4) memset(features[vectors++], 0, sizeof *features);
        fast_correlate(features, vectors, padded_features(FAST_SCALE_TAPS), batch);
        for (int i = 0; i < LENGTH_OF(batch); i++) sums[i] += batch[i];
        vectors = 0;
    }
}
