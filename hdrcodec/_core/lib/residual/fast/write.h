/* The tANS encoder. It writes a strip backwards, so that decode.h reads it forwards. */

struct writer {
    uint8_t *cursor;
    uint64_t bits; /* the latest are the highest */
    uint32_t count;
};

INLINE void prepend(struct writer *writer, uint32_t value, uint32_t count) {
    writer->bits |= (uint64_t)value << writer->count;
    writer->count += count;
}

/* Leaves fewer than eight bits, so that 56 more fit. */
INLINE void flush(struct writer *writer) {
    UNROLLED for (int i = 0; i < 8; i++) writer->cursor[-1 - i] = (uint8_t)(writer->bits >> 8 * i);
    writer->cursor -= writer->count / 8;
    writer->bits >>= writer->count & ~7u;
    writer->count %= 8;
}

INLINE void write_sample(struct writer *writer, const struct fast_coding *coding, uint32_t residual, uint32_t *state) {
    const uint32_t bits = (*state + coding->threshold) >> 16, raw_bits = coding->raw_bits;
    prepend(writer, (*state & ((1u << bits) - 1)) << raw_bits | (residual & ((1u << raw_bits) - 1)), bits + raw_bits);
    *state = coding->next[*state >> bits];
}

/* Returns the start of the stream, which stops at `end`. */
static uint8_t *fast_write(const struct geometry *shape, const uint16_t *symbols, const uint16_t *residuals,
                           const struct fast_codings *tables, uint8_t *end) {
    const struct fast_coding *codings = tables->codings;
    const uint16_t *by_symbol = tables->by_symbol;
    struct writer writer = {.cursor = end};
    uint32_t states[FAST_STATES];
    for (int i = 0; i < FAST_STATES; i++) states[i] = FAST_SLOTS;
    for (int column = shape->columns - 1; column >= 0; column--) {
        const struct span span = span_of(shape, column);
        const uint16_t *symbol = symbols + (ptrdiff_t)column * STRIDE, *residual = residuals + (ptrdiff_t)column * STRIDE;
        ptrdiff_t row = span.last;
        for (; row > span.first; row -= 2) {
            write_sample(&writer, &codings[by_symbol[symbol[row]]], residual[row], &states[row]);
            write_sample(&writer, &codings[by_symbol[symbol[row - 1]]], residual[row - 1], &states[row - 1]);
            flush(&writer);
        }
        if (row == span.first) write_sample(&writer, &codings[by_symbol[symbol[row]]], residual[row], &states[row]);
        flush(&writer);
    }
    for (int i = smaller(shape->rows, FAST_STATES) - 1; i >= 0; i--) prepend(&writer, states[i] - FAST_SLOTS, STATE_BITS), flush(&writer);
    prepend(&writer, 1, 8);
    flush(&writer);
    return writer.cursor;
}
