/* Writes a zlib stream from its choices: blocks, their tokens, and their headers. */
#include "deflate.h"

enum { ALL = LITERALS + DISTANCES };

struct block {
    struct match *tokens;
    size_t start, token_count, first_bit; /* of the tokens, in a stream that is recorded */
    uint32_t counts[ALL];
    /* The header. An item is a symbol, with its extra bits from bit 5 on. */
    uint8_t lengths[ALL], own_lengths[HEADER_SYMBOLS];
    uint32_t literals, distances, sent, item_count, items[ALL];
};

/* A choice within bounds. Without a script, the prediction stands. */
static uint32_t within(struct script *s, uint32_t predicted, uint32_t low, uint32_t high) {
    uint32_t choice = s ? choose(s, predicted) : predicted;
    return !s || insist(s, choice >= low && choice <= high) ? choice : low;
}

static uint32_t used_length(const uint8_t *lengths, uint32_t size, uint32_t fewest) {
    while (size > fewest && !lengths[size - 1]) size--;
    return size;
}

static uint32_t predict_item(const uint8_t *lengths, uint32_t start, uint32_t at, uint32_t end) {
    uint32_t run = 1 + (uint32_t)common_length(lengths + at, lengths + at + 1, least(end - at, 138) - 1);
    if (run < 3) return lengths[at];
    if (!lengths[at]) return run < 11 ? (run - 3) << 5 | 17 : (run - 11) << 5 | 18;
    return at > start && lengths[at - 1] == lengths[at] ? ((uint32_t)least(run, 6) - 3) << 5 | 16 : lengths[at];
}

static void plan_header(struct script *s, struct block *b, bool as_zlib) {
    uint8_t joined[ALL];
    uint32_t counts[HEADER_SYMBOLS] = {0};
    hdr_huffman_lengths(b->counts, LITERALS, as_zlib ? 15 : 14, as_zlib, b->lengths);
    hdr_huffman_lengths(b->counts + LITERALS, DISTANCES, 15, as_zlib, b->lengths + LITERALS);
    for (int i = 0; i < ALL; i++) b->lengths[i] = (uint8_t)within(s, b->lengths[i], 0, 15);
    b->literals = within(s, used_length(b->lengths, LITERALS, 257), 257, LITERALS);
    b->distances = within(s, used_length(b->lengths + LITERALS, DISTANCES, 1), 1, DISTANCES);
    memcpy(joined, b->lengths, b->literals);
    memcpy(joined + b->literals, b->lengths + LITERALS, b->distances);
    b->item_count = 0;
    for (uint32_t at = 0, total = b->literals + b->distances, border = as_zlib ? b->literals : 0; at < total;) {
        uint32_t item = at < border ? predict_item(joined, 0, at, border) : predict_item(joined, border, at, total);
        item = within(s, item, 0, 4095);
        int symbol = item % 32;
        at += header_span(symbol, item >> 5);
        if (s && !insist(s, symbol < HEADER_SYMBOLS && !(item >> 5 >> header_bits(symbol)) && at <= total)) return;
        b->items[b->item_count++] = item, counts[symbol]++;
    }
    hdr_huffman_lengths(counts, HEADER_SYMBOLS, 7, as_zlib, b->own_lengths);
    for (int i = 0; i < HEADER_SYMBOLS; i++) b->own_lengths[i] = (uint8_t)within(s, b->own_lengths[i], 0, 7);
    for (b->sent = HEADER_SYMBOLS; b->sent > 4 && !b->own_lengths[header_order[b->sent - 1]];) b->sent--;
    b->sent = within(s, b->sent, 4, HEADER_SYMBOLS);
}

