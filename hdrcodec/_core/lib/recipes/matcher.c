/* Predicts deflate's tokens with hash chains over three bytes, as zlib has, or four, as libdeflate has. */
#include "deflate.h"

static const struct match LITERAL = {0, 0};

/* Enter the positions before `end` in their chains. */
static void enter(const struct script *s, struct matcher *m, size_t end) {
    uint32_t bits = s->settings[HASH_BITS], shift = (bits + 2) / 3;
    for (size_t at = m->entered; at < end; m->entered = ++at) {
        const uint8_t *p = s->plain + at;
        uint32_t *link = &m->links[at % (2 * WINDOW)], *head;
        *link = m->short_links[at % 4] = 0;
        if (follows_zlib(s)) {
            if (!at || s->size - at < 3) continue;
            head = &m->heads[(p[0] << 2 * shift ^ p[1] << shift ^ p[2]) & ((1 << bits) - 1)];
        } else {
            if (s->size - at < 5) continue;
            uint32_t word = at ? p[0] | p[1] << 8 | p[2] << 16 | (uint32_t)p[3] << 24 : 0;
            head = &m->short_heads[(word & 0xFFFFFF) * 0x1E35A7BDu >> 17];
            m->short_links[at % 4] = *head, *head = (uint32_t)at + 1;
            head = &m->heads[word * 0x1E35A7BDu >> 16];
        }
        *link = *head, *head = (uint32_t)at + 1;
    }
}

/* The first of the longest matches that beat `best`, among `tries` of the chain. One of `nice` bytes ends it. */
static struct match search(const struct script *s, struct matcher *m, size_t at, size_t best, uint32_t tries,
                           size_t nice) {
    if (at >= s->size) return LITERAL;
    enter(s, m, at + 1);
    const uint8_t *here = s->plain + at;
    size_t most = least(LONGEST_MATCH, s->size - at), farthest = WINDOW - 1;
    struct match found = LITERAL;
    if (follows_zlib(s)) {
        farthest = ((size_t)1 << s->settings[WINDOW_BITS]) - 262;
    } else if (best < 4) {
        size_t link = m->short_links[at % 4], distance = at + 1 - link;
        if (!link || distance > farthest) return LITERAL;
        if (best < 3 && !memcmp(here, here - distance, 3)) found = (struct match){3, (uint16_t)distance};
        best = 3;
    }
    size_t link = m->links[at % (2 * WINDOW)], limit = farthest;
    for (; link && at + 1 - link <= limit && tries && best < most; tries--) {
        const uint8_t *there = s->plain + link - 1;
        size_t length = there[best] == here[best] ? common_length(here, there, most) : 0;
        if (length > best) {
            found = (struct match){(uint16_t)(best = length), (uint16_t)(here - there)};
            if (length >= nice) break;
        }
        link = m->links[(link - 1) % (2 * WINDOW)], limit = farthest - follows_zlib(s);
    }
    return found;
}

static struct match search_3(const struct script *s, struct matcher *m, size_t at, size_t best) {
    const uint32_t *set = s->settings;
    struct match found = search(s, m, at, best, set[CHAIN] >> (best >= set[GOOD] ? 2 : 0), set[NICE]);
    if (set[MATCHER] == FILTERED_3 && found.length <= 5) return LITERAL;
    return set[MATCHER] == LAZY_3 && found.length == 3 && found.distance > 4096 ? LITERAL : found;
}

static struct match hold(struct matcher *m, size_t at, struct match match) {
    m->held = match, m->held_at = at;
    return LITERAL;
}

static struct match predict_3(const struct script *s, struct matcher *m, size_t at, struct match match) {
    if (s->settings[MATCHER] == REPEATS) {
        size_t length = at ? common_length(s->plain + at, s->plain + at - 1, least(LONGEST_MATCH, s->size - at)) : 0;
        return length < 3 ? LITERAL : (struct match){(uint16_t)length, 1};
    }
    if (!match.length) match = search_3(s, m, at, 2);
    if (!match.length || s->settings[MATCHER] == FAST_3 || match.length >= s->settings[LAZY]) return match;
    struct match next = search_3(s, m, at + 1, match.length);
    return next.length ? hold(m, at + 1, next) : match;
}

/* The fewer kinds of literals there are, the cheaper they are, and the longer a match must be to pay. */
static uint32_t shortest_match(const uint32_t *counts, uint32_t rare, uint32_t chain) {
    int kinds = 0;
    for (int i = 0; i < 256; i++) kinds += counts[i] > rare;
    int length = 3 + (kinds < 80) + (kinds < 45) + (kinds < 16) + (kinds < 10) + (kinds < 8) + (kinds < 6);
    return (uint32_t)smaller(length, chain < 5 ? 4 : chain < 10 ? 5 : chain < 16 ? 7 : 9);
}

void hdr_matcher_begin_block(const struct script *s, struct matcher *m, size_t at) {
    if (follows_zlib(s)) return;
    uint32_t counts[256] = {0};
    for (size_t i = 0; i < least(4096, s->size - at); i++) counts[s->plain[at + i]]++;
    m->shortest = s->size - at < s->settings[GOOD] ? 3 : shortest_match(counts, 0, s->settings[CHAIN]);
    m->block_start = at, m->review_at = at + 10000;
}

static struct match predict_4(const struct script *s, struct matcher *m, size_t at, struct match match,
                              const uint32_t *counts) {
    const uint32_t *set = s->settings;
    uint32_t looks = set[MATCHER] - GREEDY_4;
    if (!match.length) {
        if (looks && at >= m->review_at) {
            uint32_t total = 0;
            for (int i = 0; i < 256; i++) total += counts[i];
            m->shortest = shortest_match(counts, total >> 10, set[CHAIN]);
            m->review_at += at - m->block_start;
        }
        match = search(s, m, at, m->shortest - 1, set[CHAIN], set[NICE]);
        if (!match.length || (match.length == 3 && match.distance > (looks ? 8192 : 4096))) return LITERAL;
    }
    for (uint32_t ahead = 1; ahead <= looks && match.length < set[NICE]; ahead++) {
        struct match next = search(s, m, at + ahead, match.length - 1, set[CHAIN] >> ahead, set[NICE]);
        if (!next.length) continue;
        int gain = 4 * (next.length - match.length) + leading_bit(match.distance) - leading_bit(next.distance);
        if (gain > (ahead == 1 ? 2 : 6)) return hold(m, at + ahead, next);
    }
    return match;
}

struct match hdr_matcher_choose(struct script *s, struct matcher *m, size_t at, const uint32_t *counts) {
    struct match match = LITERAL;
    if (m->held_at <= at) {
        if (m->held_at == at) match = m->held;
        match = follows_zlib(s) ? predict_3(s, m, at, match) : predict_4(s, m, at, match, counts);
    }
    uint32_t length = hdr_script_choose(s, match.length), span = (uint32_t)least(length, LONGEST_MATCH);
    if (!length || !insist(s, length >= 3 && length <= ODD_LONGEST_MATCH && span <= s->size - at)) return LITERAL;
    if (span != match.length) match = search(s, m, at, span - 1, 256, span);
    uint32_t distance = hdr_script_choose(s, match.distance);
    if (!insist(s, distance >= 1 && distance <= least(at, WINDOW))) return LITERAL;
    if (s->settings[MATCHER] == FAST_3 && span > s->settings[LAZY]) m->entered = at + span;
    return (struct match){(uint16_t)length, (uint16_t)distance};
}
