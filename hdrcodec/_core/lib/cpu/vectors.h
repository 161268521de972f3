/* Sixteen 16-bit lanes as two halves, for instruction sets of 128 bits. portable/halves.h explains each operation.
 * None crosses from one half to the other, so AVX2 has each as it is. */

typedef struct {
    half low, high;
} vector;

typedef struct {
    wide_half low, high;
} wide;

#define OF_TWO(name) \
    INLINE vector v_##name(vector a, vector b) { return (vector){h_##name(a.low, b.low), h_##name(a.high, b.high)}; }
#define WITH_BITS(name) \
    INLINE vector v_##name(vector a, int bits) { return (vector){h_##name(a.low, bits), h_##name(a.high, bits)}; }

OF_TWO(add) OF_TWO(subtract) OF_TWO(add_capped) OF_TWO(subtract_capped) OF_TWO(subtract_saturated) OF_TWO(mean)
OF_TWO(times) OF_TWO(times_high) OF_TWO(times_high_signed) OF_TWO(lesser) OF_TWO(lesser_signed) OF_TWO(greater_signed)
OF_TWO(and) OF_TWO(or) OF_TWO(xor) OF_TWO(left_each) OF_TWO(top_bits) OF_TWO(is_equal) OF_TWO(is_less_signed)
OF_TWO(zip_low) OF_TWO(zip_high) WITH_BITS(left) WITH_BITS(right) WITH_BITS(right_signed) WITH_BITS(log)

INLINE vector v_splat_halves(int low, int high) { return (vector){h_splat(low), h_splat(high)}; }
INLINE vector v_splat(int value) { return v_splat_halves(value, value); }
INLINE vector v_splat_pair(const int16_t *pair) { return (vector){h_splat_pair(pair), h_splat_pair(pair)}; }
INLINE vector v_load_halves(const void *low, const void *high) { return (vector){h_load(low), h_load(high)}; }
INLINE vector v_load(const uint16_t *from) { return v_load_halves(from, from + 8); }
INLINE void v_store_halves(void *low, void *high, vector a) { h_store(low, a.low), h_store(high, a.high); }
INLINE void v_store(uint16_t *to, vector a) { v_store_halves(to, to + 8, a); }
INLINE vector v_choose(vector mask, vector yes, vector no) {
    return (vector){h_choose(mask.low, yes.low, no.low), h_choose(mask.high, yes.high, no.high)};
}
INLINE vector v_look_up_64(const uint8_t *table, vector index) {
    return (vector){h_look_up_64(table, index.low), h_look_up_64(table, index.high)};
}
INLINE vector v_look_up(const uint16_t *table, const uint16_t *indices) {
    return (vector){h_look_up(table, indices), h_look_up(table, indices + 8)};
}
INLINE vector v_look_up_pairs(const uint16_t *table, const uint16_t *indices, vector *seconds) {
    return (vector){h_look_up_pairs(table, indices, &seconds->low),
                    h_look_up_pairs(table, indices + 8, &seconds->high)};
}
INLINE int v_count(vector mask) { return h_count(mask.low) + h_count(mask.high); }

INLINE wide w_splat(int value) { return (wide){hw_splat(value), hw_splat(value)}; }
INLINE wide w_add(wide a, wide b) { return (wide){hw_add(a.low, b.low), hw_add(a.high, b.high)}; }
INLINE wide w_subtract(wide a, wide b) { return (wide){hw_subtract(a.low, b.low), hw_subtract(a.high, b.high)}; }
INLINE wide w_right_signed(wide a, int bits) {
    return (wide){hw_right_signed(a.low, bits), hw_right_signed(a.high, bits)};
}
INLINE wide w_dot(vector a, vector b) { return (wide){hw_dot(a.low, b.low), hw_dot(a.high, b.high)}; }
INLINE vector v_narrow(wide a, wide b) { return (vector){h_narrow(a.low, b.low), h_narrow(a.high, b.high)}; }
/* The sum of each one's lanes. */
INLINE void w_store_totals(float *to, const wide sums[8]) {
    for (int i = 0; i < 8; i++) to[i] = (float)(int32_t)hw_total(hw_add(sums[i].low, sums[i].high));
}

#if HAS_SHUFFLES
/* Bytes by their indices in their own half, which are below 16. */
OF_TWO(shuffle)
INLINE vector v_running_sums(vector a) { return (vector){h_running_sum(a.low), h_running_sum(a.high)}; }
INLINE bool v_any(vector mask) { return h_any(h_or(mask.low, mask.high)); }
#endif
