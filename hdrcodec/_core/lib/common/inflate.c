/* Deflate (RFC 1951), from memory to memory. It accepts the streams that zlib does. */
#include "fields.h"

enum { LONGEST = 15, SHORT = 9, END_OF_BLOCK = 256, LITERAL_CODES = 288, DISTANCE_CODES = 32, NO_SYMBOL = 511 };

/* Past the end it reads zeros, and `at` goes on counting. */
struct reader {
    struct bytes input;
    size_t at;
    uint64_t window; /* the next bit is the lowest */
    int count;
};

struct code {
    uint16_t shorts[1 << SHORT]; /* by the next bits: 16 * symbol + length, or 0 */
    uint16_t counts[LONGEST + 1];
    uint16_t symbols[LITERAL_CODES];
};

INLINE uint32_t peek(struct reader *reader) {
    if (reader->count >= 16) return (uint32_t)reader->window;
    uint32_t word = 0;
    if (reader->at + 4 <= reader->input.size) {
        const uint8_t *at = reader->input.start + reader->at;
        word = at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
    } else {
        for (size_t i = 0; reader->at + i < reader->input.size; i++)
            word |= (uint32_t)reader->input.start[reader->at + i] << 8 * i;
    }
    reader->window |= (uint64_t)word << reader->count;
    reader->at += 4;
    reader->count += 32;
    return (uint32_t)reader->window;
}

INLINE uint32_t take(struct reader *reader, int count) {
    uint32_t value = peek(reader) & ((1u << count) - 1);
    reader->window >>= count;
    reader->count -= count;
    return value;
}

static size_t bytes_used(const struct reader *reader) { return reader->at - (size_t)reader->count / 8; }

static void list_shorts(struct code *code) {
    memset(code->shorts, 0, sizeof code->shorts);
    const uint16_t *symbol = code->symbols;
    for (uint32_t length = 1, reversed = 0; length <= SHORT; length++) {
        for (int i = 0; i < code->counts[length]; i++, symbol++) {
            for (uint32_t at = reversed; at < 1 << SHORT; at += 1u << length)
                code->shorts[at] = (uint16_t)(16u * *symbol + length);
            uint32_t bit = 1u << (length - 1); /* add one from the top down */
            for (; reversed & bit; bit >>= 1) reversed ^= bit;
            reversed |= bit;
        }
    }
}

/* A code must be complete, unless it `may_be_single` and has at most one symbol, of one bit. */
static bool build(struct code *code, const uint8_t *lengths, int count, bool may_be_single) {
    memset(code->counts, 0, sizeof code->counts);
    for (int i = 0; i < count; i++) code->counts[lengths[i]]++;
    int starts[LONGEST + 2] = {0}, room = 1;
    for (int length = 1; length <= LONGEST && room >= 0; length++) {
        room = 2 * room - code->counts[length];
        starts[length + 1] = starts[length] + code->counts[length];
    }
    bool is_single = code->counts[0] + code->counts[1] == count && code->counts[1] <= 1;
    if (room && !(may_be_single && is_single)) return false;
    for (int i = 0; i < count; i++)
        if (lengths[i]) code->symbols[starts[lengths[i]]++] = (uint16_t)i;
    list_shorts(code);
    return true;
}

INLINE int read_symbol(struct reader *reader, const struct code *code) {
    uint32_t bits = peek(reader), entry = code->shorts[bits & ((1 << SHORT) - 1)];
    if (entry) return take(reader, entry & 15), (int)(entry >> 4);
    for (int length = 1, value = 0, place = 0; length <= LONGEST; length++, bits >>= 1) {
        value = 2 * value + (int)(bits & 1);
        if (value < code->counts[length]) return take(reader, length), code->symbols[place + value];
        value -= code->counts[length];
        place += code->counts[length];
    }
    return NO_SYMBOL;
}

static bool build_fixed(struct code codes[2]) {
    uint8_t lengths[LITERAL_CODES + DISTANCE_CODES];
    for (int i = 0; i < LENGTH_OF(lengths); i++) lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < 288 ? 8 : 5;
    return build(&codes[0], lengths, LITERAL_CODES, false) && build(&codes[1], lengths + 288, DISTANCE_CODES, false);
}

