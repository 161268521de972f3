/* The choices that a zlib stream made. Recording compares what they give with the stream, so few need checks here.
 * Tokens are read only where they were not predicted. */
#include "deflate.h"

static void make_code(const uint8_t *lengths, int size, struct code *code) {
    uint16_t next[16] = {0};
    memset(code->counts, 0, sizeof code->counts);
    for (int i = 0; i < size; i++) code->counts[lengths[i]]++;
    for (int length = 2; length < 16; length++) next[length] = next[length - 1] + code->counts[length - 1];
    for (int i = 0; i < size; i++)
        if (lengths[i]) code->symbols[next[lengths[i]]++] = (uint16_t)i;
}

static int get_symbol(struct script *s, const struct code *code) {
    uint64_t bits = peek_bits(s->stream, s->bits_read, false);
    for (uint32_t length = 1, rank = 0, before = 0; length < 16; length++, bits >>= 1) {
        rank = 2 * rank + (bits & 1);
        if (rank < code->counts[length]) return skip_bits(s, length) ? code->symbols[before + rank] : 0;
        rank -= code->counts[length], before += code->counts[length];
    }
    return insist(s, false);
}

struct match hdr_zlib_parse_token(struct script *s, const struct stream_codes *codes) {
    int symbol = get_symbol(s, &codes->literals) - 257;
    if (symbol < 0 || !insist(s, symbol <= 28)) return (struct match){0, 0};
    int bits = length_bits(symbol);
    uint32_t length = 3 + (symbol == 28 ? 255 : bits ? (4 + symbol % 4) << bits : symbol) + get_low_first(s, bits);
    length += length == LONGEST_MATCH && symbol != 28;
    bits = distance_bits(symbol = get_symbol(s, &codes->distances));
    const uint32_t distance = 1 + (bits ? (2 + symbol % 2) << bits : symbol) + get_low_first(s, bits);
    return insist(s, symbol < 30) ? (struct match){(uint16_t)length, (uint16_t)distance} : (struct match){0, 0};
}

/* A dynamic block's header, whose choices follow those of its tokens. */
struct header {
    uint32_t literals, distances, sent, count, items[LITERALS + DISTANCES];
    uint8_t lengths[LITERALS + DISTANCES], own_lengths[HEADER_SYMBOLS];
};

static void get_header(struct script *s, struct header *h) {
    uint8_t joined[LITERALS + DISTANCES] = {0};
    h->literals = 257 + get_low_first(s, 5), h->distances = 1 + get_low_first(s, 5), h->sent = 4 + get_low_first(s, 4);
    for (uint32_t i = 0; i < h->sent; i++) h->own_lengths[header_order[i]] = (uint8_t)get_low_first(s, 3);
    struct code code;
    make_code(h->own_lengths, HEADER_SYMBOLS, &code);
    for (uint32_t at = 0, span; at < h->literals + h->distances; at += span) {
        int symbol = get_symbol(s, &code);
        uint32_t extra = get_low_first(s, header_bits(symbol));
        span = header_span(symbol, extra);
        if (!insist(s, at + span <= h->literals + h->distances && (at || symbol != 16))) return;
        memset(joined + at, symbol < 16 ? symbol : symbol == 16 ? joined[at - 1] : 0, span);
        h->items[h->count++] = extra << 5 | symbol;
    }
    memcpy(h->lengths, joined, h->literals);
    memcpy(h->lengths + LITERALS, joined + h->literals, h->distances);
}

static void note_header(struct script *s, const struct header *h) {
    for (int i = 0; i < LITERALS + DISTANCES; i++) note(s, h->lengths[i]);
    note(s, h->literals), note(s, h->distances);
    for (uint32_t i = 0; i < h->count; i++) note(s, h->items[i]);
    for (int i = 0; i < HEADER_SYMBOLS; i++) note(s, h->own_lengths[i]);
    note(s, h->sent);
}

void hdr_zlib_parse(struct script *s) { note(s, get_high_first(s, 16)); }

void hdr_zlib_parse_block(struct script *s, struct stream_codes *codes) {
    const uint32_t is_last = get_low_first(s, 1), type = get_low_first(s, 2);
    note(s, type == 0);
    if (type == 0) {
        uint32_t padding = get_low_first(s, -s->bits_read & 7), size = get_low_first(s, 32) & 0xFFFF;
        note(s, size), note(s, is_last), note(s, padding);
        skip_bits(s, 8 * size);
        return;
    }
    struct header header = {0};
    if (type == 1) fixed_lengths(header.lengths);
    else get_header(s, &header);
    make_code(header.lengths, LITERALS, &codes->literals);
    make_code(header.lengths + LITERALS, DISTANCES, &codes->distances);
    make_code_book(header.lengths, &codes->book);
    note(s, is_last), note(s, type == 1);
    if (type != 1) note_header(s, &header);
}

void hdr_zlib_parse_end(struct script *s) { note(s, get_low_first(s, -s->bits_read & 7)); }
