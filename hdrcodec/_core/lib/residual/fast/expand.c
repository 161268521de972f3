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

/* Most gaps are short, so sixteen positions are written whatever the gap, in a loop that the compiler vectorises. */
void hdr_fast_positions(const uint16_t *levels, uint32_t count, uint32_t last_level, int fraction_bits,
                        uint16_t *positions) {
    for (uint32_t level = 0; level < levels[0]; level++) positions[level] = 0;
    for (uint32_t index = 0; index + 1 < count; index++) {
        const uint32_t gap = (uint32_t)(levels[index + 1] - levels[index]);
        const uint16_t first = (uint16_t)(index << fraction_bits), slope = (uint16_t)(UINT16_MAX / gap);
        const uint16_t doubled = (uint16_t)(2 << fraction_bits);
        for (uint32_t done = 0; done < gap; done += 16) {
            uint16_t *run = positions + levels[index] + done;
            for (uint16_t i = 0; i < 16; i++) {
                const uint16_t share = (uint16_t)((uint32_t)(uint16_t)(done + i) * slope);
                run[i] =
                    (uint16_t)(first + (uint16_t)((uint16_t)((uint16_t)((uint32_t)share * doubled >> 16) + 1) >> 1));
            }
        }
    }
    for (uint32_t level = levels[count - 1]; level <= last_level; level++)
        positions[level] = (uint16_t)((count - 1) << fraction_bits);
}

int hdr_widening(const uint16_t *positions, uint32_t last_level) {
    if (!last_level || !positions[1]) return -1;
    const int widening = leading_bit(positions[1]);
    if (positions[last_level] != last_level << widening) return -1;
    uint16_t differs = 0;
    for (uint32_t level = 0; level < last_level; level++) differs |= positions[level] ^ (uint16_t)(level << widening);
    return differs ? -1 : widening;
}

/* Spread each token's occurrences evenly over the states. `states` lists them token by token, as `ends` does. */
static void spread(const uint32_t ends[FAST_TOKENS], uint16_t states[FAST_SLOTS]) {
    uint16_t places[FAST_SLOTS + 1] = {0};
    for (uint32_t token = 0, slot = 0; token < FAST_TOKENS; token++) {
        const uint32_t half_step = ends[token] > slot ? (1u << 25) / (ends[token] - slot) : 0;
        for (uint32_t key = half_step; slot < ends[token]; slot++, key += 2 * half_step)
            places[(states[slot] = (uint16_t)(key >> 16)) + 1]++;
    }
    for (unsigned key = 1, total = 0; key < FAST_SLOTS; key++) places[key] = (uint16_t)(total += places[key]);
    for (int slot = 0; slot < FAST_SLOTS; slot++) states[slot] = places[states[slot]]++;
}

bool hdr_fast_entries(const int32_t *rises, int shift, uint16_t entries[2 * FAST_SLOTS]) {
    uint32_t ends[FAST_TOKENS];
    uint16_t states[FAST_SLOTS];
    if (!hdr_share_slots(rises, FAST_TOKENS, FAST_SLOTS, ends)) return false;
    spread(ends, states);
    for (uint32_t index = 0, slot = 0; index < FAST_TOKENS; index++) {
        if (slot == ends[index]) continue;
        const struct fast_token token = fast_token((int)index, shift);
        uint32_t number = ends[index] - slot, bits = (uint32_t)(STATE_BITS - leading_bit(number));
        for (; slot < ends[index]; slot++, number++) {
            bits -= number << bits >= 2 * FAST_SLOTS;
            entries[2 * states[slot]] = (uint16_t)((number << bits) - FAST_SLOTS + (bits << 12));
            entries[2 * states[slot] + 1] = (uint16_t)(token.leading * 256 + token.raw_bits);
        }
    }
    return true;
}

bool hdr_fast_codings(const int32_t *rises, int shift, uint32_t table, uint32_t codings[FAST_TOKENS], uint16_t *next) {
    uint32_t ends[FAST_TOKENS];
    if (!hdr_share_slots(rises, FAST_TOKENS, FAST_SLOTS, ends)) return false;
    next += table * FAST_SLOTS;
    spread(ends, next);
    for (int slot = 0; slot < FAST_SLOTS; slot++) next[slot] += FAST_SLOTS;
    for (uint32_t index = 0, start = 0; index < FAST_TOKENS; start = ends[index++]) {
        const uint32_t raw_bits = (uint32_t)fast_token((int)index, shift).raw_bits, frequency = ends[index] - start;
        codings[index] = frequency ? frequency << 20 | raw_bits << 16 | (table * FAST_SLOTS + start) : 1 << 20;
    }
    return true;
}
