/* The tANS encoder. It writes a strip backwards, so that decode.h reads it forwards.
 * Each wave goes through short loops: those with 32 or 64 bits are vectorised by the compiler. */

struct writer {
    uint8_t *cursor;
    uint64_t bits; /* the latest are the highest */
    uint64_t count;
};

INLINE void prepend(struct writer *writer, uint64_t value, uint64_t count) {
    writer->bits |= value << writer->count;
    writer->count += count;
}

/* Leaves fewer than eight bits, so that 56 more fit. */
INLINE void flush(struct writer *writer) {
    UNROLLED for (int i = 0; i < 8; i++) writer->cursor[-1 - i] = (uint8_t)(writer->bits >> 8 * i);
    writer->cursor -= writer->count / 8;
    writer->bits >>= writer->count & ~7u;
    writer->count %= 8;
}

struct writing {
    _Alignas(32) uint16_t states[FAST_STATES];
    uint16_t offsets[MAX_ROWS], codings[MAX_ROWS], most_bits[MAX_ROWS];
    uint16_t successors[MAX_ROWS], state_values[MAX_ROWS], raw_values[MAX_ROWS], raw_bits[MAX_ROWS], bits[MAX_ROWS];
    union { uint32_t values[MAX_ROWS]; uint64_t pair_values[MAX_ROWS / 2]; };
    union { uint32_t counts[MAX_ROWS]; uint64_t pair_counts[MAX_ROWS / 2]; };
};

/* The first or the second of two rows that were read as one number. */
INLINE uint64_t row_of(uint64_t pair, int index) {
    const union { uint64_t whole; uint32_t halves[2]; } shifts = {(uint64_t)32 << 32};
    return pair >> shifts.halves[index] & UINT32_MAX;
}

INLINE void look_up_codings(const uint16_t *by_symbol, const uint16_t *symbols, struct place place,
                            struct writing *wave) {
    FOR_EACH_GROUP(place) {
        vector coding;
        v_store(wave->offsets + top, v_look_up_pairs(by_symbol, symbols + top, &coding));
        v_store(wave->codings + top, coding);
        v_store(wave->most_bits + top, v_subtract(v_splat(STATE_BITS), v_log(v_right(coding, 4), 0)));
    }
}

/* Each row's bits, and where its next state is listed. Rows outside the strip get no bits. */
INLINE void split_states(const uint16_t *residuals, struct place place, struct writing *wave) {
    FOR_EACH_GROUP(place) {
        const vector offset = v_load(wave->offsets + top), coding = v_load(wave->codings + top),
                     most = v_load(wave->most_bits + top), inside = v_inside(place.span, top);
        const vector state = v_load(wave->states + top), frequency = v_right(coding, 4);
        const vector bits = v_add(most, v_is_less_signed(state, v_left_each(frequency, most)));
        const vector kept = v_top_bits(v_add(state, state), v_xor(bits, v_splat(15)));
        const vector raw_bits = v_and(v_and(coding, v_splat(15)), inside);
        v_store(wave->successors + top, v_add(offset, kept));
        v_store(wave->state_values + top, v_and(v_subtract(state, v_left_each(kept, bits)), inside));
        v_store(wave->raw_values + top,
                v_and(v_load(residuals + top), v_subtract(v_left_each(v_splat(1), raw_bits), v_splat(1))));
        v_store(wave->raw_bits + top, raw_bits);
        v_store(wave->bits + top, v_add(v_and(bits, inside), raw_bits));
    }
}

INLINE void advance_states(const uint16_t *next, struct place place, struct writing *wave) {
    FOR_EACH_GROUP(place) {
        const vector state = v_look_up(next, wave->successors + top);
        v_store(wave->states + top, v_choose(v_inside(place.span, top), state, v_load(wave->states + top)));
        for (size_t i = 0; i < GROUP_ROWS; i++) {
            wave->values[top + i] =
                (uint32_t)wave->state_values[top + i] << wave->raw_bits[top + i] | wave->raw_values[top + i];
            wave->counts[top + i] = wave->bits[top + i];
        }
    }
}

INLINE void pair_rows(struct writing *wave, struct place place) {
    for (size_t pair = place.first / 2; pair < place.end / 2; pair++) {
        const uint64_t values = wave->pair_values[pair], counts = wave->pair_counts[pair];
        const uint64_t later = row_of(counts, 1);
        wave->pair_values[pair] = row_of(values, 0) << later | row_of(values, 1);
        wave->pair_counts[pair] = row_of(counts, 0) + later;
    }
}

/* Returns the start of the stream, which stops at `end`. */
static uint8_t *fast_write(const struct geometry *shape, const uint16_t *symbols, const uint16_t *residuals,
                           const struct fast_codings *tables, uint8_t *end) {
    struct writer writer = {.cursor = end};
    struct writing wave = {.states = {0}};
    for (int i = 0; i < FAST_STATES; i++) wave.states[i] = FAST_SLOTS;
    for (int column = shape->columns - 1; column >= 0; column--) {
        const struct place place = place_of(shape, column);
        if (place.first == place.end) continue;
        prefetch_column(symbols, place, -6);
        prefetch_column(residuals, place, -6);
        look_up_codings(tables->by_symbol[0], symbols + place.start, place, &wave);
        split_states(residuals + place.start, place, &wave);
        advance_states(tables->next, place, &wave);
        pair_rows(&wave, place);
        for (size_t pair = place.end / 2; pair > place.first / 2; pair -= 2) {
            prepend(&writer, wave.pair_values[pair - 1], wave.pair_counts[pair - 1]);
            if (writer.count + wave.pair_counts[pair - 2] > 63) flush(&writer);
            prepend(&writer, wave.pair_values[pair - 2], wave.pair_counts[pair - 2]);
            flush(&writer);
        }
    }
    for (int i = smaller(shape->rows, FAST_STATES) - 1; i >= 0; i--) {
        prepend(&writer, wave.states[i] - (unsigned)FAST_SLOTS, STATE_BITS);
        flush(&writer);
    }
    prepend(&writer, 1, 8);
    flush(&writer);
    return writer.cursor;
}
