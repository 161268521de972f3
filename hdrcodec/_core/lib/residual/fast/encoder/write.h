/* The tANS encoder. It writes a strip backwards, so that decode.h reads it forwards.
 * Each wave goes through short loops: those with arithmetic are vectorised by the compiler. */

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
    _Alignas(32) uint32_t states[FAST_STATES];
    uint32_t codings[MAX_ROWS], successors[MAX_ROWS];
    union { uint32_t values[MAX_ROWS]; uint64_t pair_values[MAX_ROWS / 2]; };
    union { uint32_t counts[MAX_ROWS]; uint64_t pair_counts[MAX_ROWS / 2]; };
};

/* The first or the second of two rows that were read as one number. */
INLINE uint64_t row_of(uint64_t pair, int index) {
    const union { uint64_t whole; uint32_t halves[2]; } shifts = {(uint64_t)32 << 32};
    return pair >> shifts.halves[index] & UINT32_MAX;
}

/* Each row's bits, and where its next state is listed. A float's exponent and mantissa normalise the frequency. */
INLINE void split_states(struct writing *wave, const uint16_t *restrict residuals, struct place place) {
    for (size_t row = place.first; row < place.end; row++) {
        const uint32_t coding = wave->codings[row], state = wave->states[row];
        const uint32_t frequency = coding >> 20, raw_bits = coding >> 16 & 15;
        const union { float value; uint32_t bits; } as = {(float)(int32_t)frequency};
        const uint32_t is_below = (int32_t)(state - FAST_SLOTS) < (int32_t)(as.bits >> 13 & (FAST_SLOTS - 1));
        const uint32_t bits = (127 + STATE_BITS - (as.bits >> 23) - is_below) & 15, kept = state >> bits;
        const uint32_t raw = residuals[row];
        wave->values[row] = (state - (kept << bits)) << raw_bits | (raw - (raw >> raw_bits << raw_bits));
        wave->counts[row] = bits + raw_bits;
        wave->successors[row] = (coding & 0xFFFF) + kept - frequency;
    }
}

INLINE void pair_rows(struct writing *wave, struct place place) {
    for (size_t row = place.first; row < (size_t)place.span.first; row++) wave->values[row] = wave->counts[row] = 0;
    for (size_t row = (size_t)place.span.last + 1; row < place.end; row++) wave->values[row] = wave->counts[row] = 0;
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
    const uint32_t *by_symbol = tables->by_symbol;
    const uint16_t *next = tables->next;
    struct writer writer = {.cursor = end};
    struct writing wave = {.codings = {0}};
    for (int i = 0; i < FAST_STATES; i++) wave.states[i] = FAST_SLOTS;
    for (int column = shape->columns - 1; column >= 0; column--) {
        const struct place place = place_of(shape, column);
        if (place.first == place.end) continue;
        prefetch_column(symbols, place, -6);
        prefetch_column(residuals, place, -6);
        const uint16_t *symbol = symbols + place.start;
        const ptrdiff_t first = place.span.first, last = place.span.last;
        UNROLLED for (ptrdiff_t row = first; row <= last; row++) wave.codings[row] = by_symbol[symbol[row]];
        split_states(&wave, residuals + place.start, place);
        UNROLLED for (ptrdiff_t row = first; row <= last; row++) wave.states[row] = next[wave.successors[row]];
        pair_rows(&wave, place);
        for (size_t pair = place.end / 2; pair > place.first / 2; pair -= 2) {
            prepend(&writer, wave.pair_values[pair - 1], wave.pair_counts[pair - 1]);
            if (writer.count + wave.pair_counts[pair - 2] > 63) flush(&writer);
            prepend(&writer, wave.pair_values[pair - 2], wave.pair_counts[pair - 2]);
            flush(&writer);
        }
    }
    for (int i = smaller(shape->rows, FAST_STATES) - 1; i >= 0; i--) {
        prepend(&writer, wave.states[i] - FAST_SLOTS, STATE_BITS);
        flush(&writer);
    }
    prepend(&writer, 1, 8);
    flush(&writer);
    return writer.cursor;
}
