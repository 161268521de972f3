/* Decoding one fast plane of a strip: tANS, in which each sample reads its state's bits and then its raw ones. */

enum { WAVE_BYTES = MAX_ROWS * (STATE_BITS + 15) / 8 + 32 }; /* the most that reading one wave can touch */

/* The 57 or more bits from `position` on. */
INLINE uint64_t bits_at(const uint8_t *bytes, size_t position) {
    return big_endian_64(bytes + position / 8) << position % 8;
}

/* For each sample of a wave: its entry in the decoding table, and the bits that are read for it. */
struct reading {
    _Alignas(32) uint16_t states[FAST_STATES];
    uint16_t steps[MAX_ROWS], tokens[MAX_ROWS], counts[MAX_ROWS], ends[MAX_ROWS];
    uint16_t windows[2][MAX_ROWS]; /* the 16 bits from each sample's first state bit on, and from its first raw bit */
};

/* Returns whether every sample has at most 16 bits. */
INLINE bool look_up_tokens(const struct fast_tables *tables, struct place place, struct wave *wave,
                           struct reading *reading) {
    const uint16_t *entries = tables->entries;
    vector most = v_splat(0);
    FOR_EACH_GROUP(place)
        v_store(wave->contexts + top,
                v_or(v_left(v_look_up_64(tables->by_context, v_load(wave->contexts + top)), STATE_BITS),
                     v_load(reading->states + top)));
    FOR_EACH_GROUP(place) {
        vector token, step = v_look_up_pairs(entries, wave->contexts + top, &token);
        if ((int)top < place.span.first ||
            (int)top + GROUP_ROWS - 1 > place.span.last) { /* rows outside keep their states */
            step = v_choose(v_inside(place.span, top), step, v_load(reading->states + top));
            token = v_and(v_inside(place.span, top), token);
        }
        const vector count = v_add(v_right(step, 12), v_and(token, v_splat(15)));
        v_store(reading->steps + top, step);
        v_store(reading->tokens + top, token);
        v_store(reading->counts + top, count);
        most = v_greater_signed(most, count);
#if HAS_SHUFFLES
        v_store(reading->ends + top, v_running_sums(count));
#endif
    }
#if HAS_SHUFFLES
    return !v_any(v_is_less_signed(v_splat(16), most));
#else
    return false;
#endif
}

INLINE size_t read_windows(const uint8_t *bytes, size_t position, struct place place, bool is_short,
                           struct reading *reading) {
    for (size_t row = place.first; !is_short && row < place.end; position += reading->counts[row++]) {
        const uint64_t bits = bits_at(bytes, position);
        reading->windows[0][row] = (uint16_t)(bits >> 48);
        reading->windows[1][row] = (uint16_t)(bits << (reading->steps[row] >> 12) >> 48);
    }
#if HAS_SHUFFLES
    if (is_short) FOR_EACH_GROUP(place) { /* eight samples' bits then lie within 18 bytes */
        const size_t low = position, high = low + reading->ends[top + 7];
        const vector starts = v_add(v_subtract(v_load(reading->ends + top), v_load(reading->counts + top)),
                                    v_splat_halves((int)(low % 8), (int)(high % 8)));
        const vector order = v_add(v_times(v_right(starts, 3), v_splat(0x0101)), v_splat(1)),
                     offsets = v_and(starts, v_splat(7));
        const vector first = v_shuffle(v_load_halves(bytes + low / 8, bytes + high / 8), order);
        const vector second = v_shuffle(v_load_halves(bytes + low / 8 + 2, bytes + high / 8 + 2), order);
        v_store(reading->windows[0] + top, v_or(v_left_each(first, offsets), v_top_bits(second, offsets)));
        position = high + reading->ends[top + 15];
    }
#endif
    return position;
}

