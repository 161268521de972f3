/* What the parts of the deflate coder share. */
#ifndef HDR_DEFLATE_H
#define HDR_DEFLATE_H

#include "script.h"

enum { MATCHER, ZLIB_HEADER, WINDOW_BITS, HASH_BITS, GOOD, LAZY, NICE, CHAIN };
/* The first five follow zlib, and the rest libdeflate. */
enum { FAST_3, LAZY_3, FILTERED_3, FAR_3, REPEATS, GREEDY_4, LAZY_4, LAZIER_4 };
enum { END_OF_BLOCK = 256, LITERALS = 288, DISTANCES = 32, HEADER_SYMBOLS = 19, WINDOW = 32768 };
/* The longest match can also be written with the length symbol before its own, and then counts as one longer. */
enum { LONGEST_MATCH = 258, ODD_LONGEST_MATCH };

static const uint8_t header_order[HEADER_SYMBOLS] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};

/* Length symbols count from 0 here. */
static inline int length_bits(int symbol) { return symbol < 8 || symbol == 28 ? 0 : symbol / 4 - 1; }
static inline int distance_bits(int symbol) { return symbol < 4 ? 0 : symbol / 2 - 1; }
static inline int header_bits(int symbol) { return symbol < 16 ? 0 : symbol == 18 ? 7 : symbol - 14; }
static inline uint32_t header_span(int symbol, uint32_t extra) {
    return symbol < 16 ? 1 : extra + (symbol == 18 ? 11 : 3);
}

static inline void fixed_lengths(uint8_t lengths[LITERALS + DISTANCES]) {
    for (int i = 0; i < LITERALS + DISTANCES; i++)
        lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < LITERALS ? 8 : 5;
}

/* A literal has the length 0. */
struct match {
    uint16_t length, distance;
};

static inline size_t span_of(struct match token) { return token.length ? least(token.length, LONGEST_MATCH) : 1; }

static inline int length_symbol(int length) {
    if (length >= LONGEST_MATCH) return length == LONGEST_MATCH ? 28 : 27;
    int rest = length - 3, bits = leading_bit((uint32_t)rest | 4) - 2;
    return 4 * bits + (rest >> bits);
}

static inline int distance_symbol(int distance) {
    int rest = distance - 1, bits = leading_bit((uint32_t)rest | 2) - 1;
    return 2 * bits + (rest >> bits);
}

/* Positions are kept plus one, so that 0 is none. */
struct matcher {
    uint32_t heads[1 << 16], links[2 * WINDOW], short_heads[1 << 15], short_links[4];
    size_t entered, held_at, block_start, review_at;
    struct match held; /* found by looking ahead */
    uint32_t shortest;
};

static inline bool follows_zlib(const struct script *s) { return s->settings[MATCHER] < GREEDY_4; }

/* Predict the lengths of a Huffman code of at most LITERALS symbols. */
void hdr_huffman_lengths(const uint32_t *counts, int size, int longest, bool as_zlib, uint8_t *lengths);
/* The canonical codes, reversed for writing from the low bit. */
void hdr_huffman_codes(const uint8_t *lengths, int size, uint16_t *codes);

/* A block's codes for literals and lengths, and then for distances. */
struct code_book {
    uint16_t codes[LITERALS + DISTANCES];
    uint8_t lengths[LITERALS + DISTANCES];
};

static inline void make_code_book(const uint8_t *lengths, struct code_book *book) {
    memcpy(book->lengths, lengths, sizeof book->lengths);
    hdr_huffman_codes(lengths, LITERALS, book->codes);
    hdr_huffman_codes(lengths + LITERALS, DISTANCES, book->codes + LITERALS);
}

struct bits {
    uint64_t value;
    int count;
    bool lacks_code;
};

INLINE struct bits bits_of_symbol(const struct code_book *book, int symbol) {
    return (struct bits){book->codes[symbol], book->lengths[symbol], !book->lengths[symbol]};
}

/* Add the low `count` bits of a value. */
INLINE void add_bits(struct bits *bits, uint32_t value, int count) {
    bits->value |= (uint64_t)(value & ((1u << count) - 1)) << bits->count, bits->count += count;
}

/* What a token puts in the stream: at most 48 bits. `byte` is the first that it stands for. */
INLINE struct bits bits_of_token(const struct code_book *book, struct match token, uint8_t byte) {
    if (!token.length) return bits_of_symbol(book, byte);
    const int length = length_symbol(token.length), distance = distance_symbol(token.distance);
    struct bits bits = bits_of_symbol(book, 257 + length);
    add_bits(&bits, (uint32_t)span_of(token) - 3, length_bits(length));
    add_bits(&bits, book->codes[LITERALS + distance], book->lengths[LITERALS + distance]);
    add_bits(&bits, token.distance - 1u, distance_bits(distance));
    bits.lacks_code |= !book->lengths[LITERALS + distance];
    return bits;
}

/* The codes of the block that is being recorded, both for writing and for reading. */
struct stream_codes {
    struct code_book book;
    struct code {
        uint16_t counts[16], symbols[LITERALS];
    } literals, distances;
};

/* deflate_parser.c. Note a block's choices, apart from its tokens and their number, and give any codes. */
void hdr_zlib_parse_block(struct script *s, struct stream_codes *codes);
struct match hdr_zlib_parse_token(struct script *s, const struct stream_codes *codes);
/* Note the padding after the last block. */
void hdr_zlib_parse_end(struct script *s);

/* matcher.c. These choose a block's tokens from `*at` on, which moves to its end, count their symbols, and return how
 * many there are. Recording compares each token's bits with the stream, up to and with the end of the block. */
size_t hdr_replay_tokens(struct script *s, struct matcher *m, size_t *at, uint32_t most, struct match *tokens,
                         uint32_t *counts);
size_t hdr_record_tokens(struct script *s, struct matcher *m, size_t *at, const struct stream_codes *codes,
                         uint32_t *counts);

#endif
