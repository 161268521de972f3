/* Prediction of eight samples, shared by encoder and decoder: their level, their code and their context. */

enum { MAX_GROUPS = MAX_ROWS / LANES, AHEAD = 6 * STRIDE /* how far to prefetch */ };

static const struct offset own_taps[OWN_TAPS] = {
    {-1, 0}, {0, -1}, {-1, -1}, {1, -1}, {-2, 0}, {0, -2}, {-2, -1}, {-1, -2}, {1, -2}, {-3, 0},
};
/* The guide uses the first five. The references use those after the centre. */
static const struct offset window_taps[9] = {
    {0, 0}, {-1, 0}, {0, -1}, {1, 0}, {0, 1}, {-1, -1}, {1, -1}, {-1, 1}, {1, 1},
};

struct expectation {
    lanes level;
    lanes entry; /* of `positions` */
    lanes code;
    lanes mirrored; /* mask: the prediction lies above `code`, so the residual changes sign */
    lanes context;
    int set;
    uint32_t palette;
};

INLINE lanes near(const uint32_t *here, int x, int y) {
    return load(here + (x + 2 * y) * STRIDE + y);
}

INLINE lanes clamp(lanes a, lanes low, lanes high) { return lesser(greater(a, low), high); }

INLINE lanes distance(lanes a, lanes b) { return lesser_unsigned(magnitude(subtract(a, b)), splat(ERROR_CAP)); }

INLINE lanes negate_where(lanes mask, lanes a) { return subtract(toggle(a, mask), mask); }

INLINE lanes inside(struct span span, int top) {
    lanes rows = add(lane_numbers(), splat((uint32_t)top));
    return both(is_less(splat((uint32_t)span.first - 1), rows), is_less(rows, splat((uint32_t)span.last + 1)));
}

/* Sixteen times the position of the leading bit, plus the four bits after it. `a` is not 0.
 * An integer below 2^24 converts to float exactly, and the float's upper bits are just that. */
INLINE lanes log16(lanes a) {
    lanes small = is_equal(right(a, 24), splat(0));
    lanes bits = real_bits(to_real(choose(small, a, right(a, 8))));
    return subtract(right(bits, 19), choose(small, splat(127 * 16), splat(119 * 16)));
}

/* The median of W, N and W + N - NW: exact in flat areas and along straight edges. */
INLINE lanes median(const uint32_t *here) {
    lanes west = near(here, -1, 0), north = near(here, 0, -1);
    lanes corner = clamp(near(here, -1, -1), lesser(west, north), greater(west, north));
    return subtract(add(west, north), corner);
}

INLINE lanes weigh(const uint32_t *here, const struct offset *taps, int count, const uint32_t *weights, lanes sum) {
#pragma GCC unroll 12
    for (int i = 0; i < count; i++) sum = add(sum, times(splat(weights[i]), near(here, taps[i].x, taps[i].y)));
    return sum;
}

INLINE lanes weigh_reference(const uint32_t *here, int count, const uint32_t *weights, uint32_t centre_weight,
                             lanes sum) {
    PREFETCH(here + AHEAD);
    return weigh(here, window_taps + 1, count, weights, add(sum, times(splat(centre_weight), load(here))));
}

/* Every tap counts relative to an origin. Modulo 2^32, one product can subtract it from all of them. */
INLINE lanes predict_level(const struct model *model, const struct strip *strip, ptrdiff_t at, int set) {
    const uint32_t *weights = model->weights + set * model->taps, *origin_weights = model->origin_weights[set];
    lanes origin = median(strip->levels + at);
    lanes sum = weigh(strip->levels + at, own_taps, OWN_TAPS, weights, times(splat(origin_weights[0]), origin));
    weights += OWN_TAPS;
    if (strip->guide) {
        PREFETCH(strip->guide + at + AHEAD);
        sum = weigh(strip->guide + at, window_taps, GUIDE_TAPS, weights, sum);
        weights += GUIDE_TAPS;
    }
    if (strip->references > 0)
        sum = weigh_reference(strip->reference_levels[0] + at, FIRST_REFERENCE_TAPS, weights, origin_weights[1], sum);
    if (strip->references > 1)
        sum = weigh_reference(strip->reference_levels[1] + at, SECOND_REFERENCE_TAPS, weights + FIRST_REFERENCE_TAPS,
                              origin_weights[2], sum);
    lanes level = add(origin, right_signed(add(sum, splat(1 << (WEIGHT_SHIFT - 1))), WEIGHT_SHIFT));
    return model->mapping == PALETTE ? clamp(level, splat(0), splat(model->level_count - 1)) : level;
}

INLINE lanes pair(const uint32_t *here, int x1, int y1, int x2, int y2) {
    return add(near(here, x1, y1), near(here, x2, y2));
}

