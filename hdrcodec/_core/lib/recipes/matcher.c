/* Predicts deflate's tokens with hash chains over three bytes, as zlib has, or four, as libdeflate has. */
#include "deflate.h"

static const struct match LITERAL = {0, 0};

/* What stays the same throughout a stream. As a local copy it is not read again after each store to a table. */
struct input {
    const uint8_t *plain;
    size_t size;
    uint32_t settings[SETTING_COUNT];
    bool follows_zlib;
};

INLINE uint32_t word_at(const uint8_t *p) { return p[0] | p[1] << 8 | p[2] << 16 | (uint32_t)p[3] << 24; }
INLINE uint32_t short_hash(uint32_t word) { return (word & 0xFFFFFF) * 0x1E35A7BDu >> 17; }
INLINE uint32_t long_hash(uint32_t word) { return word * 0x1E35A7BDu >> 16; }

INLINE void push(uint32_t *head, uint32_t *link, size_t at) { *link = *head, *head = (uint32_t)at + 1; }

INLINE void enter_4(struct matcher *m, size_t at, uint32_t word) {
    push(&m->short_heads[short_hash(word)], &m->short_links[at % 4], at);
    push(&m->heads[long_hash(word)], &m->links[at % (2 * WINDOW)], at);
}

/* Enter the positions before `end` in their chains. The first position and the last few are special. */
INLINE void enter(const struct input *in, struct matcher *m, size_t end) {
    const uint32_t mask = (1u << in->settings[HASH_BITS]) - 1, shift = (in->settings[HASH_BITS] + 2) / 3;
    const size_t spare = in->follows_zlib ? 2 : 4, hashed = least(end, in->size - least(in->size, spare));
    size_t at = m->entered;
    if (!at && hashed) {
        if (!in->follows_zlib) enter_4(m, 0, 0);
        at++;
    }
    for (; at < hashed; at++) {
        const uint8_t *p = in->plain + at;
        if (!in->follows_zlib) enter_4(m, at, word_at(p));
        else push(&m->heads[(p[0] << 2 * shift ^ p[1] << shift ^ p[2]) & mask], &m->links[at % (2 * WINDOW)], at);
    }
    for (; at < end; at++) m->links[at % (2 * WINDOW)] = m->short_links[at % 4] = 0;
    m->entered = at;
    if (in->follows_zlib || at + 5 > in->size) return;
    const uint32_t next = word_at(in->plain + at + 1);
    PREFETCH(&m->short_heads[short_hash(next)]), PREFETCH(&m->heads[long_hash(next)]);
}

/* Whether the last bytes of a match one longer than `best` agree, which few candidates pass. */
INLINE bool may_beat(const uint8_t *here, const uint8_t *there, size_t best) {
    return best < 3 ? there[best] == here[best] : word_at(there + best - 3) == word_at(here + best - 3);
}

/* The first of the longest matches that beat `best`, among `tries` of the chain. One of `nice` bytes ends it. */
INLINE struct match search(const struct input *in, struct matcher *m, size_t at, size_t best, uint32_t tries,
                           size_t nice) {
    if (at >= in->size) return LITERAL;
    enter(in, m, at + 1);
    const uint8_t *here = in->plain + at;
    size_t most = least(LONGEST_MATCH, in->size - at), farthest = WINDOW - 1;
    struct match found = LITERAL;
    if (in->follows_zlib) {
        farthest = ((size_t)1 << in->settings[WINDOW_BITS]) - 262;
    } else if (best < 4) {
        size_t link = m->short_links[at % 4], distance = at + 1 - link;
        if (!link || distance > farthest) return LITERAL;
        if (best < 3 && !((word_at(here) ^ word_at(here - distance)) << 8)) /* an entered position has five bytes */
            found = (struct match){3, (uint16_t)distance};
        best = 3;
    }
    size_t link = m->links[at % (2 * WINDOW)], limit = farthest;
    for (; link && at + 1 - link <= limit && tries && best < most; tries--) {
        const uint8_t *there = in->plain + link - 1;
        size_t length = may_beat(here, there, best) ? common_length(here, there, most) : 0;
        if (length > best) {
            found = (struct match){(uint16_t)(best = length), (uint16_t)(here - there)};
            if (length >= nice) break;
        }
        link = m->links[(link - 1) % (2 * WINDOW)], limit = farthest - in->follows_zlib;
    }
    return found;
}

