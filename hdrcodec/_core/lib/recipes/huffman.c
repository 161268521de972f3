/* Predicts the code lengths of a deflate block. The two ways differ in their ties and in how they limit lengths. */
#include "deflate.h"

/* Nodes are the symbols, then from LITERALS on the joined ones in the order of their making. */
struct tree {
    uint32_t weights[2 * LITERALS];
    int heights[2 * LITERALS], parents[2 * LITERALS], depths[2 * LITERALS], next;
    int leaves[LITERALS], leaf_count; /* those joined so far, in that order */
};

static int join(struct tree *t, int a, int b) {
    if (a < LITERALS) t->leaves[t->leaf_count++] = a;
    if (b < LITERALS) t->leaves[t->leaf_count++] = b;
    t->weights[t->next] = t->weights[a] + t->weights[b];
    t->heights[t->next] = 1 + larger(t->heights[a], t->heights[b]);
    return t->parents[a] = t->parents[b] = t->next++;
}

static bool precedes(const struct tree *t, int a, int b) {
    return t->weights[a] < t->weights[b] || (t->weights[a] == t->weights[b] && t->heights[a] <= t->heights[b]);
}

static void sink(const struct tree *t, int *heap, int size, int hole, int node) {
    for (int child; (child = 2 * hole + 1) < size; hole = child) {
        if (child + 1 < size && precedes(t, heap[child + 1], heap[child])) child++;
        if (precedes(t, node, heap[child])) break;
        heap[hole] = heap[child];
    }
    heap[hole] = node;
}

static void join_by_heap(struct tree *t, int *heap, int size) {
    for (int top = size / 2; top--;) sink(t, heap, size, top, heap[top]);
    while (--size) {
        int first = heap[0];
        sink(t, heap, size, 0, heap[size]);
        sink(t, heap, size, 0, join(t, first, heap[0]));
    }
}

static void join_by_queues(struct tree *t, int *symbols, int size) {
    for (int i = 1; i < size; i++) {
        int symbol = symbols[i], j = i;
        for (; j && t->weights[symbols[j - 1]] > t->weights[symbol]; j--) symbols[j] = symbols[j - 1];
        symbols[j] = symbol;
    }
    for (int leaf = 0, joined = LITERALS, pair[2]; t->next < LITERALS + size - 1; join(t, pair[0], pair[1]))
        for (int i = 0; i < 2; i++) {
            bool is_leaf = leaf < size && (joined == t->next || t->weights[symbols[leaf]] <= t->weights[joined]);
            pair[i] = is_leaf ? symbols[leaf++] : joined++;
        }
}

/* Turn a leaf of this length, or else of the next shorter one there is within the limit, into two. */
static void split(int *per_length, int length, int longest) {
    if (length >= longest)
        for (length = longest - 1; !per_length[length];) length--;
    per_length[length]--, per_length[length + 1] += 2;
}

void hdr_huffman_lengths(const uint32_t *counts, int size, int longest, bool as_zlib, uint8_t *lengths) {
    struct tree t = {.next = LITERALS};
    int symbols[LITERALS], used = 0, per_length[16] = {0}, excess = 0;
    memset(lengths, 0, (size_t)size);
    for (int i = 0; i < size; i++)
        if ((t.weights[i] = counts[i])) symbols[used++] = i;
    if (used < 2) {
        int only = used ? symbols[0] : 0;
        lengths[only] = lengths[!only ? 1 : as_zlib && only == 1 ? 2 : 0] = 1;
        return;
    }
    (as_zlib ? join_by_heap : join_by_queues)(&t, symbols, used);
    for (int node = t.next - 2; node >= LITERALS; node--) t.depths[node] = t.depths[t.parents[node]] + 1;
    if (as_zlib) {
        for (int node = LITERALS; node < t.next; node++) excess += t.depths[node] >= longest;
        for (int i = 0; i < used; i++)
            per_length[lengths[t.leaves[i]] = (uint8_t)smaller(longest, t.depths[t.parents[t.leaves[i]]] + 1)]++;
        if (!excess) return;
        for (; excess; excess--) split(per_length, longest, longest), per_length[longest]--;
    } else {
        per_length[1] = 2;
        for (int node = t.next - 2; node >= LITERALS; node--) split(per_length, t.depths[node], longest);
    }
    for (int length = longest, i = 0; length; length--)
        for (int n = per_length[length]; n > 0; n--) lengths[t.leaves[i++]] = (uint8_t)length;
}

void hdr_huffman_codes(const uint8_t *lengths, int size, uint16_t *codes) {
    uint32_t counts[16] = {0}, next[16] = {0};
    for (int i = 0; i < size; i++) counts[lengths[i]]++;
    for (int length = 2; length < 16; length++) next[length] = 2 * (next[length - 1] + counts[length - 1]);
    for (int i = 0; i < size; i++) {
        uint32_t code = next[lengths[i]]++;
        code = (code & 0x5555) << 1 | (code >> 1 & 0x5555), code = (code & 0x3333) << 2 | (code >> 2 & 0x3333);
        code = (code & 0x0F0F) << 4 | (code >> 4 & 0x0F0F), code = (code & 0x00FF) << 8 | code >> 8;
        codes[i] = (uint16_t)(code >> (16 - lengths[i]));
    }
}
