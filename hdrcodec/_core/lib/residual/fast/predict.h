/* Prediction of a wave, shared by encoder and decoder: each sample's position, code and context.
 *
 * A wave goes through several short loops, not one long one. The processor then overlaps the groups, which hides
 * the latency of the table look-ups. A loop of look-ups also does arithmetic that does not depend on them. */

struct wave {
    _Alignas(32) uint16_t levels[MAX_ROWS];
    uint16_t positions[MAX_ROWS], scales[MAX_ROWS], means[MAX_ROWS], codes[MAX_ROWS], mirrors[MAX_ROWS],
        contexts[MAX_ROWS];
    uint16_t averages[2 * MARGIN + MAX_ROWS + MARGIN]; /* of the wave before, from 2 * MARGIN on */
    const struct fast_palette *palettes[GROUPS];
};

/* A wave's column and its range of rows. */
struct place {
    struct span span;
    size_t first, end; /* rows, of whole groups */
    ptrdiff_t start;
};

#define FOR_EACH_GROUP(place) for (size_t top = (place).first; top < (place).end; top += GROUP_ROWS)

INLINE struct place place_of(const struct geometry *shape, int column) {
    const struct span span = span_of(shape, column);
    const size_t first = (size_t)span.first & ~(size_t)(GROUP_ROWS - 1);
    return (struct place){span, first, span.first > span.last ? first : (size_t)(span.last | (GROUP_ROWS - 1)) + 1,
                          (ptrdiff_t)column * STRIDE};
}

/* A strip's planes outgrow the cache, and a pass would wait for each column. */
INLINE void prefetch_column(const uint16_t *plane, struct place place, int columns_ahead) {
    const uint16_t *cells = plane + place.start + columns_ahead * STRIDE;
    UNROLLED for (int row = 0; row < STRIDE; row += 32) PREFETCH(cells + row);
}

INLINE void prefetch_inputs(const struct fast_strip *strip, struct place place) {
    if (strip->guide) prefetch_column(strip->guide, place, 6);
    for (int i = 0; i < strip->references; i++) {
        prefetch_column(strip->reference_levels[i], place, 6);
        prefetch_column(strip->reference_errors[i], place, 6);
    }
}

/* The last strip's planes have pushed the tables out of the cache. Fetching one in order is quicker than missing
 * each line, if the strip has enough samples to touch them all. */
INLINE void prefetch_table(const struct geometry *shape, const uint16_t *table, size_t length) {
    if (table && length <= (size_t)shape->rows * (size_t)shape->width)
        for (size_t i = 0; i < length; i += 32) PREFETCH(table + i);
}

INLINE void prefetch_palette(const struct geometry *shape, const struct fast_model *model) {
    const struct fast_palette *palette = model->palettes;
    if (palette->widening < 0) prefetch_table(shape, palette->positions, model->last_level);
    prefetch_table(shape, palette->members, 2 * (size_t)palette->last_code);
}

INLINE size_t block_under(const struct geometry *shape, int column, size_t top) {
    return top / GROUP_ROWS * (size_t)(fast_blocks_across(shape->width) - 1) + ((size_t)column >> FAST_BLOCK_SHIFT);
}

INLINE vector v_near(const uint16_t *here, int x, int y) { return v_load(here + (x + 2 * y) * STRIDE + y); }
INLINE vector v_distance(vector a, vector b) { return v_or(v_subtract_capped(a, b), v_subtract_capped(b, a)); }
INLINE vector v_negate_where(vector mask, vector a) { return v_subtract(v_xor(a, mask), mask); }
INLINE vector v_flip(vector a) { return v_xor(a, v_splat(FLIP)); }

INLINE vector v_numbers(void) {
    static const uint16_t numbers[GROUP_ROWS] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return v_load(numbers);
}

INLINE vector v_inside(struct span span, size_t top) {
    const vector rows = v_numbers();
    return v_and(v_is_less_signed(v_splat(span.first - 1 - (int)top), rows),
                 v_is_less_signed(rows, v_splat(span.last + 1 - (int)top)));
}