INLINE struct match search_3(const struct input *in, struct matcher *m, size_t at, size_t best) {
    const uint32_t *set = in->settings;
    struct match found = search(in, m, at, best, set[CHAIN] >> (best >= set[GOOD] ? 2 : 0), set[NICE]);
    if (set[MATCHER] == FILTERED_3 && found.length <= 5) return LITERAL;
    return set[MATCHER] == LAZY_3 && found.length == 3 && found.distance > 4096 ? LITERAL : found;
}

static struct match hold(struct matcher *m, size_t at, struct match match) {
    m->held = match, m->held_at = at;
    return LITERAL;
}

INLINE struct match predict_3(const struct input *in, struct matcher *m, size_t at, struct match match) {
    if (in->settings[MATCHER] == REPEATS) {
        size_t length = at ? common_length(in->plain + at, in->plain + at - 1, least(LONGEST_MATCH, in->size - at)) : 0;
        return length < 3 ? LITERAL : (struct match){(uint16_t)length, 1};
    }
    if (!match.length) match = search_3(in, m, at, 2);
    if (!match.length || in->settings[MATCHER] == FAST_3 || match.length >= in->settings[LAZY]) return match;
    struct match next = search_3(in, m, at + 1, match.length);
    return next.length ? hold(m, at + 1, next) : match;
}

/* The fewer kinds of literals there are, the cheaper they are, and the longer a match must be to pay. */
static uint32_t shortest_match(const uint32_t *counts, uint32_t rare, uint32_t chain) {
    int kinds = 0;
    for (int i = 0; i < 256; i++) kinds += counts[i] > rare;
    int length = 3 + (kinds < 80) + (kinds < 45) + (kinds < 16) + (kinds < 10) + (kinds < 8) + (kinds < 6);
    return (uint32_t)smaller(length, chain < 5 ? 4 : chain < 10 ? 5 : chain < 16 ? 7 : 9);
}

INLINE void begin_block(const struct input *in, struct matcher *m, size_t at) {
    if (in->follows_zlib) return;
    uint32_t counts[256] = {0};
    for (size_t i = 0; i < least(4096, in->size - at); i++) counts[in->plain[at + i]]++;
    m->shortest = in->size - at < in->settings[GOOD] ? 3 : shortest_match(counts, 0, in->settings[CHAIN]);
    m->block_start = at, m->review_at = at + 10000;
}

INLINE struct match predict_4(const struct input *in, struct matcher *m, size_t at, struct match match,
                              const uint32_t *counts) {
    const uint32_t *set = in->settings;
    uint32_t looks = set[MATCHER] - GREEDY_4;
    if (!match.length) {
        if (looks && at >= m->review_at) {
            uint32_t total = 0;
            for (int i = 0; i < 256; i++) total += counts[i];
            m->shortest = shortest_match(counts, total >> 10, set[CHAIN]);
            m->review_at += at - m->block_start;
        }
        match = search(in, m, at, m->shortest - 1, set[CHAIN], set[NICE]);
        if (!match.length || (match.length == 3 && match.distance > (looks ? 8192 : 4096))) return LITERAL;
    }
    for (uint32_t ahead = 1; ahead <= looks && match.length < set[NICE]; ahead++) {
        struct match next = search(in, m, at + ahead, match.length - 1, set[CHAIN] >> ahead, set[NICE]);
        if (!next.length) continue;
        int gain = 4 * (next.length - match.length) + leading_bit(match.distance) - leading_bit(next.distance);
        if (gain > (ahead == 1 ? 2 : 6)) return hold(m, at + ahead, next);
    }
    return match;
}

INLINE struct match predict_token(const struct input *in, struct matcher *m, size_t at, const uint32_t *counts) {
    if (m->held_at > at) return LITERAL;
    const struct match held = m->held_at == at ? m->held : LITERAL;
    return in->follows_zlib ? predict_3(in, m, at, held) : predict_4(in, m, at, held, counts);
}

