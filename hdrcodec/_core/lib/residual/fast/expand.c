/* From a fast plane's fields to what the kernels look up. Encoder and decoder share it. */
#include "fast.h"

/* Returns the sum of the weights. With `first` 1, the window's centre is its origin and has none. */
static int pair_window(const int32_t *weights, size_t step, int first, int count, const uint8_t *pairs,
                       int16_t *paired) {
    int sum = 0;
    for (int i = 0; i < count; i++)
        if (pairs[i] >= first) sum += paired[i] = (int16_t)weights[(size_t)(pairs[i] - first) * step];
    if (first) paired[1] = (int16_t)-sum;
    return sum;
}

void hdr_pair_weights(const int32_t *weights, size_t step, bool is_guided, int references,
                      struct fast_weights *paired) {
    int sum = pair_window(weights, step, 0, FAST_OWN_TAPS, own_pairs, paired->own);
    size_t tap = FAST_OWN_TAPS;
    if (is_guided) sum += pair_window(weights + tap * step, step, 0, WIDE_WINDOW, window_pairs, paired->guide);
    tap += is_guided * WIDE_WINDOW;
    for (int i = 0; i < references; i++, tap += WIDE_WINDOW - 1)
        pair_window(weights + tap * step, step, 1, i ? NARROW_WINDOW : WIDE_WINDOW, window_pairs,
                    paired->references[i]);
    paired->median[0] = paired->median[2] = 0;
    paired->median[1] = (int16_t)((1 << WEIGHT_SHIFT) - sum);
}

void hdr_start_ratios(struct fast_model *model, uint16_t reciprocals[256]) {
    for (int mantissa = 0; mantissa < 256; mantissa++)
        reciprocals[mantissa] = (uint16_t)(((1 << 22) - 1) / larger(mantissa, 128));
    model->reciprocals = reciprocals;
    model->palettes[0] = (struct fast_palette){.last_code = 2 * RATIO_ZERO - 1};
    model->last_level = UINT16_MAX;
    model->fraction_bits = 4;
}

enum { RUN = 16 }; /* most tokens have fewer slots, so loops write this many whatever the count, and are vectorised */

/* Spread each token's occurrences evenly over the states. Slots are listed token by token, as in `ends`, and take
 * the states in the order of their `keys`. `firsts` gets the first state of each key. */
static void spread(const uint32_t ends[FAST_TOKENS], uint16_t keys[FAST_SLOTS + RUN], uint16_t firsts[FAST_SLOTS]) {
    for (uint32_t token = 0, slot = 0; token < FAST_TOKENS; slot = ends[token++]) {
        const uint32_t half_step = (1u << 25) / (uint32_t)larger((int)(ends[token] - slot), 1);
        uint32_t key = half_step;
        do for (size_t i = 0; i < RUN; i++, key += 2 * half_step) (keys + slot)[i] = (uint16_t)(key >> 16);
        while ((slot += RUN) < ends[token]);
    }
    memset(firsts, 0, FAST_SLOTS * sizeof *firsts);
    for (int slot = 0; slot < FAST_SLOTS; slot++) firsts[keys[slot]]++;
    for (unsigned key = 0, total = 0; key < FAST_SLOTS; key++) {
        const unsigned count = firsts[key];
        firsts[key] = (uint16_t)total;
        total += count;
    }
}

/* The entries of one token's `count` slots, and of up to RUN more. */
static void list_entries(struct fast_token token, int count, uint16_t (*entries)[2]) {
    const int bits = STATE_BITS - leading_bit((uint32_t)count);
    const uint16_t meaning = (uint16_t)(token.leading * 256 + token.raw_bits), stride = (uint16_t)(1 << bits);
    const uint16_t longer = (uint16_t)(bits * 4096 - FAST_SLOTS), shorter = (uint16_t)(longer - 4096);
    uint16_t base = (uint16_t)(count << bits);
    for (; count > 0; count -= RUN, entries += RUN)
        for (size_t i = 0; i < RUN; i++, base = (uint16_t)(base + stride)) {
            entries[i][0] = (uint16_t)(base < 2 * FAST_SLOTS ? base + longer : (base >> 1) + shorter);
            entries[i][1] = meaning;
        }
}

bool hdr_fast_entries(const int32_t *rises, int shift, uint16_t entries[2 * FAST_SLOTS]) {
    uint32_t ends[FAST_TOKENS];
    uint16_t keys[FAST_SLOTS + RUN], states[FAST_SLOTS], by_slot[FAST_SLOTS + RUN][2];
    if (!hdr_share_slots(rises, FAST_TOKENS, FAST_SLOTS, ends)) return false;
    spread(ends, keys, states);
    for (uint32_t index = 0, slot = 0; index < FAST_TOKENS; slot = ends[index++])
        if (slot < ends[index]) list_entries(fast_token((int)index, shift), (int)(ends[index] - slot), by_slot + slot);
    for (int slot = 0; slot < FAST_SLOTS; slot++)
        memcpy(entries + 2 * states[keys[slot]]++, by_slot[slot], sizeof *by_slot);
    return true;
}

#ifndef HDR_DECODE_ONLY
bool hdr_fast_codings(const int32_t *rises, int shift, uint32_t table, uint16_t (*codings)[2], uint16_t *next) {
    uint32_t ends[FAST_TOKENS];
    uint16_t keys[FAST_SLOTS + RUN], states[FAST_SLOTS];
    if (!hdr_share_slots(rises, FAST_TOKENS, FAST_SLOTS, ends)) return false;
    next += table * FAST_SLOTS;
    spread(ends, keys, states);
    for (int slot = 0; slot < FAST_SLOTS; slot++) next[slot] = (uint16_t)(FAST_SLOTS + states[keys[slot]]++);
    for (uint32_t index = 0, start = 0; index < FAST_TOKENS; start = ends[index++]) {
        const uint32_t raw_bits = (uint32_t)fast_token((int)index, shift).raw_bits, frequency = ends[index] - start;
        /* The lanes of rows outside the strip may hold a token that the table lacks. */
        codings[index][0] = (uint16_t)(frequency ? table * FAST_SLOTS + start - frequency : UINT16_MAX);
        codings[index][1] = (uint16_t)(frequency ? frequency << 4 | raw_bits : 1 << 4);
    }
    return true;
}
#endif