/* The features of the neighbourhood whose weighted sum is the expected error. */
INLINE void scale_features(const struct strip *strip, ptrdiff_t at, lanes features[SCALE_TAPS]) {
    features[0] = splat(8);
    features[1] = pair(strip->errors + at, -1, 0, 0, -1);
    features[2] = pair(strip->errors + at, -1, -1, 1, -1);
    features[3] = right(pair(strip->averages + at, -1, 0, 1, -1), 3);
    features[4] = features[5] = features[6] = splat(0);
    if (strip->guide) {
        const uint32_t *guide = strip->guide + at;
        features[4] = right(add(distance(near(guide, 1, 0), near(guide, -1, 0)),
                                distance(near(guide, 0, 1), near(guide, 0, -1))), 2);
    }
    for (int i = 0; i < 2 && i < strip->references; i++) {
        PREFETCH(strip->reference_errors[i] + at + AHEAD);
        features[5 + i] = load(strip->reference_errors[i] + at);
    }
}

/* The expected error, in 256ths of a level. */
INLINE lanes predict_scale(const struct model *model, const lanes features[SCALE_TAPS], int set) {
    const uint32_t *weights = model->scale_weights + set * SCALE_TAPS;
    lanes sum = splat(0);
#pragma GCC unroll 12
    for (int i = 0; i < SCALE_TAPS; i++) sum = add(sum, times(splat(weights[i]), features[i]));
    return sum;
}

/* 0 to 3: how close the anchor lies to the prediction, for the error expected. */
INLINE lanes anchor_closeness(const struct model *model, lanes level, lanes scale) {
    lanes gap = distance(level, splat(model->anchor_level)), error = right(scale, 8);
    lanes masks = add(add(is_less(gap, left(error, 2)), is_less(gap, left(error, 1))), is_less(gap, right(error, 1)));
    return subtract(splat(0), masks);
}

/* Sixteenths of a code, and log16 of the codes per level, where a level falls. */
INLINE lanes locate(const struct model *model, const struct strip *strip, ptrdiff_t at, lanes level, lanes entry,
                    lanes *density) {
    if (model->mapping == PALETTE) {
        *density = subtract(both(entry, splat((1 << DENSITY_BITS) - 1)), splat(DENSITY_BIAS));
        return right(entry, DENSITY_BITS);
    }
    lanes divisor = load(strip->divisors + at);
    *density = subtract(log16(divisor), splat(12 * 16));
    return right_signed(times(level, divisor), 8);
}

/* Fill in the rest of the prediction, from its `level` and `entry`. */
INLINE void expect_code(const struct model *model, const struct strip *strip, ptrdiff_t at, int set,
                        struct expectation *result) {
    lanes fraction = splat(0), density = splat(0);
    result->code = result->level;
    if (model->mapping != DIRECT) {
        lanes position = locate(model, strip, at, result->level, result->entry, &density);
        result->code = right_signed(add(position, splat(8)), 4);
        fraction = subtract(position, left(result->code, 4));
    }
    result->mirrored = is_less(splat(0), fraction);

    lanes features[SCALE_TAPS];
    scale_features(strip, at, features);
    lanes scale = predict_scale(model, features, set);
    lanes fine = add(log16(either(scale, splat(1))), density);
    lanes class = clamp(right_signed(subtract(fine, splat(48)), 2), splat(0), splat(CONTEXTS / 4 - 1));
    lanes detail = choose(is_less(class, splat(FRACTION_SCALES)), right(lesser(magnitude(fraction), splat(7)), 1),
                          model->anchored ? anchor_closeness(model, result->level, scale) : splat(0));
    result->context = add(left(class, 2), detail);
}

/* The groups of eight rows from `first` to `last` of a column. The loops are separate because the processor
 * overlaps the iterations of a short one, which hides the latency of its table look-ups. */
INLINE void expect(const struct model *model, const struct strip *strip, int column, int first, int last,
                   struct expectation expected[MAX_GROUPS]) {
    ptrdiff_t start = column * STRIDE;
    for (int group = first; group <= last; group++) {
        size_t block = block_at(&strip->shape, model->block_shift, column, group * LANES);
        expected[group].set = strip->block_sets[block];
        expected[group].palette = strip->block_palettes[block];
        expected[group].level = predict_level(model, strip, start + group * LANES, expected[group].set);
    }
    for (int group = first; group <= last && model->mapping == PALETTE; group++) {
        const uint32_t *positions = model->positions + expected[group].palette * model->level_count;
        expected[group].entry = gather(positions, expected[group].level);
    }
    for (int group = first; group <= last; group++)
        expect_code(model, strip, start + group * LANES, expected[group].set, &expected[group]);
}

/* Store the error of eight samples, and its running average (times eight) for the samples to come. */
INLINE void record_error(const struct strip *strip, ptrdiff_t at, lanes level, lanes predicted) {
    lanes error = distance(level, predicted);
    lanes earlier = pair(strip->averages + at, -1, 0, 1, -1);
    PREFETCH(strip->errors + at + AHEAD);
    PREFETCH(strip->averages + at + AHEAD);
    store(strip->errors + at, error);
    store(strip->averages + at, add(error, right(subtract(left(earlier, 3), earlier), 4)));
}
