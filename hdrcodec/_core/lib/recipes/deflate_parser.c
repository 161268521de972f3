/* The choices that a zlib stream made. Recording compares what they give with the stream, so few need checks here. */
#include "deflate.h"

struct code {
    uint16_t counts[16], symbols[LITERALS];
};

static struct code code_of(const uint8_t *lengths, int size) {
    struct code code = {{0}, {0}};
    uint16_t next[16] = {0};
    for (int i = 0; i < size; i++) code.counts[lengths[i]]++;
    for (int length = 2; length < 16; length++) next[length] = next[length - 1] + code.counts[length - 1];
    for (int i = 0; i < size; i++)
        if (lengths[i]) code.symbols[next[lengths[i]]++] = (uint16_t)i;
    return code;
}

static int get_symbol(struct script *s, const struct code *code) {
    for (uint32_t length = 1, rank = 0, before = 0; length < 16; length++) {
        rank = 2 * rank + get_bit(s, false);
        if (rank < code->counts[length]) return code->symbols[before + rank];
        rank -= code->counts[length], before += code->counts[length];
    }
    return insist(s, false);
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
    struct code code = code_of(h->own_lengths, HEADER_SYMBOLS);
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

static uint32_t note_tokens(struct script *s, const uint8_t *lengths, size_t *at) {
    struct code literals = code_of(lengths, LITERALS), distances = code_of(lengths + LITERALS, DISTANCES);
    uint32_t count = 0;
    for (int symbol; *at <= s->reach && (symbol = get_symbol(s, &literals)) != END_OF_BLOCK && going(s); count++) {
        if (symbol < END_OF_BLOCK) {
            note(s, 0), ++*at;
        } else {
            int bits = length_bits(symbol -= 257);
            uint32_t length = 3 + (symbol == 28 ? 255 : bits ? (4 + symbol % 4) << bits : symbol);
            length += get_low_first(s, bits);
            note(s, length + (length == LONGEST_MATCH && symbol != 28)), *at += length;
            bits = distance_bits(symbol = get_symbol(s, &distances));
            note(s, 1 + (bits ? (2 + symbol % 2) << bits : symbol) + get_low_first(s, bits));
        }
        insist(s, *at <= s->size);
    }
    return count;
}

void hdr_zlib_parse(struct script *s) {
    note(s, get_high_first(s, 16));
    uint32_t expected = UINT32_MAX, is_last = 0;
    for (size_t at = 0; !is_last && at <= s->reach && going(s);) {
        is_last = get_low_first(s, 1);
        uint32_t type = get_low_first(s, 2);
        note(s, type == 0);
        if (type == 0) {
            uint32_t padding = get_low_first(s, -s->bits_read & 7), size = get_low_first(s, 32) & 0xFFFF;
            note(s, size), note(s, is_last), note(s, padding);
            at += size, s->bits_read += 8 * size;
            continue;
        }
        struct header header = {0};
        if (type == 1) fixed_lengths(header.lengths);
        else get_header(s, &header);
        size_t place = note(s, 0);
        uint32_t count = note_tokens(s, header.lengths, &at);
        if (count > expected || (at < s->size && at <= s->reach)) expected = count;
        amend(s, place, expected);
        note(s, is_last), note(s, type == 1);
        if (type != 1) note_header(s, &header);
    }
    note(s, get_low_first(s, -s->bits_read & 7));
}