/* Replaces the wave's expected codes by the true ones. */
INLINE void correct_codes(const struct fast_model *model, struct place place, bool is_short, struct wave *wave,
                          struct reading *reading) {
    const bool anchored = model->anchored;
    FOR_EACH_GROUP(place) {
        const struct fast_palette *palette = wave->palettes[top / GROUP_ROWS];
        const vector step = v_load(reading->steps + top), token = v_load(reading->tokens + top),
                     window = v_load(reading->windows[0] + top);
        const vector state_bits = v_right(step, 12), raw_bits = v_and(token, v_splat(15)),
                     leading = v_right_signed(token, 8);
        const vector rest = is_short ? v_left_each(window, state_bits) : v_load(reading->windows[1] + top);
        v_store(reading->states + top, v_or(v_and(step, v_splat(FAST_SLOTS - 1)), v_top_bits(window, state_bits)));
        const vector residual = v_or(v_left_each(leading, raw_bits), v_top_bits(rest, raw_bits));
        vector code = v_add(v_load(wave->codes + top), v_negate_where(v_load(wave->mirrors + top), residual));
        if (anchored) code = v_choose(v_is_equal(leading, v_splat(ANCHOR_MARK)), v_splat(palette->anchor_code), code);
        v_store(wave->codes + top, v_lesser(code, v_splat(palette->last_code)));
    }
}

INLINE void restore_wave(const struct fast_model *model, const struct fast_strip *strip, int column, struct place place,
                         struct wave *wave) {
    const int fraction_bits = model->fraction_bits;
    if (strip->peaks) find_ratios(model, strip, place, wave->codes, wave->levels);
    FOR_EACH_GROUP(place) {
        const vector codes = v_load(wave->codes + top);
        vector words = v_subtract(codes, v_splat(RATIO_ZERO));
        if (!strip->peaks)
            v_store(strip->levels + place.start + top,
                    v_look_up_pairs(wave->palettes[top / GROUP_ROWS]->members, wave->codes + top, &words));
        v_store(strip->words + place.start + top, words);
        record_errors(fraction_bits, strip, place, top, codes, wave);
    }
    fast_pad(&strip->shape, strip->levels, column);
    pad_errors(strip, column, place, wave);
}

/* True if the stream ends where the strip does, with every state back at 0. */
static bool fast_decode(const struct fast_model *model, const struct fast_strip *strip_in,
                        const struct fast_tables *tables, struct bytes stream) {
    const struct fast_strip strip = *strip_in; /* a local copy cannot alias the planes, so it stays in registers */
    struct wave wave = {.levels = {0}};
    struct reading reading = {.states = {0}};
    uint16_t *states = reading.states, unfinished = 0;
    uint8_t tail[2 * WAVE_BYTES] = {0};
    if (!stream.size || !stream.start[0]) return false;
    size_t position = (size_t)(8 - leading_bit(stream.start[0]));
    prefetch_palette(&strip.shape, model);
    fast_pad_start(strip.levels, FLIP);
    fast_pad_start(strip.errors, 0);
    for (int column = -1; column < strip.shape.columns; column++) {
        if (stream.start != tail && stream.size - position / 8 < WAVE_BYTES) { /* read the end from a padded copy */
            stream = (struct bytes){memcpy(tail, stream.start + position / 8, stream.size - position / 8),
                                    stream.size - position / 8};
            position %= 8;
        }
        if (column < 0) {
            for (int i = 0; i < smaller(strip.shape.rows, FAST_STATES); i++, position += STATE_BITS)
                states[i] = (uint16_t)(bits_at(stream.start, position) >> (64 - STATE_BITS));
        } else {
            const struct place place = expect_wave(model, &strip, column, &wave);
            const bool is_short = look_up_tokens(tables, place, &wave, &reading);
            position = read_windows(stream.start, position, place, is_short, &reading);
            correct_codes(model, place, is_short, &wave, &reading);
            restore_wave(model, &strip, column, place, &wave);
        }
        if (position > 8 * stream.size) return false;
    }
    fast_pad_end(&strip.shape, strip.levels);
    for (int i = 0; i < FAST_STATES; i++) unfinished |= states[i];
    return position == 8 * stream.size && !unfinished;
}