static bool predict_fixed(struct block *b, bool as_zlib) {
    uint8_t lengths[ALL];
    fixed_lengths(lengths);
    plan_header(NULL, b, as_zlib);
    uint64_t fixed = 3, dynamic = 17 + 3 * b->sent;
    for (uint32_t i = 0; i < b->item_count; i++)
        dynamic += b->own_lengths[b->items[i] % 32] + header_bits(b->items[i] % 32);
    for (int i = 0; i < ALL; i++) {
        uint64_t extra = i >= LITERALS ? distance_bits(i - LITERALS) : i > END_OF_BLOCK ? length_bits(i - 257) : 0;
        fixed += b->counts[i] * (lengths[i] + extra), dynamic += b->counts[i] * (b->lengths[i] + extra);
    }
    return as_zlib ? (fixed + 7) / 8 <= (dynamic + 7) / 8 : fixed <= dynamic;
}

static void put_header(struct script *s, const struct block *b) {
    uint16_t codes[HEADER_SYMBOLS];
    hdr_huffman_codes(b->own_lengths, HEADER_SYMBOLS, codes);
    put_low_first(s, (b->literals - 257) | (b->distances - 1) << 5 | (b->sent - 4) << 10, 14);
    for (uint32_t i = 0; i < b->sent; i++) put_low_first(s, b->own_lengths[header_order[i]], 3);
    for (uint32_t i = 0; i < b->item_count; i++) {
        int symbol = b->items[i] % 32;
        put_low_first(s, codes[symbol], b->own_lengths[symbol]);
        put_low_first(s, b->items[i] >> 5, header_bits(symbol));
    }
}

static void put_tokens(struct script *s, const struct block *b) {
    struct code_book book;
    make_code_book(b->lengths, &book);
    for (size_t i = 0, at = b->start; i < b->token_count; at += span_of(b->tokens[i++])) {
        const struct bits bits = bits_of_token(&book, b->tokens[i], s->plain[at]);
        put_low_first(s, bits.value, bits.count);
    }
    put_low_first(s, book.codes[END_OF_BLOCK], book.lengths[END_OF_BLOCK]);
}

/* Recording has found the tokens' bits to be the stream's, in the codes that the header has since been given. */
static void copy_tokens(struct script *s, const struct block *b) {
    for (size_t position = b->first_bit, count; position < s->bits_read; position += count) {
        count = least(56, s->bits_read - position);
        put_low_first(s, peek_bits(s->stream, position, false) & (((uint64_t)1 << count) - 1), (int)count);
    }
}

/* These two return where the block ends. `most` limits its tokens, and predicts the next block's limit. */
static size_t replay_block(struct script *s, struct matcher *m, struct block *b, uint32_t *most) {
    size_t at = b->start;
    *most = choose(s, *most ? *most : UINT32_MAX);
    b->token_count = hdr_replay_tokens(s, m, &at, *most, b->tokens, b->counts);
    return at;
}

/* The limit is chosen before the tokens but known only after them, so their corrections wait. */
static size_t record_block(struct script *s, struct matcher *m, const struct stream_codes *codes, struct block *b,
                           uint32_t *most) {
    struct buffer *recorded = s->recorded, waiting = {.limit = recorded->limit - recorded->size};
    const uint64_t gap_before = s->gap;
    const uint32_t predicted = *most ? *most : UINT32_MAX;
    size_t at = b->start;
    s->recorded = &waiting, s->gap = 0, b->first_bit = s->bits_read;
    b->token_count = hdr_record_tokens(s, m, &at, codes, b->counts);
    const uint64_t gap_after = s->gap;
    s->recorded = recorded, s->gap = gap_before;
    if (b->token_count > *most || (at < s->size && at <= s->reach)) *most = (uint32_t)b->token_count;
    record(s, predicted, *most);
    hdr_script_join(s, (struct bytes){waiting.data, waiting.size}, gap_after);
    hdr_recipe_free(&waiting);
    return at;
}

