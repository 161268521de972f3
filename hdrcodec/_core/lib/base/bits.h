/* Reads the bits and Huffman codes of a JPEG scan (ITU-T T.81, annex C and F.2.2). */
#ifndef HDR_BITS_H
#define HDR_BITS_H

#include "common/context.h"

enum { LONGEST_CODE = 16, SHORT_CODE = 10, MAX_SYMBOLS = 256 };
enum { NO_CODE = 255 }; /* a symbol of size 15, which no scan of 8-bit samples may use */

enum { TERMS_AT_ONCE = 3, LONGEST_TERM = 56 / TERMS_AT_ONCE, NO_TERM = 64 };

/* An AC coefficient's code and value together. Its bits, read as one number, are the value less `offset`. */
struct term {
    uint8_t length;
    uint8_t step; /* the run of zeros plus 1, or NO_TERM */
    uint16_t offset;
};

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

/* As `top_up`, near a byte FF or the end. It takes a copy, so that the caller's can stay in registers. */
struct bits hdr_top_up_bytewise(struct bits bits);

/* Makes 56 bits ready. Whatever the window holds after those is what will be read next. */
INLINE void top_up(struct bits *bits) {
    const uint64_t ones = UINT64_MAX / 255, word = bits->end - bits->next >= 8 ? big_endian_64(bits->next) : UINT64_MAX;
    if ((~word - ones) & word & ones << 7) { /* a byte is FF */
        *bits = hdr_top_up_bytewise(*bits);
    } else {
        bits->window |= word >> bits->count;
        bits->next += (unsigned)(63 - bits->count) / 8;
        bits->count |= 56;
    }
}

/* Makes 32 bits ready, which is enough for a code and the value after it. */
INLINE void fill(struct bits *bits) {
    if (bits->count < 32) top_up(bits);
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