/* How far to shift a level to get its position, or -1 if the levels are not evenly spaced from 0 to `last_level`. */
INLINE int widening_of(const uint16_t *levels, size_t count, size_t last_level, int fraction_bits) {
    const int shift = count > 1 ? leading_bit(levels[1]) : 0;
    if (shift > fraction_bits || last_level != (count - 1) << shift) return -1;
    uint16_t differs = 0, even = 0;
    for (size_t i = 0; i < count; i++, even = (uint16_t)(even + (1 << shift))) differs |= levels[i] ^ even;
    return differs ? -1 : fraction_bits - shift;
}

/* Returns the widening of a palette with these `levels`. If it has none, this fills in where each level up to
 * `last_level` falls among them. Most gaps are short, so a fixed run of positions is written whatever the gap. */
static int fast_positions(const uint16_t *levels, size_t count, size_t last_level, int fraction_bits,
                          uint16_t *positions) {
    const int widening = widening_of(levels, count, last_level, fraction_bits);
    if (widening >= 0) return widening;
    const vector doubled = v_splat(2 << fraction_bits), whole = v_splat(1 << fraction_bits);
    vector first = v_splat(0);
    memset(positions, 0, levels[0] * sizeof *positions);
    for (size_t index = 0; index + 1 < count; index++, first = v_add(first, whole)) {
        uint16_t *run = positions + levels[index], *end = positions + levels[index + 1];
        const vector slope = v_splat((int)(UINT16_MAX / (uint32_t)(end - run)));
        vector shares = v_times(v_numbers(), slope);
        do UNROLLED for (int i = 0; i < SPARE_POSITIONS / 16; i++, run += 16) {
            v_store(run, v_add(first, v_mean(v_times_high(shares, doubled), v_splat(0))));
            shares = v_add(shares, v_left(slope, 4));
        } while (run < end);
    }
    for (size_t level = levels[count - 1]; level <= last_level; level += 16) v_store(positions + level, first);
    return -1;
}

/* The median of W, N and W + N - NW. */
INLINE vector v_median(const uint16_t *here) {
    const vector west = v_near(here, -1, 0), north = v_near(here, 0, -1);
    const vector corner = v_lesser_signed(v_greater_signed(v_near(here, -1, -1), v_lesser_signed(west, north)),
                                          v_greater_signed(west, north));
    return v_subtract(v_add(west, north), corner);
}

/* A pair is two neighbours in a column, so plain loads feed the multiply-add: one for even rows, one for odd. */
INLINE void weigh_pairs(const uint16_t *here, const struct offset *taps, const uint8_t *pairs, int count,
                        const int16_t *weights, wide sums[2]) {
    UNROLLED for (int i = 0; i < count; i += 2) {
        const vector pair = v_splat_pair(weights + i);
        sums[0] = w_add(sums[0], w_dot(v_near(here, taps[pairs[i]].x, taps[pairs[i]].y), pair));
        sums[1] = w_add(sums[1], w_dot(v_near(here + 1, taps[pairs[i]].x, taps[pairs[i]].y), pair));
    }
}

/* The flipped level that the weights predict, before it is clamped to a palette. */
INLINE vector weigh_taps(const struct fast_weights *weights, const struct fast_strip *strip, ptrdiff_t at) {
    const vector origin = v_median(strip->levels + at);
    const wide rounding = w_splat(1 << (WEIGHT_SHIFT - 1));
    wide sums[2] = {w_add(w_dot(origin, v_splat_pair(weights->median + 1)), rounding),
                    w_add(w_dot(origin, v_splat_pair(weights->median)), rounding)};
    weigh_pairs(strip->levels + at, fast_own_taps, own_pairs, FAST_OWN_TAPS, weights->own, sums);
    if (strip->guide) weigh_pairs(strip->guide + at, fast_window, window_pairs, WIDE_WINDOW, weights->guide, sums);
    if (strip->references > 0)
        weigh_pairs(strip->reference_levels[0] + at, fast_window, window_pairs, WIDE_WINDOW, weights->references[0],
                    sums);
    if (strip->references > 1)
        weigh_pairs(strip->reference_levels[1] + at, fast_window, window_pairs, NARROW_WINDOW, weights->references[1],
                    sums);
    const wide even = w_right_signed(sums[0], WEIGHT_SHIFT), odd = w_right_signed(sums[1], WEIGHT_SHIFT);
    return v_zip_low(v_narrow(even, even), v_narrow(odd, odd));
}

