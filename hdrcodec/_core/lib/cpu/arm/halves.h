/* The operations of portable/halves.h in NEON, and those that rearrange bytes. */
#define HAS_SHUFFLES 1

typedef uint16x8_t half;
typedef int32x4_t wide_half;

#define SIGNED vreinterpretq_s16_u16
#define UNSIGNED vreinterpretq_u16_s16
#define AS_BYTES vreinterpretq_u8_u16
#define OF_BYTES vreinterpretq_u16_u8

INLINE half h_splat(int value) { return vdupq_n_u16((uint16_t)value); }
INLINE uint32_t pair_at(const void *from) {
    uint32_t pair;
    memcpy(&pair, from, sizeof pair);
    return pair;
}
INLINE half h_splat_pair(const int16_t *pair) { return vreinterpretq_u16_u32(vdupq_n_u32(pair_at(pair))); }
INLINE half h_load(const void *from) { return OF_BYTES(vld1q_u8(from)); }
INLINE void h_store(void *to, half a) { vst1q_u8(to, AS_BYTES(a)); }
INLINE half h_add(half a, half b) { return vaddq_u16(a, b); }
INLINE half h_subtract(half a, half b) { return vsubq_u16(a, b); }
INLINE half h_add_capped(half a, half b) { return vqaddq_u16(a, b); }
INLINE half h_subtract_capped(half a, half b) { return vqsubq_u16(a, b); }
INLINE half h_subtract_saturated(half a, half b) { return UNSIGNED(vqsubq_s16(SIGNED(a), SIGNED(b))); }
INLINE half h_mean(half a, half b) { return vrhaddq_u16(a, b); }
INLINE half h_times(half a, half b) { return vmulq_u16(a, b); }
INLINE half h_times_high(half a, half b) {
    uint32x4_t low = vmull_u16(vget_low_u16(a), vget_low_u16(b)), high = vmull_high_u16(a, b);
    return vuzp2q_u16(vreinterpretq_u16_u32(low), vreinterpretq_u16_u32(high));
}
INLINE half h_times_high_signed(half a, half b) {
    int32x4_t low = vmull_s16(vget_low_s16(SIGNED(a)), vget_low_s16(SIGNED(b)));
    return vuzp2q_u16(vreinterpretq_u16_s32(low), vreinterpretq_u16_s32(vmull_high_s16(SIGNED(a), SIGNED(b))));
}
INLINE half h_lesser(half a, half b) { return vminq_u16(a, b); }
INLINE half h_lesser_signed(half a, half b) { return UNSIGNED(vminq_s16(SIGNED(a), SIGNED(b))); }
INLINE half h_greater_signed(half a, half b) { return UNSIGNED(vmaxq_s16(SIGNED(a), SIGNED(b))); }
INLINE half h_and(half a, half b) { return vandq_u16(a, b); }
INLINE half h_or(half a, half b) { return vorrq_u16(a, b); }
INLINE half h_xor(half a, half b) { return veorq_u16(a, b); }
INLINE half h_left(half a, int bits) { return vshlq_u16(a, vdupq_n_s16((int16_t)bits)); }
INLINE half h_right(half a, int bits) { return h_left(a, -bits); }
INLINE half h_right_signed(half a, int bits) { return UNSIGNED(vshlq_s16(SIGNED(a), vdupq_n_s16((int16_t)-bits))); }
INLINE half h_left_each(half a, half bits) { return vshlq_u16(a, SIGNED(bits)); }
INLINE half h_top_bits(half a, half bits) { return h_left_each(a, h_subtract(bits, h_splat(16))); }
INLINE half h_is_equal(half a, half b) { return vceqq_u16(a, b); }
INLINE half h_is_less_signed(half a, half b) { return vcltq_s16(SIGNED(a), SIGNED(b)); }
INLINE half h_choose(half mask, half yes, half no) { return vbslq_u16(mask, yes, no); }
INLINE half h_zip_low(half a, half b) { return vzip1q_u16(a, b); }
INLINE half h_zip_high(half a, half b) { return vzip2q_u16(a, b); }
INLINE half h_log(half a, int bits) {
    half zeros = vclzq_u16(a);
    return h_add(h_left(h_subtract(h_splat(14), zeros), bits), h_right(h_left_each(a, zeros), 15 - bits));
}
INLINE half h_look_up_64(const uint8_t *table, half index) {
    return OF_BYTES(vqtbl4q_u8(vld1q_u8_x4(table), AS_BYTES(h_or(index, h_splat(0xFF00)))));
}
INLINE half h_look_up(const uint16_t *table, const uint16_t *indices) {
#define INSERT(lane) found = vsetq_lane_u16(table[indices[lane]], found, lane)
    half found = h_splat(0);
    INSERT(0), INSERT(1), INSERT(2), INSERT(3), INSERT(4), INSERT(5), INSERT(6), INSERT(7);
    return found;
#undef INSERT
}
INLINE half four_pairs(const uint16_t *table, const uint16_t *indices) {
#define INSERT(lane) found = vsetq_lane_u32(pair_at(table + 2 * (size_t)indices[lane]), found, lane)
    uint32x4_t found = vdupq_n_u32(0);
    INSERT(0), INSERT(1), INSERT(2), INSERT(3);
    return vreinterpretq_u16_u32(found);
#undef INSERT
}
INLINE half h_look_up_pairs(const uint16_t *table, const uint16_t *indices, half *seconds) {
    const half low = four_pairs(table, indices), high = four_pairs(table, indices + 4);
    *seconds = vuzp2q_u16(low, high);
    return vuzp1q_u16(low, high);
}

INLINE wide_half hw_splat(int value) { return vdupq_n_s32(value); }
INLINE wide_half hw_add(wide_half a, wide_half b) {
    return vreinterpretq_s32_u32(vaddq_u32(vreinterpretq_u32_s32(a), vreinterpretq_u32_s32(b)));
}
INLINE wide_half hw_subtract(wide_half a, wide_half b) {
    return vreinterpretq_s32_u32(vsubq_u32(vreinterpretq_u32_s32(a), vreinterpretq_u32_s32(b)));
}
INLINE wide_half hw_right_signed(wide_half a, int bits) { return vshlq_s32(a, vdupq_n_s32(-bits)); }
INLINE wide_half hw_dot(half a, half b) {
    return vpaddq_s32(vmull_s16(vget_low_s16(SIGNED(a)), vget_low_s16(SIGNED(b))),
                      vmull_high_s16(SIGNED(a), SIGNED(b)));
}
INLINE uint32_t hw_total(wide_half a) { return (uint32_t)vaddvq_s32(a); }
INLINE half h_narrow(wide_half a, wide_half b) { return UNSIGNED(vqmovn_high_s32(vqmovn_s32(a), b)); }

INLINE half h_shuffle(half bytes, half indices) { return OF_BYTES(vqtbl1q_u8(AS_BYTES(bytes), AS_BYTES(indices))); }
INLINE half h_running_sum(half a) {
    a = h_add(a, vextq_u16(h_splat(0), a, 7));
    a = h_add(a, vextq_u16(h_splat(0), a, 6));
    return h_add(a, vextq_u16(h_splat(0), a, 4));
}
INLINE int h_count(half mask) { return -vaddvq_s16(SIGNED(mask)); }
INLINE bool h_any(half mask) { return vmaxvq_u16(mask) != 0; }
