/* The choices that a zlib stream made. Recording compares what they give with the stream, so few need checks here. */
#include "deflate.h"

enum { SHORT_BITS = 11, NO_SYMBOL = 511, TOKEN_BATCH = 1024 };

struct code {
    uint16_t shorts[1 << SHORT_BITS]; /* by the next bits: 16 * symbol + length, or 0 for a longer code */
    uint16_t counts[16], symbols[LITERALS];
    uint32_t mask; /* of the bits that index `shorts` */
};

static void make_code(const uint8_t *lengths, int size, struct code *code) {
    uint16_t next[16] = {0}, codes[LITERALS];
    int longest = 0;
    memset(code->counts, 0, sizeof code->counts);
    for (int i = 0; i < size; i++) code->counts[lengths[i]]++, longest = larger(longest, lengths[i]);
    for (int length = 2; length < 16; length++) next[length] = next[length - 1] + code->counts[length - 1];
    code->mask = (1u << smaller(longest, SHORT_BITS)) - 1;
    memset(code->shorts, 0, (code->mask + 1) * sizeof *code->shorts);
    hdr_huffman_codes(lengths, size, codes);
    for (int i = 0; i < size; i++) {
        if (lengths[i]) code->symbols[next[lengths[i]]++] = (uint16_t)i;
        if (!lengths[i] || lengths[i] > SHORT_BITS) continue;
        for (uint32_t at = codes[i]; at <= code->mask; at += 1u << lengths[i])
            code->shorts[at] = (uint16_t)(16 * i + lengths[i]);
    }
}

/* Bits that have been fetched from the stream, and the position of the first. */
struct window {
    uint64_t bits;
    size_t position;
};

INLINE uint32_t take(struct window *window, uint32_t count) {
    const uint32_t value = (uint32_t)window->bits & ((1u << count) - 1);
    window->bits >>= count, window->position += count;
    return value;
}

INLINE int take_symbol(struct window *window, const struct code *code) {
    const uint32_t entry = code->shorts[window->bits & code->mask];
    if (entry) return take(window, entry % 16), (int)(entry / 16);
    for (uint32_t length = 1, rank = 0, before = 0; length < 16; length++) {
        rank = 2 * rank + take(window, 1);
        if (rank < code->counts[length]) return code->symbols[before + rank];
        rank -= code->counts[length], before += code->counts[length];
    }
    return NO_SYMBOL;
}

static int get_symbol(struct script *s, const struct code *code) {
    struct window window = {peek_bits(s->stream, s->bits_read, false), 0};
    const int symbol = take_symbol(&window, code);
    return skip_bits(s, window.position) && insist(s, symbol != NO_SYMBOL) ? symbol : 0;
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

/* Gives a match's two choices, and returns its length. `symbol` counts from the first length symbol. */
INLINE uint32_t take_match(struct window *window, int symbol, const struct code *distances, uint32_t *choices) {
    int bits = length_bits(symbol);
    const uint32_t length = 3 + (symbol == 28 ? 255 : bits ? (4 + symbol % 4) << bits : symbol) + take(window, bits);
    choices[0] = length + (length == LONGEST_MATCH && symbol != 28);
    bits = distance_bits(symbol = take_symbol(window, distances) % DISTANCES);
    choices[1] = 1 + (bits ? (2 + symbol % 2) << bits : symbol) + take(window, bits);
    return length;
}

/* Note up to TOKEN_BATCH tokens, for which there is room. Returns whether the block goes on. */
static bool note_batch(struct script *s, const struct code codes[2], size_t *at, uint32_t *count) {
    const struct bytes stream = s->stream;
    const size_t reach = s->reach;
    struct window window = {0, s->bits_read};
    uint32_t *next = (uint32_t *)(void *)(s->choices.data + s->choices.size), done = 0;
    size_t end = *at;
    int symbol = 0;
    for (; done < TOKEN_BATCH && end <= reach; done++) {
        window.bits = peek_bits(stream, window.position, false); /* enough for any token */
        if ((symbol = take_symbol(&window, &codes[0])) < END_OF_BLOCK) *next++ = 0, end++;
        else if (symbol == END_OF_BLOCK || symbol == NO_SYMBOL) break;
        else end += take_match(&window, symbol - 257, &codes[1], next), next += 2;
    }
    s->choices.size = (size_t)((uint8_t *)next - s->choices.data), *at = end, *count += done;
    skip_bits(s, window.position - s->bits_read);
    return insist(s, symbol != NO_SYMBOL && end <= s->size) && done == TOKEN_BATCH;
}

static uint32_t note_tokens(struct script *s, const uint8_t *lengths, size_t *at) {
    struct code codes[2];
    uint32_t count = 0;
    make_code(lengths, LITERALS, &codes[0]), make_code(lengths + LITERALS, DISTANCES, &codes[1]);
    while (hdr_script_reserve(s, &s->choices, 2 * TOKEN_BATCH * sizeof count) && note_batch(s, codes, at, &count)) {}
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