/* The features from which the size of the error is predicted, except the first, which is constant. */
INLINE void fast_features(const struct fast_strip *strip, ptrdiff_t at, vector mean, vector features[FAST_SCALE_TAPS]) {
    const uint16_t *errors = strip->errors + at;
    features[1] = v_mean(v_near(errors, -1, 0), v_near(errors, 0, -1));
    features[2] = v_mean(v_near(errors, -1, -1), v_near(errors, 1, -1));
    features[3] = mean;
    UNROLLED for (int i = 0; i < 2; i++)
        features[4 + i] = i < strip->references ? v_load(strip->reference_errors[i] + at) : v_splat(0);
}

INLINE vector fast_scale(const vector weights[FAST_SCALE_TAPS], const vector features[FAST_SCALE_TAPS]) {
    vector scale = weights[0];
    UNROLLED for (int i = 1; i < FAST_SCALE_TAPS; i++)
        scale = v_add_capped(scale, v_times_high(features[i], weights[i]));
    return scale;
}

INLINE void expect_levels(const struct fast_model *model, const struct fast_strip *strip, int column,
                          struct place place, struct wave *wave) {
    const vector last_level = v_splat(model->last_level);
    FOR_EACH_GROUP(place) {
        const size_t block = block_under(&strip->shape, column, top);
        wave->palettes[top / GROUP_ROWS] = &model->palettes[strip->block_palettes[block]];
        v_store(
            wave->levels + top,
            v_lesser(v_flip(weigh_taps(&model->weights[strip->block_sets[block]], strip, place.start + (ptrdiff_t)top)),
                     last_level));
    }
}

INLINE vector mantissas_at(const struct fast_strip *strip, ptrdiff_t at) {
    return v_and(v_load(strip->peaks + at), v_splat(255));
}

INLINE vector expected_position(const struct fast_strip *strip, struct place place, size_t top,
                                const struct wave *wave) {
    const struct fast_palette *palette = wave->palettes[top / GROUP_ROWS];
    if (!strip->peaks)
        return palette->widening < 0 ? v_look_up(palette->positions, wave->levels + top)
                                     : v_left(v_load(wave->levels + top), palette->widening);
    const vector divisor = v_left(v_greater_signed(mantissas_at(strip, place.start + (ptrdiff_t)top), v_splat(128)), 7);
    const vector position =
        v_add(v_times_high_signed(v_flip(v_load(wave->levels + top)), divisor), v_splat(16 * RATIO_ZERO));
    return v_lesser_signed(v_greater_signed(position, v_splat(0)), v_splat(16 * (2 * RATIO_ZERO - 1)));
}

INLINE void expect_scale(const vector weights[FAST_SCALE_TAPS], const struct fast_strip *strip, struct place place,
                         size_t top, struct wave *wave) {
    const uint16_t *averages = wave->averages + 2 * MARGIN + top;
    vector features[FAST_SCALE_TAPS];
    fast_features(strip, place.start + (ptrdiff_t)top, v_mean(v_load(averages), v_load(averages - 1)), features);
    const vector scale = fast_scale(weights, features);
    v_store(wave->means + top, features[3]);
    v_store(wave->scales + top, scale);
    v_store(wave->contexts + top, v_log(v_or(scale, v_splat(1)), 1));
}

INLINE void expect_positions(const struct fast_model *model, const struct fast_strip *strip, struct place place,
                             struct wave *wave) {
    vector weights[FAST_SCALE_TAPS];
    UNROLLED for (int i = 0; i < FAST_SCALE_TAPS; i++) weights[i] = v_splat(model->scale_weights[i]);
    FOR_EACH_GROUP(place) {
        expect_scale(weights, strip, place, top, wave);
        v_store(wave->positions + top, expected_position(strip, place, top, wave));
    }
}

