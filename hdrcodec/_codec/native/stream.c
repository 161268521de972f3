/* The rANS encoder: it writes a strip's tokens and extra bits backwards, so that decode.h reads them forwards. */
#include "codec.h"

enum { SYMBOL_MASK = CONTEXTS * TOKENS - 1 };

void count_symbols(const struct geometry *shape, const uint32_t *symbols, uint32_t *counts) {
    for (int column = 0; column < shape->columns; column++, symbols += shape->stride) {
        struct span span = span_of(shape, column);
        for (int row = span.first; row <= span.last; row++) counts[symbols[row] & SYMBOL_MASK]++;
    }
}

/* Three words a sample at most, the states, and one word of room for the store that `spill` may discard. */
size_t stream_capacity(const struct geometry *shape) {
    return 6 * (size_t)shape->rows * (size_t)shape->width + 4 * STATES + 2;
}

/* Move the state's low word to the stream if it is `full`. Without a branch, which could not be predicted. */
static inline uint32_t spill(uint32_t state, uint32_t full, uint8_t **cursor) {
    const uint8_t word[2] = {(uint8_t)state, (uint8_t)(state >> 8)};
    memcpy(*cursor - 2, word, 2);
    *cursor -= 2 * full;
    return state >> (16 * full);
}

static inline uint32_t put_bits(uint32_t state, uint32_t value, uint32_t count, uint8_t **cursor) {
    state = spill(state, (uint64_t)state << count >> 32 != 0, cursor);
    return state << count | (value & ((1u << count) - 1));
}

/* An interval is its first slot times 2^16, plus its frequency less one. */
static inline uint32_t put_token(uint32_t state, uint32_t interval, uint8_t **cursor) {
    uint32_t frequency = (interval & 0xFFFF) + 1;
    state = spill(state, state >> (32 - PROBABILITY_BITS) >= frequency, cursor);
    return state + (interval >> 16) + state / frequency * (SLOTS - frequency);
}

static inline uint8_t *put_group(const uint32_t *symbols, const uint32_t *residuals, int first, int last,
                                 const uint32_t *intervals, const uint8_t *counts, uint32_t *states, uint8_t *cursor) {
    uint32_t any_long = 0;
    for (int row = first; row <= last; row++) any_long |= residuals[row] >> 19;
    for (int row = last; any_long && row >= first; row--) {
        uint32_t count = counts[symbols[row] % TOKENS];
        if (count > 16) states[row & 15] = put_bits(states[row & 15], residuals[row] >> 16, count - 16, &cursor);
    }
    for (int row = last; row >= first; row--) {
        uint32_t count = counts[symbols[row] % TOKENS];
        states[row & 15] = put_bits(states[row & 15], residuals[row], count < 16 ? count : 16, &cursor);
    }
    for (int row = last; row >= first; row--)
        states[row & 15] = put_token(states[row & 15], intervals[symbols[row] & SYMBOL_MASK], &cursor);
    return cursor;
}

/* Returns the length of the stream, which stops at `end`. */
size_t write_stream(const struct geometry *shape, const struct tokens *tokens, const uint32_t *intervals,
                    uint8_t *end) {
    uint8_t counts[TOKENS], *cursor = end;
    uint32_t states[STATES];
    for (uint32_t token = 0; token < TOKENS; token++) counts[token] = (uint8_t)extra_bits(token);
    for (int i = 0; i < STATES; i++) states[i] = STATE_FLOOR;
    for (int column = shape->columns - 1; column >= 0; column--) {
        struct span span = span_of(shape, column);
        const uint32_t *symbols = tokens->symbols + column * shape->stride;
        const uint32_t *residuals = tokens->residuals + column * shape->stride;
        for (int last = span.last; last >= span.first; last = (last & -LANES) - 1) {
            int first = (last & -LANES) > span.first ? last & -LANES : span.first;
            if (last - first == LANES - 1) /* a constant length lets the compiler unroll */
                cursor = put_group(symbols + first, residuals + first, 0, LANES - 1, intervals, counts,
                                   states + (first & LANES), cursor);
            else
                cursor = put_group(symbols, residuals, first, last, intervals, counts, states, cursor);
        }
    }
    for (int i = 4 * STATES - 1; i >= 0; i--) *--cursor = (uint8_t)(states[i / 4] >> i % 4 * 8);
    return (size_t)(end - cursor);
}
