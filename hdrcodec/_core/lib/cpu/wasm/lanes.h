/* The operations of portable/lanes.h that decoding needs, in WebAssembly's SIMD. */

typedef struct {
    v128_t low, high;
} lanes, reals;

#define ON_ONE(name, operation) \
    INLINE lanes name(lanes a) { return (lanes){operation(a.low), operation(a.high)}; }
#define ON_TWO(name, operation) \
    INLINE lanes name(lanes a, lanes b) { return (lanes){operation(a.low, b.low), operation(a.high, b.high)}; }
#define SHIFT(name, operation)                                                             \
    INLINE lanes name(lanes a, int bits) {                                                 \
        return (lanes){operation(a.low, (uint32_t)bits), operation(a.high, (uint32_t)bits)}; \
    }

INLINE lanes splat(uint32_t value) { return (lanes){wasm_u32x4_splat(value), wasm_u32x4_splat(value)}; }
INLINE lanes lane_numbers(void) { return (lanes){wasm_u32x4_const(0, 1, 2, 3), wasm_u32x4_const(4, 5, 6, 7)}; }
INLINE lanes load(const uint32_t *from) { return (lanes){wasm_v128_load(from), wasm_v128_load(from + 4)}; }
INLINE lanes load_short(const uint16_t *from) {
    return (lanes){wasm_u32x4_load16x4(from), wasm_u32x4_load16x4(from + 4)};
}
INLINE void store(uint32_t *to, lanes a) { wasm_v128_store(to, a.low), wasm_v128_store(to + 4, a.high); }

#define GATHER_FOUR(table, index)                                                                             \
    wasm_u32x4_make(table[wasm_u32x4_extract_lane(index, 0)], table[wasm_u32x4_extract_lane(index, 1)], \
                    table[wasm_u32x4_extract_lane(index, 2)], table[wasm_u32x4_extract_lane(index, 3)])
INLINE lanes gather(const uint32_t *table, lanes index) {
    return (lanes){GATHER_FOUR(table, index.low), GATHER_FOUR(table, index.high)};
}
INLINE lanes gather_bytes(const uint8_t *table, lanes index) {
    return (lanes){GATHER_FOUR(table, index.low), GATHER_FOUR(table, index.high)};
}

/* 2^bits, for `bits` below 32. */
INLINE v128_t four_powers(v128_t bits) {
    const v128_t spread = wasm_i8x16_shuffle(bits, bits, 0, 0, 0, 0, 4, 4, 4, 4, 8, 8, 8, 8, 12, 12, 12, 12);
    return wasm_i8x16_swizzle(POWERS_OF_TWO, wasm_v128_xor(spread, wasm_u32x4_splat(0x18100800)));
}
INLINE v128_t four_left(v128_t a, v128_t bits) { return wasm_i32x4_mul(a, four_powers(bits)); }
/* `bits` is at most 16. */
INLINE v128_t four_right(v128_t a, v128_t bits) {
    const v128_t rest = wasm_i32x4_sub(wasm_u32x4_splat(16), bits);
    return wasm_v128_or(four_left(wasm_u32x4_shr(a, 16), rest),
                        wasm_u32x4_shr(four_left(wasm_v128_and(a, wasm_u32x4_splat(0xFFFF)), rest), 16));
}

ON_TWO(add, wasm_i32x4_add) ON_TWO(subtract, wasm_i32x4_sub) ON_TWO(times, wasm_i32x4_mul)
ON_TWO(both, wasm_v128_and) ON_TWO(either, wasm_v128_or) ON_TWO(toggle, wasm_v128_xor)
SHIFT(left, wasm_i32x4_shl) SHIFT(right, wasm_u32x4_shr) SHIFT(right_signed, wasm_i32x4_shr)
ON_TWO(left_each, four_left) ON_TWO(right_each, four_right)
ON_TWO(lesser, wasm_i32x4_min) ON_TWO(greater, wasm_i32x4_max) ON_TWO(lesser_unsigned, wasm_u32x4_min)
ON_TWO(is_equal, wasm_i32x4_eq) ON_TWO(is_less, wasm_i32x4_lt)
ON_ONE(magnitude, wasm_i32x4_abs) ON_ONE(to_real, wasm_f32x4_convert_i32x4)

INLINE lanes real_bits(reals a) { return a; }
INLINE lanes choose(lanes mask, lanes yes, lanes no) {
    return (lanes){h_choose(mask.low, yes.low, no.low), h_choose(mask.high, yes.high, no.high)};
}
INLINE bool any(lanes mask) { return wasm_v128_any_true(wasm_v128_or(mask.low, mask.high)); }

/* For each mask of four lanes, the shuffle that gives each lane the word after those that the lanes before take. */
#define WORD_AFTER(taken) (0x80800100u + 0x0202u * (((taken) & 1) + ((taken) >> 1 & 1) + ((taken) >> 2 & 1)))
#define SPREAD(mask) {WORD_AFTER(0), WORD_AFTER((mask) & 1), WORD_AFTER((mask) & 3), WORD_AFTER((mask) & 7)}
#define SPREADS(mask) SPREAD(mask), SPREAD(mask + 1), SPREAD(mask + 2), SPREAD(mask + 3)

INLINE v128_t take_four(v128_t mask, const uint8_t **bytes) {
    static const uint32_t spreads[16][4] = {SPREADS(0), SPREADS(4), SPREADS(8), SPREADS(12)};
    const uint32_t taken = wasm_i32x4_bitmask(mask);
    const v128_t words = wasm_i8x16_swizzle(wasm_v128_load64_zero(*bytes), wasm_v128_load(spreads[taken]));
    *bytes += 2 * __builtin_popcount(taken);
    return words;
}
INLINE lanes take_words(lanes mask, const uint8_t **bytes) {
    const v128_t low = take_four(mask.low, bytes);
    return (lanes){low, take_four(mask.high, bytes)};
}
