/* Reads the bits and Huffman codes of a JPEG scan (ITU-T T.81, annex C and F.2.2). */
#ifndef HDR_BITS_H
#define HDR_BITS_H

#include "common/context.h"

enum { LONGEST_CODE = 16, SHORT_CODE = 10, MAX_SYMBOLS = 256 };
enum { NO_CODE = 255 }; /* a symbol of size 15, which no scan of 8-bit samples may use */

struct huffman {
    uint16_t short_codes[1 << SHORT_CODE]; /* by the next bits: 256 * length + symbol, or 0 for a longer code */
    int32_t ends[LONGEST_CODE + 1];        /* by length: one past the last code */
    int32_t offsets[LONGEST_CODE + 1];     /* by length: from a code to its place in `symbols` */
    uint8_t symbols[MAX_SYMBOLS];
};

/* At a marker or the end, the reader makes up zeros. `has_overrun` tells whether any were taken. */
struct bits {
    const uint8_t *next, *end;
    uint64_t window; /* the next bit is the highest */
    int count;
    int made_up;
};

INLINE uint8_t next_byte(struct bits *bits) {
    if (bits->next < bits->end && bits->next[0] != 0xFF) return *bits->next++;
    if (bits->end - bits->next >= 2 && bits->next[1] == 0) return bits->next += 2, 0xFF;
    bits->made_up += 8;
    return 0;
}

/* Makes 32 bits ready, which is enough for a code and the value after it. */
INLINE void fill(struct bits *bits) {
    if (bits->count >= 32) return;
    uint32_t word = bits->end - bits->next >= 8 ? (uint32_t)(big_endian_64(bits->next) >> 32) : UINT32_MAX;
    if ((~word - 0x01010101) & word & 0x80808080) /* a byte is FF */
        for (int i = 0; i < 4; i++) word = word << 8 | next_byte(bits);
    else
        bits->next += 4;
    bits->window |= (uint64_t)word << (32 - bits->count);
    bits->count += 32;
}

INLINE bool has_overrun(const struct bits *bits) { return bits->count < bits->made_up; }

/* Takes 0 to 16 bits that are ready. */
INLINE int32_t take(struct bits *bits, int count) {
    const int32_t value = (int32_t)(bits->window >> 1 >> (63 - count));
    bits->window <<= count;
    bits->count -= count;
    return value;
}

INLINE int32_t take_signed(struct bits *bits, int size) {
    const int32_t value = take(bits, size), span = (1 << size) - 1;
    return value - (span & -(2 * value <= span));
}

/* Leaves 16 bits ready. */
INLINE int read_symbol(struct bits *bits, const struct huffman *table) {
    fill(bits);
    const int entry = table->short_codes[bits->window >> (64 - SHORT_CODE)];
    if (entry) return take(bits, entry >> 8), entry & 255;
    for (int length = SHORT_CODE + 1; length <= LONGEST_CODE; length++)
        if ((int32_t)(bits->window >> (64 - length)) < table->ends[length])
            return table->symbols[take(bits, length) + table->offsets[length]];
    take(bits, LONGEST_CODE);
    return NO_CODE;
}

#endif