/* `actual` is the stream's token when recording, and otherwise NULL. */
INLINE struct match choose_token(struct script *s, const struct input *in, struct matcher *m, size_t at,
                                 struct match match, const struct match *actual) {
    uint32_t length = actual ? record(s, match.length, actual->length) : choose(s, match.length);
    uint32_t span = (uint32_t)least(length, LONGEST_MATCH);
    if (!length || !insist(s, length >= 3 && length <= ODD_LONGEST_MATCH && span <= in->size - at)) return LITERAL;
    if (span != match.length) match = search(in, m, at, span - 1, 256, span);
    uint32_t distance = actual ? record(s, match.distance, actual->distance) : choose(s, match.distance);
    if (!insist(s, distance >= 1 && distance <= least(at, WINDOW))) return LITERAL;
    if (in->settings[MATCHER] == FAST_3 && span > in->settings[LAZY]) m->entered = at + span;
    return (struct match){(uint16_t)length, (uint16_t)distance};
}

INLINE void count_token(struct match token, uint8_t byte, uint32_t *counts) {
    if (!token.length) counts[byte]++;
    else counts[257 + length_symbol(token.length)]++, counts[LITERALS + distance_symbol(token.distance)]++;
}

INLINE struct input input_of(const struct script *s, bool as_zlib) {
    struct input in = {s->plain, s->size, .follows_zlib = as_zlib};
    memcpy(in.settings, s->settings, sizeof in.settings);
    return in;
}

/* Both loops are compiled once for each family of matchers. */
INLINE size_t replay_tokens(struct script *s, struct input in, struct matcher *m, size_t *end, uint32_t most,
                            struct match *tokens, uint32_t *counts) {
    size_t at = *end, count = 0;
    for (begin_block(&in, m, at); count < most && at < in.size && going(s); at += span_of(tokens[count++])) {
        tokens[count] = choose_token(s, &in, m, at, predict_token(&in, m, at, counts), NULL);
        count_token(tokens[count], in.plain[at], counts);
    }
    return *end = at, count;
}

INLINE bool starts_with(uint64_t stream, struct bits bits) {
    return ((stream & (((uint64_t)1 << bits.count) - 1)) == bits.value) & !bits.lacks_code;
}

INLINE size_t record_tokens(struct script *s, struct input in, struct matcher *m, size_t *end,
                            const struct stream_codes *codes, uint32_t *counts) {
    const struct bytes stream = s->stream;
    const struct bits ending = bits_of_symbol(&codes->book, END_OF_BLOCK);
    const size_t reach = s->reach;
    size_t at = *end, count = 0, position = s->bits_read;
    for (begin_block(&in, m, at); at <= reach; count++) {
        const uint64_t next = peek_bits(stream, position, false);
        if (starts_with(next, ending) || !insist(s, at < in.size)) break;
        struct match token = predict_token(&in, m, at, counts);
        struct bits bits = bits_of_token(&codes->book, token, in.plain[at]);
        if (!token.length && starts_with(next, bits)) {
            s->gap++; /* by far the commonest case */
        } else {
            s->bits_read = position;
            const struct match actual = starts_with(next, bits) ? token : hdr_zlib_parse_token(s, codes);
            token = choose_token(s, &in, m, at, token, &actual);
            bits = bits_of_token(&codes->book, token, in.plain[at]);
            insist(s, starts_with(next, bits));
        }
        count_token(token, in.plain[at], counts);
        position += (size_t)bits.count, at += span_of(token);
    }
    s->bits_read = position;
    if (at <= reach) skip_bits(s, (size_t)ending.count);
    return *end = at, count;
}

size_t hdr_replay_tokens(struct script *s, struct matcher *m, size_t *at, uint32_t most, struct match *tokens,
                         uint32_t *counts) {
    return follows_zlib(s) ? replay_tokens(s, input_of(s, true), m, at, most, tokens, counts)
                           : replay_tokens(s, input_of(s, false), m, at, most, tokens, counts);
}

size_t hdr_record_tokens(struct script *s, struct matcher *m, size_t *at, const struct stream_codes *codes,
                         uint32_t *counts) {
    return follows_zlib(s) ? record_tokens(s, input_of(s, true), m, at, codes, counts)
                           : record_tokens(s, input_of(s, false), m, at, codes, counts);
}
