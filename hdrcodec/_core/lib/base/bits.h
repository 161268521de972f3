/* Reads the bits and Huffman codes of a JPEG scan (ITU-T T.81, annex C and F.2.2). */
#ifndef HDRCODEC_BITS_H
#define HDRCODEC_BITS_H

#include <stddef.h>
#include <stdint.h>

#define LONGEST_CODE 16
#define SHORT_CODE 10
#define MAX_SYMBOLS 256
#define NO_SYMBOL 255 /* Of size 15, which no scan of 8-bit samples may use. */

typedef struct {
    uint16_t short_codes[1 << SHORT_CODE]; /* By the next bits: 256 * length + symbol, or 0 for a longer code. */
    int32_t ends[LONGEST_CODE + 1];        /* By length: one past the last code. */
    int32_t offsets[LONGEST_CODE + 1];     /* By length: from a code to its place in `symbols`. */
    uint8_t symbols[MAX_SYMBOLS];
} Huffman;

/* At a marker or the end, the reader makes up zeros. `has_overrun` tells whether any were taken. */
typedef struct {
    const uint8_t *next, *end;
    uint64_t window; /* The next bit is the highest. */
    int count;
    int made_up;
} Bits;

/* From 16 counts and their symbols, as in a DHT segment. Returns 0 if they are no prefix code. */
static inline int build_huffman(Huffman *table, const uint8_t *definition, size_t size)
{
    if (size < LONGEST_CODE || size > LONGEST_CODE + MAX_SYMBOLS)
        return 0;
    *table = (Huffman){.ends = {0}};
    int32_t code = 0, place = 0;
    for (int length = 1; length <= LONGEST_CODE; length++, code *= 2) {
        table->ends[length] = code + definition[length - 1];
        table->offsets[length] = place - code;
        if (table->ends[length] >= 1 << length || (size_t)(LONGEST_CODE + place + definition[length - 1]) > size)
            return 0;
        for (; code < table->ends[length]; code++, place++) {
            table->symbols[place] = definition[LONGEST_CODE + place];
            const int spare = SHORT_CODE - length;
            for (int tail = 0; spare >= 0 && tail < 1 << spare; tail++)
                table->short_codes[(code << spare) + tail] = (uint16_t)(256 * length + table->symbols[place]);
        }
    }
    return 1;
}

static inline uint8_t next_byte(Bits *bits)
{
    if (bits->next < bits->end && bits->next[0] != 0xFF)
        return *bits->next++;
    if (bits->end - bits->next >= 2 && bits->next[1] == 0) {
        bits->next += 2;
        return 0xFF;
    }
    bits->made_up += 8;
    return 0;
}

/* Makes 32 bits ready, which is enough for a code and the value after it. */
static inline void fill(Bits *bits)
{
    if (bits->count >= 32)
        return;
    uint64_t word = 0;
    for (int index = 0; index < 4; index++)
        word = word << 8 | next_byte(bits);
    bits->window |= word << (32 - bits->count);
    bits->count += 32;
}

static inline int has_overrun(const Bits *bits)
{
    return bits->count < bits->made_up;
}

/* Takes 0 to 16 bits that are ready. */
static inline int32_t take(Bits *bits, int count)
{
    const int32_t value = (int32_t)(bits->window >> 1 >> (63 - count));
    bits->window <<= count;
    bits->count -= count;
    return value;
}

static inline int32_t take_signed(Bits *bits, int size)
{
    const int32_t value = take(bits, size), span = (1 << size) - 1;
    return value - (span & -(2 * value <= span));
}

static inline int32_t read_bit(Bits *bits)
{
    fill(bits);
    return take(bits, 1);
}

/* Leaves 16 bits ready. */
static inline int read_symbol(Bits *bits, const Huffman *table)
{
    fill(bits);
    const int entry = table->short_codes[bits->window >> (64 - SHORT_CODE)];
    if (entry) {
        take(bits, entry >> 8);
        return entry & 255;
    }
    for (int length = SHORT_CODE + 1; length <= LONGEST_CODE; length++)
        if ((int32_t)(bits->window >> (64 - length)) < table->ends[length])
            return table->symbols[take(bits, length) + table->offsets[length]];
    take(bits, LONGEST_CODE);
    return NO_SYMBOL;
}

#endif