/* The levels of a ratio plane's `codes`. */
INLINE void find_ratios(const struct fast_model *model, const struct fast_strip *strip, struct place place,
                        const uint16_t *codes, uint16_t *room) {
    FOR_EACH_GROUP(place) v_store(room + top, mantissas_at(strip, place.start + (ptrdiff_t)top));
    FOR_EACH_GROUP(place) v_store(room + top, v_look_up(model->reciprocals, room + top));
    FOR_EACH_GROUP(place)
    v_store(strip->levels + place.start + top,
            v_times_high_signed(v_left(v_subtract(v_load(codes + top), v_splat(RATIO_ZERO)), 7), v_load(room + top)));
}

INLINE void expect_codes(const struct fast_model *model, struct place place, struct wave *wave) {
    const int bits = model->fraction_bits;
    const bool anchored = model->anchored;
    const vector half_code = v_splat(1 << bits >> 1), near_code = v_splat(((1 << bits) - 1) / 4);
    FOR_EACH_GROUP(place) {
        const vector position = v_load(wave->positions + top), class = v_load(wave->contexts + top);
        const vector code = v_right(v_add(position, half_code), bits), whole = v_left(code, bits);
        vector detail;
        if (anchored) {
            const vector reach = v_times_high(v_load(wave->scales + top), v_splat(3 << (16 - ERROR_BITS)));
            detail = v_is_equal(
                v_subtract_capped(v_distance(code, v_splat(wave->palettes[top / GROUP_ROWS]->anchor_code)), reach),
                v_splat(0));
        } else {
            detail = v_and(v_is_less_signed(near_code, v_distance(position, whole)),
                           v_is_less_signed(class, v_splat(FRACTION_CLASSES)));
        }
        v_store(wave->codes + top, code);
        v_store(wave->mirrors + top, v_is_less_signed(v_splat(0), v_subtract(position, whole)));
        v_store(wave->contexts + top, v_or(class, v_and(detail, v_splat(FAST_CONTEXTS / 2))));
    }
}

INLINE struct place expect_wave(const struct fast_model *model, const struct fast_strip *strip, int column,
                                struct wave *wave) {
    const struct place place = place_of(&strip->shape, column);
    expect_levels(model, strip, column, place, wave);
    expect_positions(model, strip, place, wave);
    expect_codes(model, place, wave);
    prefetch_inputs(strip, place);
    return place;
}

INLINE void extend(uint16_t *cells, struct span span) {
    v_store_halves(cells + span.first - MARGIN, cells + span.last + 1,
                   v_splat_halves(cells[span.first], cells[span.last]));
}

/* Extend a column past its ends. A column with no sample repeats the one before it. */
INLINE void fast_pad(const struct geometry *shape, uint16_t *plane, int column) {
    const struct span span = span_of(shape, column);
    uint16_t *cells = plane + (ptrdiff_t)column * STRIDE;
    if (span.first <= span.last) extend(cells, span);
    else memcpy(cells - MARGIN, cells - MARGIN - STRIDE, STRIDE * sizeof *cells);
}

/* Fill the columns before the one at `cells`, as far as taps reach. */
static void fast_pad_start(uint16_t *cells, uint16_t value) {
    for (int i = -4 * STRIDE - MARGIN; i < -MARGIN; i++) cells[i] = value;
}

static void fast_pad_end(const struct geometry *shape, uint16_t *plane) {
    for (int column = shape->columns; column < shape->columns + 2; column++) fast_pad(shape, plane, column);
}

/* Store the errors of a group's true `codes`, and their running average for the samples to come. */
INLINE void record_errors(int fraction_bits, const struct fast_strip *strip, struct place place, size_t top,
                          vector codes, struct wave *wave) {
    const int spare = ERROR_BITS - fraction_bits;
    const vector miss = v_distance(v_left(codes, fraction_bits), v_load(wave->positions + top));
    const vector error = v_left(v_lesser(miss, v_splat(UINT16_MAX >> spare)), spare);
    v_store(strip->errors + place.start + top, error);
    v_store(wave->averages + 2 * MARGIN + top,
            v_add(v_right(error, 3), v_times_high(v_load(wave->means + top), v_splat(7 << 13))));
}

/* Call it once a wave's errors are all recorded. */
INLINE void pad_errors(const struct fast_strip *strip, int column, struct place place, struct wave *wave) {
    fast_pad(&strip->shape, strip->errors, column);
    if (place.first < place.end) extend(wave->averages + 2 * MARGIN, place.span);
}