static bool put_coded(struct script *s, struct block *b, bool is_at_end) {
    bool is_last = within(s, is_at_end, 0, is_at_end), is_fixed = within(s, predict_fixed(b, follows_zlib(s)), 0, 1);
    put_low_first(s, is_last + (is_fixed ? 2 : 4), 3);
    if (is_fixed) fixed_lengths(b->lengths);
    else plan_header(s, b, follows_zlib(s));
    if (!is_fixed && going(s)) put_header(s, b);
    if (going(s)) (s->recorded ? copy_tokens : put_tokens)(s, b);
    return is_last;
}

static void put_padding(struct script *s) {
    put_low_first(s, within(s, 0, 0, (1u << spare_bits(s)) - 1), spare_bits(s));
}

static bool put_stored(struct script *s, size_t at, uint32_t size) {
    bool is_at_end = at + size == s->size, is_last = within(s, is_at_end, 0, is_at_end);
    put_low_first(s, is_last, 3);
    put_padding(s);
    put_low_first(s, size | ~size << 16, 32);
    hdr_script_append(s, s->out, s->plain + at, size);
    return is_last;
}

/* Each of LANES columns of the bytes has its own two sums, so that the compiler can use vectors. */
static uint32_t adler_32(const uint8_t *bytes, size_t size) {
    enum { LANES = 32, MOST_ROWS = 4096, MODULUS = 65521 };
    uint64_t low = 1, high = 0;
    for (size_t rows; (rows = least(size / LANES, MOST_ROWS)); size -= rows * LANES, low %= MODULUS, high %= MODULUS) {
        uint32_t lows[LANES] = {0}, highs[LANES] = {0};
        for (size_t row = 0; row < rows; row++, bytes += LANES)
            for (int i = 0; i < LANES; i++) highs[i] += lows[i] += bytes[i];
        high += low * rows * LANES;
        for (uint64_t i = 0; i < LANES; i++) low += lows[i], high += LANES * (uint64_t)highs[i] - i * lows[i];
    }
    while (size--) high += low += *bytes++;
    return (uint32_t)(high % MODULUS << 16 | low % MODULUS);
}

void hdr_zlib_write(struct script *s) {
    const uint32_t *set = s->settings;
    insist(s, set[MATCHER] <= LAZIER_4 && set[WINDOW_BITS] >= 9 && set[WINDOW_BITS] <= 15 && set[HASH_BITS] >= 8 &&
                  set[HASH_BITS] <= 16 && set[CHAIN] <= 4096);
    struct matcher *m = zeros(s, sizeof *m);
    struct match *tokens = s->recorded ? NULL : hdr_allocate(&s->context, s->size, sizeof *tokens);
    struct stream_codes *codes = s->recorded ? hdr_allocate(&s->context, 1, sizeof *codes) : NULL;
    uint32_t header = within(s, set[ZLIB_HEADER], 0, 0xFFFF), most = UINT32_MAX, stored_size = 0xFFFF;
    put_byte(s, (uint8_t)(header >> 8)), put_byte(s, (uint8_t)header);
    size_t at = 0;
    for (bool is_last = false, is_stored = false; !is_last && at <= s->reach && going(s);) {
        if (codes) hdr_zlib_parse_block(s, codes);
        if ((is_stored = within(s, is_stored, 0, 1))) {
            uint32_t room = (uint32_t)least(0xFFFF, s->size - at);
            stored_size = within(s, (uint32_t)least(stored_size ? stored_size : room, room), 0, room);
            is_last = put_stored(s, at, stored_size);
            at += stored_size;
        } else if (going(s)) {
            struct block block = {.tokens = tokens, .start = at, .counts[END_OF_BLOCK] = 1};
            at = codes ? record_block(s, m, codes, &block, &most) : replay_block(s, m, &block, &most);
            if (at <= s->reach) is_last = put_coded(s, &block, at == s->size);
        }
    }
    if (at > s->reach) return;
    if (codes) hdr_zlib_parse_end(s);
    put_padding(s), put_high_first(s, adler_32(s->plain, s->size), 32);
}
