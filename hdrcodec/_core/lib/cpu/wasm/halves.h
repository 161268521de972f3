/* The operations of portable/halves.h in WebAssembly's SIMD, and those that rearrange bytes. */
#define HAS_SHUFFLES 1

typedef v128_t half;
typedef v128_t wide_half;

/* Byte i of this is 2^i, or 0 from 8 on. There is no shift by lanes, so a look-up and a product stand for one. */
#define POWERS_OF_TWO wasm_u8x16_const(1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0)

INLINE half h_splat(int value) { return wasm_u16x8_splat((uint16_t)value); }
INLINE half h_splat_pair(const int16_t *pair) { return wasm_v128_load32_splat(pair); }
INLINE half h_load(const void *from) { return wasm_v128_load(from); }
INLINE void h_store(void *to, half a) { wasm_v128_store(to, a); }
INLINE half h_add(half a, half b) { return wasm_i16x8_add(a, b); }
INLINE half h_subtract(half a, half b) { return wasm_i16x8_sub(a, b); }
INLINE half h_add_capped(half a, half b) { return wasm_u16x8_add_sat(a, b); }
INLINE half h_subtract_capped(half a, half b) { return wasm_u16x8_sub_sat(a, b); }
INLINE half h_subtract_saturated(half a, half b) { return wasm_i16x8_sub_sat(a, b); }
INLINE half h_mean(half a, half b) { return wasm_u16x8_avgr(a, b); }
INLINE half h_times(half a, half b) { return wasm_i16x8_mul(a, b); }
INLINE half odd_lanes(half a, half b) { return wasm_i16x8_shuffle(a, b, 1, 3, 5, 7, 9, 11, 13, 15); }
INLINE half h_times_high(half a, half b) {
    return odd_lanes(wasm_u32x4_extmul_low_u16x8(a, b), wasm_u32x4_extmul_high_u16x8(a, b));
}
INLINE half h_times_high_signed(half a, half b) {
    return odd_lanes(wasm_i32x4_extmul_low_i16x8(a, b), wasm_i32x4_extmul_high_i16x8(a, b));
}
INLINE half h_lesser(half a, half b) { return wasm_u16x8_min(a, b); }
INLINE half h_lesser_signed(half a, half b) { return wasm_i16x8_min(a, b); }
INLINE half h_greater_signed(half a, half b) { return wasm_i16x8_max(a, b); }
INLINE half h_and(half a, half b) { return wasm_v128_and(a, b); }
INLINE half h_or(half a, half b) { return wasm_v128_or(a, b); }
INLINE half h_xor(half a, half b) { return wasm_v128_xor(a, b); }
INLINE half h_left(half a, int bits) { return wasm_i16x8_shl(a, (uint32_t)bits); }
INLINE half h_right(half a, int bits) { return wasm_u16x8_shr(a, (uint32_t)bits); }
INLINE half h_right_signed(half a, int bits) { return wasm_i16x8_shr(a, (uint32_t)bits); }
INLINE half h_power(half bits) {
    return wasm_i8x16_swizzle(POWERS_OF_TWO, h_xor(h_or(bits, h_left(bits, 8)), h_splat(0x0800)));
}
INLINE half h_left_each(half a, half bits) { return h_times(a, h_power(bits)); }
INLINE half h_top_bits(half a, half bits) { return h_times_high(a, h_power(bits)); }
INLINE half h_is_equal(half a, half b) { return wasm_i16x8_eq(a, b); }
INLINE half h_is_less_signed(half a, half b) { return wasm_i16x8_lt(a, b); }
INLINE half h_choose(half mask, half yes, half no) { return wasm_v128_bitselect(yes, no, mask); }
INLINE half h_zip_low(half a, half b) { return wasm_i16x8_shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11); }
INLINE half h_zip_high(half a, half b) { return wasm_i16x8_shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15); }
INLINE half h_log(half a, int bits) {
    const wide_half low = wasm_f32x4_convert_i32x4(wasm_u32x4_extend_low_u16x8(a)),
                    high = wasm_f32x4_convert_i32x4(wasm_u32x4_extend_high_u16x8(a));
    const uint32_t spare = (uint32_t)(23 - bits);
    return h_subtract(wasm_u16x8_narrow_i32x4(wasm_u32x4_shr(low, spare), wasm_u32x4_shr(high, spare)),
                      h_splat(127 << bits));
}
INLINE half h_look_up_64(const uint8_t *table, half index) {
    half found = h_splat(0);
    UNROLLED for (int i = 0; i < 64; i += 16)
        found = h_or(found, wasm_i8x16_swizzle(h_load(table + i), h_xor(index, h_splat(0xFF00 | i))));
    return found;
}
INLINE half h_look_up(const uint16_t *table, const uint16_t *indices) {
#define INSERT(lane) found = wasm_v128_load16_lane(table + indices[lane], found, lane)
    half found = h_splat(0);
    INSERT(0), INSERT(1), INSERT(2), INSERT(3), INSERT(4), INSERT(5), INSERT(6), INSERT(7);
    return found;
#undef INSERT
}
INLINE half four_pairs(const uint16_t *table, const uint16_t *indices) {
#define INSERT(lane) found = wasm_v128_load32_lane(table + 2 * (size_t)indices[lane], found, lane)
    half found = wasm_v128_load32_zero(table + 2 * (size_t)indices[0]);
    INSERT(1), INSERT(2), INSERT(3);
    return found;
#undef INSERT
}
INLINE half h_look_up_pairs(const uint16_t *table, const uint16_t *indices, half *seconds) {
    const half low = four_pairs(table, indices), high = four_pairs(table, indices + 4);
    *seconds = odd_lanes(low, high);
    return wasm_i16x8_shuffle(low, high, 0, 2, 4, 6, 8, 10, 12, 14);
}

INLINE wide_half hw_splat(int value) { return wasm_i32x4_splat(value); }
INLINE wide_half hw_add(wide_half a, wide_half b) { return wasm_i32x4_add(a, b); }
INLINE wide_half hw_subtract(wide_half a, wide_half b) { return wasm_i32x4_sub(a, b); }
INLINE wide_half hw_right_signed(wide_half a, int bits) { return wasm_i32x4_shr(a, (uint32_t)bits); }
INLINE wide_half hw_dot(half a, half b) { return wasm_i32x4_dot_i16x8(a, b); }
INLINE uint32_t hw_total(wide_half a) {
    a = hw_add(a, wasm_i32x4_shuffle(a, a, 2, 3, 0, 1));
    return wasm_u32x4_extract_lane(a, 0) + wasm_u32x4_extract_lane(a, 1);
}
INLINE half h_narrow(wide_half a, wide_half b) { return wasm_i16x8_narrow_i32x4(a, b); }

INLINE half h_shuffle(half bytes, half indices) { return wasm_i8x16_swizzle(bytes, indices); }
INLINE half h_running_sum(half a) {
    a = h_add(a, wasm_i64x2_shl(a, 16));
    a = h_add(a, wasm_i64x2_shl(a, 32));
    return h_add(a, wasm_i64x2_shuffle(h_splat(0), wasm_i16x8_shuffle(a, a, 3, 3, 3, 3, 3, 3, 3, 3), 0, 2));
}
INLINE int h_count(half mask) { return __builtin_popcount(wasm_i16x8_bitmask(mask)); }
INLINE bool h_any(half mask) { return wasm_v128_any_true(mask); }
