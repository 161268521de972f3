/* The Huffman stage of OpenEXR's PIZ, over little-endian 16-bit words. The choices are the used symbols' lengths. */
#include "script.h"

enum { TIES_BY_SYMBOL, LONGEST_PLAIN_RUN };
enum { SYMBOLS = 65537, LONGEST = 56, SHORT_GAP = 59, LONG_GAP = 63, HEADER = 20 };

struct node {
    uint32_t weight, symbol, id;
};

struct tables {
    uint32_t counts[SYMBOLS], parents[2 * SYMBOLS];
    uint8_t lengths[SYMBOLS], depths[2 * SYMBOLS];
    uint64_t codes[SYMBOLS];
    struct node heap[SYMBOLS];
};

void hdr_piz_parse(struct script *s) {
    uint32_t symbol = get_low_first(s, 32), last = get_low_first(s, 32);
    for (s->bits_read = 8 * HEADER; symbol <= last && insist(s, last < SYMBOLS);) {
        uint32_t length = get_high_first(s, 6);
        if (length && length < SHORT_GAP) note(s, length);
        symbol += length == LONG_GAP ? 6 + get_high_first(s, 8) : length >= SHORT_GAP ? length - SHORT_GAP + 2 : 1;
    }
}

static bool heavier(struct node a, struct node b, bool by_symbol) {
    return a.weight > b.weight || (by_symbol && a.weight == b.weight && a.symbol > b.symbol);
}

static void rise(struct node *heap, size_t hole, size_t top, struct node node, bool by_symbol) {
    for (; hole > top && heavier(heap[(hole - 1) / 2], node, by_symbol); hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    heap[hole] = node;
}

/* Old writers left ties to their C++ library's heap, which sinks a hole to the bottom and lets the node rise. */
static void place(struct node *heap, size_t size, size_t top, struct node node, bool by_symbol) {
    size_t hole = top;
    for (size_t child; (child = 2 * hole + 1) < size; hole = child) {
        if (child + 1 < size && !heavier(heap[child + 1], heap[child], by_symbol)) child++;
        heap[hole] = heap[child];
    }
    rise(heap, hole, top, node, by_symbol);
}

static void choose_lengths(struct script *s, struct tables *t, uint32_t first, uint32_t last) {
    bool by_symbol = s->settings[TIES_BY_SYMBOL];
    uint32_t size = 0;
    for (uint32_t symbol = first; symbol <= last; symbol++)
        if (t->counts[symbol]) t->heap[size] = (struct node){t->counts[symbol], symbol, size}, size++;
    uint32_t id = size;
    for (size_t top = size / 2; top--;) place(t->heap, size, top, t->heap[top], by_symbol);
    for (; size > 1; id++) {
        struct node pair[2];
        for (int i = 0; i < 2; i++) {
            pair[i] = t->heap[0], t->parents[pair[i].id] = id, size--;
            place(t->heap, size, 0, t->heap[size], by_symbol);
        }
        rise(t->heap, size++, 0, (struct node){pair[0].weight + pair[1].weight, pair[1].symbol, id}, by_symbol);
    }
    memset(t->depths, 0, id);
    for (id--; id--;) t->depths[id] = t->depths[t->parents[id]] + 1;
    for (uint32_t symbol = first, leaf = 0; symbol <= last; symbol++) {
        if (!t->counts[symbol]) continue;
        uint32_t length = choose(s, t->depths[leaf++]);
        if (insist(s, length >= 1 && length <= LONGEST)) t->lengths[symbol] = (uint8_t)length;
    }
}

static void assign_codes(struct script *s, struct tables *t, uint32_t first, uint32_t last) {
    uint64_t next[LONGEST + 1] = {0}, code = 0;
    for (uint32_t symbol = first; symbol <= last; symbol++) next[t->lengths[symbol]]++;
    for (int length = LONGEST; length; length--) {
        uint64_t end = code + next[length];
        insist(s, end <= (uint64_t)1 << length);
        next[length] = code, code = end / 2;
    }
    for (uint32_t symbol = first; symbol <= last; symbol++)
        if (t->lengths[symbol]) t->codes[symbol] = next[t->lengths[symbol]]++;
}

static void put_lengths(struct script *s, const uint8_t *lengths, uint32_t first, uint32_t last) {
    for (uint32_t symbol = first, gap; symbol <= last; symbol += gap ? gap : 1) {
        for (gap = 0; gap < 261 && !lengths[symbol + gap];) gap++;
        if (gap >= 6) put_high_first(s, LONG_GAP << 8 | (gap - 6), 14);
        else put_high_first(s, gap >= 2 ? SHORT_GAP + gap - 2 : lengths[symbol], 6);
    }
    put_high_first(s, 0, spare_bits(s));
}

static uint32_t word_at(const struct script *s, size_t at) { return s->plain[at] | s->plain[at + 1] << 8; }

static void put_words(struct script *s, const struct tables *t, uint32_t repeat) {
    for (size_t at = 0, more; at < s->size && going(s); at += 2 + 2 * more) {
        uint32_t word = word_at(s, at);
        size_t length = t->lengths[word], longest = s->settings[LONGEST_PLAIN_RUN];
        more = common_length(s->plain + at, s->plain + at + 2, least(510, s->size - at - 2)) / 2;
        bool is_run = longest ? more > longest : length + t->lengths[repeat] + 8 < length * more;
        for (size_t i = 0; i <= (is_run ? 0 : more); i++) put_high_first(s, t->codes[word], (int)length);
        if (is_run) put_high_first(s, t->codes[repeat], t->lengths[repeat]), put_high_first(s, more, 8);
    }
}

void hdr_piz_write(struct script *s) {
    insist(s, s->size % 2 == 0 && s->settings[TIES_BY_SYMBOL] <= 1);
    struct tables *t = hdr_allocate(&s->context, 1, sizeof *t);
    if (!t) return;
    memset(t->counts, 0, sizeof t->counts), memset(t->lengths, 0, sizeof t->lengths);
    uint32_t first = 0, last = SYMBOLS - 1;
    for (size_t at = 0; at < s->size; at += 2) t->counts[word_at(s, at)]++;
    while (!t->counts[first]) first++;
    while (!t->counts[last - 1]) last--;
    t->counts[last] = 1;
    choose_lengths(s, t, first, last);
    if (going(s)) assign_codes(s, t, first, last);
    for (int i = 0; i < HEADER; i++) put_byte(s, 0);
    if (going(s)) put_lengths(s, t->lengths, first, last);
    size_t start = s->out->size;
    put_words(s, t, last);
    uint64_t fields[] = {first, last, start - HEADER, 8 * (uint64_t)(s->out->size - start) + s->pending_count};
    put_high_first(s, 0, spare_bits(s));
    for (int i = 0; i < 16 && going(s); i++) s->out->data[i] = (uint8_t)(fields[i / 4] >> i % 4 * 8);
}
