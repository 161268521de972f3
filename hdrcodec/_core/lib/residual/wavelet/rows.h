/* The transform's kernels, each on one row: sections 3 to 6 of wavelet.md. */

#define EACH_GROUP(x, width) for (ptrdiff_t x = 0, end_ = (width); x < end_; x += LANES)

/* `value` times a weight with `bits` bits below the point, rounded. */
INLINE lanes weighted(lanes value, int32_t weight, int bits) {
    return right_signed(add(times(value, splat((uint32_t)weight)), splat(1u << (bits - 1))), bits);
}

static void wavelet_dequantise(uint32_t *row, int width, uint32_t step, int32_t offset) {
    EACH_GROUP(x, width) {
        const lanes quantised = load(row + x), sixteenths = add(left(magnitude(quantised), 4), splat((uint32_t)offset));
        const lanes value = both(weighted(sixteenths, (int32_t)step, 8), is_less(splat(0), magnitude(quantised)));
        store(row + x, negate_where(right_signed(quantised, 31), value));
    }
}

/* `other` is first moved towards 0 by `threshold`. */
static void wavelet_add_weighted(uint32_t *row, const uint32_t *other, int width, int32_t weight, int32_t threshold) {
    const lanes high = splat((uint32_t)threshold), low = splat((uint32_t)-threshold);
    EACH_GROUP(x, width) {
        lanes value = load(other + x);
        if (threshold) value = subtract(value, lesser(greater(value, low), high));
        store(row + x, add(load(row + x), weighted(value, weight, 6)));
    }
}

static void wavelet_lift(uint32_t *row, const uint32_t *before, const uint32_t *after, int width, int32_t weight) {
    EACH_GROUP(x, width)
    store(row + x, add(load(row + x), weighted(add(load(before + x), load(after + x)), weight, 10)));
}

/* The plain loops below count in whole vectors, so that compilers add no code for a remainder. */
INLINE size_t whole_groups(int width) { return (size_t)(width + LANES - 1) & ~(size_t)(LANES - 1); }

static void wavelet_weave(const uint32_t *restrict even, const uint32_t *restrict odd, int pairs,
                          uint32_t *restrict row) {
    for (size_t x = 0; x < whole_groups(pairs); x++) row[2 * x] = even[x], row[2 * x + 1] = odd[x];
}

static void wavelet_unweave(const uint32_t *restrict row, int pairs, uint32_t *restrict even, uint32_t *restrict odd) {
    for (size_t x = 0; x < whole_groups(pairs); x++) even[x] = row[2 * x], odd[x] = row[2 * x + 1];
}

/* Smooth exactly `count` bytes of the middle row. A byte's neighbours in its row are `step` away. `sums` has room for
 * that many more on both sides. */
static void wavelet_smooth_base(const uint8_t *const rows[3], int count, int step, uint16_t *restrict sums,
                                uint8_t *restrict smooth) {
    const uint8_t *restrict above = rows[0], *restrict middle = rows[1], *restrict below = rows[2];
    for (ptrdiff_t i = 0; i < count; i++) sums[i] = (uint16_t)(above[i] + 2 * middle[i] + below[i]);
    for (int i = 0; i < COLOURS; i++) sums[i % step - step] = sums[i % step];
    for (int i = 0; i < COLOURS; i++) sums[count + i % step] = sums[count + i % step - step];
    for (ptrdiff_t i = 0; i < count; i++)
        smooth[i] = (uint8_t)((uint16_t)(sums[i - step] + 2 * sums[i] + sums[i + step] + 8) >> 4);
}

/* Rec. 709's luma, from the differences of red and blue from green. */
INLINE lanes luma_above_green(lanes red, lanes blue, uint32_t red_weight, uint32_t blue_weight) {
    return weighted(add(times(red, splat(red_weight)), times(blue, splat(blue_weight))), 1, 10);
}

/* The levels of green, red and blue become luma, red less luma and blue less luma. */
static void wavelet_from_colours(uint32_t *const rows[COLOURS], int components, int width) {
    uint32_t *first = rows[0], *second = rows[1], *third = rows[2];
    EACH_GROUP(x, width) {
        lanes luma = left(load(first + x), LEVEL_FRACTION_BITS);
        if (components > 1) {
            const lanes red = left(load(second + x), LEVEL_FRACTION_BITS),
                        blue = left(load(third + x), LEVEL_FRACTION_BITS);
            luma = add(luma, luma_above_green(subtract(red, luma), subtract(blue, luma), 218, 74));
            store(second + x, subtract(red, luma)), store(third + x, subtract(blue, luma));
        }
        store(first + x, luma);
    }
}

INLINE lanes nearest_level(lanes value, lanes last) {
    return lesser(greater(weighted(value, 1, LEVEL_FRACTION_BITS), splat(0)), last);
}

/* The inverse, with the levels clamped to 0 .. `last_level`. */
static void wavelet_to_levels(uint32_t *const rows[COLOURS], int components, int width, int last_level) {
    uint32_t *first = rows[0], *second = rows[1], *third = rows[2];
    const lanes last = splat((uint32_t)last_level);
    EACH_GROUP(x, width) {
        lanes luma = load(first + x);
        if (components > 1) {
            const lanes red = load(second + x), blue = load(third + x);
            store(second + x, nearest_level(add(luma, red), last)),
                store(third + x, nearest_level(add(luma, blue), last));
            luma = subtract(luma, luma_above_green(red, blue, 305, 104));
        }
        store(first + x, nearest_level(luma, last));
    }
}

/* A word's mantissa in a Radiance pixel that has this exponent. */
INLINE lanes radiance_mantissa(lanes word, lanes exponent) {
    const lanes own = right(word, 23), leading = either(both(right(word, 15), splat(255)), splat(256));
    const lanes mantissa = right(add(right_each(leading, lesser(subtract(exponent, own), splat(9))), splat(1)), 1);
    return both(lesser(mantissa, splat(255)), is_less(splat(0), own));
}

/* From words to a peak and two differences. The arrays have room for whole vectors. */
static void wavelet_to_radiance(const uint32_t *green, uint32_t *red, uint32_t *blue, size_t count, uint16_t *peak) {
    for (size_t x = 0; x < count; x += LANES) {
        const lanes mask = splat(INT32_MAX), g = both(load(green + x), mask), r = both(load(red + x), mask),
                    b = both(load(blue + x), mask);
        const lanes exponent = lesser(right(add(greater(g, greater(r, b)), splat(1 << 15)), 23), splat(255));
        const lanes of_green = radiance_mantissa(g, exponent), of_red = radiance_mantissa(r, exponent),
                    of_blue = radiance_mantissa(b, exponent);
        uint32_t peaks[LANES];
        store(peaks, either(left(exponent, 8), greater(of_green, greater(of_red, of_blue))));
        store(red + x, subtract(of_red, of_green)), store(blue + x, subtract(of_blue, of_green));
        for (size_t i = 0; i < LANES; i++) peak[x + i] = (uint16_t)peaks[i];
    }
}
