/* Eight 16-bit lanes in plain C. This file states the arithmetic; the other instruction sets must match it. */
#define HAS_SHUFFLES 0 /* kernels then keep to plain loops where they would rearrange bytes */

typedef struct {
    uint16_t at[8];
} half;

typedef struct {
    uint32_t at[4];
} wide_half;

#define LANEWISE(expression)                                         \
    half result;                                                     \
    for (int i = 0; i < 8; i++) result.at[i] = (uint16_t)(expression); \
    return result
#define WIDE_LANEWISE(expression)                                    \
    wide_half result;                                                \
    for (int i = 0; i < 4; i++) result.at[i] = (uint32_t)(expression); \
    return result
#define SIGNED(a) ((int32_t)(int16_t)(a).at[i])

INLINE int32_t saturated(int32_t value) {
    return value < INT16_MIN ? INT16_MIN : value > INT16_MAX ? INT16_MAX : value;
}

INLINE half h_splat(int value) { LANEWISE(value); }
INLINE half h_splat_pair(const int16_t *pair) { LANEWISE(pair[i % 2]); }
INLINE half h_load(const void *from) {
    half result;
    memcpy(&result, from, sizeof result);
    return result;
}
INLINE void h_store(void *to, half a) { memcpy(to, &a, sizeof a); }
INLINE half h_add(half a, half b) { LANEWISE(a.at[i] + b.at[i]); }
INLINE half h_subtract(half a, half b) { LANEWISE(a.at[i] - b.at[i]); }
INLINE half h_add_capped(half a, half b) { LANEWISE((a.at[i] + b.at[i]) | -((uint16_t)(a.at[i] + b.at[i]) < a.at[i])); }
INLINE half h_subtract_capped(half a, half b) { LANEWISE(a.at[i] > b.at[i] ? a.at[i] - b.at[i] : 0); }
INLINE half h_subtract_saturated(half a, half b) { LANEWISE(saturated(SIGNED(a) - SIGNED(b))); }
INLINE half h_mean(half a, half b) { LANEWISE((a.at[i] + b.at[i] + 1) >> 1); }
INLINE half h_times(half a, half b) { LANEWISE((uint32_t)a.at[i] * b.at[i]); }
INLINE half h_times_high(half a, half b) { LANEWISE((uint32_t)a.at[i] * b.at[i] >> 16); }
INLINE half h_times_high_signed(half a, half b) { LANEWISE(SIGNED(a) * SIGNED(b) >> 16); }
INLINE half h_lesser(half a, half b) { LANEWISE(a.at[i] < b.at[i] ? a.at[i] : b.at[i]); }
INLINE half h_lesser_signed(half a, half b) { LANEWISE(SIGNED(a) < SIGNED(b) ? SIGNED(a) : SIGNED(b)); }
INLINE half h_greater_signed(half a, half b) { LANEWISE(SIGNED(a) > SIGNED(b) ? SIGNED(a) : SIGNED(b)); }
INLINE half h_and(half a, half b) { LANEWISE(a.at[i] & b.at[i]); }
INLINE half h_or(half a, half b) { LANEWISE(a.at[i] | b.at[i]); }
INLINE half h_xor(half a, half b) { LANEWISE(a.at[i] ^ b.at[i]); }
INLINE half h_left(half a, int bits) { LANEWISE(a.at[i] << bits); }
INLINE half h_right(half a, int bits) { LANEWISE(a.at[i] >> bits); }
INLINE half h_right_signed(half a, int bits) { LANEWISE(SIGNED(a) >> bits); }
/* `bits` is from 0 to 15 in both. */
INLINE half h_left_each(half a, half bits) { LANEWISE((uint32_t)a.at[i] << bits.at[i]); }
INLINE half h_top_bits(half a, half bits) { LANEWISE((uint32_t)a.at[i] << bits.at[i] >> 16); }
/* A mask has all bits of a lane set, or none. */
INLINE half h_is_equal(half a, half b) { LANEWISE(-(a.at[i] == b.at[i])); }
INLINE half h_is_less_signed(half a, half b) { LANEWISE(-(SIGNED(a) < SIGNED(b))); }
INLINE half h_choose(half mask, half yes, half no) { LANEWISE((mask.at[i] & yes.at[i]) | (~mask.at[i] & no.at[i])); }
INLINE int h_count(half mask) {
    int count = 0;
    for (int i = 0; i < 8; i++) count += mask.at[i] & 1;
    return count;
}
/* The lanes of both in turn, from their lower or upper ends. */
INLINE half h_zip_low(half a, half b) { LANEWISE(i % 2 ? b.at[i / 2] : a.at[i / 2]); }
INLINE half h_zip_high(half a, half b) { LANEWISE(i % 2 ? b.at[4 + i / 2] : a.at[4 + i / 2]); }
/* The position of the leading bit, followed by the `bits` bits after it. For 0 the result is arbitrary. */
INLINE half h_log(half a, int bits) {
    float reals[8];
    uint32_t patterns[8];
    for (int i = 0; i < 8; i++) reals[i] = a.at[i];
    memcpy(patterns, reals, sizeof patterns);
    LANEWISE((patterns[i] >> (23 - bits)) - (127u << bits));
}
/* The indices are below 64. */
INLINE half h_look_up_64(const uint8_t *table, half index) { LANEWISE(table[index.at[i]]); }
INLINE half h_look_up(const uint16_t *table, const uint16_t *indices) { LANEWISE(table[indices[i]]); }
/* In a table of pairs: their first members, and their second ones. */
INLINE half h_look_up_pairs(const uint16_t *table, const uint16_t *indices, half *seconds) {
    for (int i = 0; i < 8; i++) seconds->at[i] = table[2 * (size_t)indices[i] + 1];
    LANEWISE(table[2 * (size_t)indices[i]]);
}

INLINE wide_half hw_splat(int value) { WIDE_LANEWISE(value); }
INLINE wide_half hw_add(wide_half a, wide_half b) { WIDE_LANEWISE(a.at[i] + b.at[i]); }
INLINE wide_half hw_subtract(wide_half a, wide_half b) { WIDE_LANEWISE(a.at[i] - b.at[i]); }
INLINE wide_half hw_right_signed(wide_half a, int bits) { WIDE_LANEWISE((int32_t)a.at[i] >> bits); }
/* The sum of the signed products of each two lanes. */
INLINE wide_half hw_dot(half a, half b) {
    uint32_t products[8];
    for (int i = 0; i < 8; i++) products[i] = (uint32_t)(SIGNED(a) * SIGNED(b));
    WIDE_LANEWISE(products[2 * i] + products[2 * i + 1]);
}
INLINE uint32_t hw_total(wide_half a) { return a.at[0] + a.at[1] + a.at[2] + a.at[3]; }
INLINE half h_narrow(wide_half a, wide_half b) {
    int32_t both[8];
    memcpy(both, &a, sizeof a);
    memcpy(both + 4, &b, sizeof b);
    LANEWISE(saturated(both[i]));
}