static bool read_codes(struct reader *reader, struct code codes[2]) {
    static const uint8_t order[19] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    uint8_t lengths[LITERAL_CODES + DISTANCE_CODES] = {0};
    int literals = 257 + (int)take(reader, 5), distances = 1 + (int)take(reader, 5);
    for (uint32_t i = 0, listed = 4 + take(reader, 4); i < listed; i++) lengths[order[i]] = (uint8_t)take(reader, 3);
    if (literals > 286 || distances > 30 || !build(codes, lengths, LENGTH_OF(order), false)) return false;
    for (int at = 0; at < literals + distances;) {
        int symbol = read_symbol(reader, codes), run = 1;
        if (symbol >= 16) run = symbol == 18 ? 11 + (int)take(reader, 7) : 3 + (int)take(reader, symbol == 16 ? 2 : 3);
        if ((symbol == 16 && !at) || at + run > literals + distances) return false;
        memset(lengths + at, symbol < 16 ? symbol : symbol == 16 ? lengths[at - 1] : 0, (size_t)run);
        at += run;
    }
    return lengths[END_OF_BLOCK] && build(&codes[0], lengths, literals, true) &&
           build(&codes[1], lengths + literals, distances, true);
}

/* Lengths and distances both come in runs of 2^`group_bits` symbols, each run with one more extra bit. */
INLINE size_t read_extent(struct reader *reader, int symbol, int group_bits) {
    int extra = (symbol >> group_bits) - 1;
    if (extra <= 0) return (size_t)symbol;
    return ((size_t)((symbol & ((1 << group_bits) - 1)) | 1 << group_bits) << extra) + take(reader, extra);
}

static bool read_coded(struct reader *source, const struct code codes[2], uint8_t *output, size_t size, size_t *done) {
    struct reader reader = *source; /* a local copy cannot alias the output */
    for (size_t at = *done;;) {
        int symbol = read_symbol(&reader, &codes[0]);
        if (symbol < END_OF_BLOCK && at < size) {
            if (output) output[at] = (uint8_t)symbol;
            at++;
            continue;
        }
        if (symbol <= END_OF_BLOCK || symbol > 285) return *source = reader, *done = at, symbol == END_OF_BLOCK;
        size_t length = symbol == 285 ? 258 : 3 + read_extent(&reader, symbol - 257, 2);
        if ((symbol = read_symbol(&reader, &codes[1])) >= 30) return false;
        size_t distance = 1 + read_extent(&reader, symbol, 1);
        if (distance > at || length > size - at) return false;
        if (!output) at += length, length = 0;
        else if (distance == 1) memset(output + at, output[at - 1], length), at += length, length = 0;
        for (size_t step; length; at += step, length -= step, distance *= 2)
            memcpy(output + at, output + at - distance, step = length < distance ? length : distance);
    }
}

static bool read_stored(struct reader *reader, uint8_t *output, size_t size, size_t *done) {
    take(reader, reader->count % 8);
    size_t length = take(reader, 16), complement = take(reader, 16), start = bytes_used(reader);
    if ((length ^ complement) != 0xFFFF || length > size - *done || start + length > reader->input.size) return false;
    if (output) memcpy(output + *done, reader->input.start + start, length);
    *done += length;
    *reader = (struct reader){.input = reader->input, .at = start + length};
    return true;
}

/* Without an output it only counts. */
static bool read_blocks(struct bytes deflated, uint8_t *output, size_t size, size_t *done) {
    struct reader reader = {.input = deflated};
    struct code codes[2];
    *done = 0;
    for (bool is_last = false; !is_last;) {
        is_last = take(&reader, 1);
        uint32_t kind = take(&reader, 2);
        bool has_codes = kind == 1 ? build_fixed(codes) : kind == 2 && read_codes(&reader, codes);
        if (!(kind ? has_codes && read_coded(&reader, codes, output, size, done)
                   : read_stored(&reader, output, size, done)))
            return false;
        if (bytes_used(&reader) > deflated.size) return false;
    }
    return bytes_used(&reader) == deflated.size;
}

bool hdr_inflate(struct bytes deflated, uint8_t *output, size_t size) {
    size_t done;
    return read_blocks(deflated, output, size, &done) && done == size;
}

bool hdr_measure_inflated(struct bytes deflated, size_t most, size_t *size) {
    return read_blocks(deflated, NULL, most, size);
}
