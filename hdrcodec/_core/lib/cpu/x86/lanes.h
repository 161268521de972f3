/* The operations of lanes_portable.h, in AVX2. */

typedef __m256i lanes;
typedef __m256 reals;

static inline lanes splat(uint32_t value) { return _mm256_set1_epi32((int)value); }
static inline lanes lane_numbers(void) { return _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7); }
static inline lanes load(const uint32_t *from) { return _mm256_loadu_si256((const void *)from); }
static inline lanes load_short(const uint16_t *from) {
    return _mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)from));
}
static inline void store(uint32_t *to, lanes a) { _mm256_storeu_si256((void *)to, a); }

/* Plain loads: the gather instruction is microcoded on many processors, and stalls on every cache miss. */
#define GATHER_FOUR(table, index)                                                                              \
    uint64_t low = (uint64_t)_mm_cvtsi128_si64(index), high = (uint64_t)_mm_extract_epi64(index, 1);           \
    return _mm_setr_epi32((int)table[(uint32_t)low], (int)table[low >> 32], (int)table[(uint32_t)high],        \
                          (int)table[high >> 32])
static inline __m128i four_words(const uint32_t *table, __m128i index) { GATHER_FOUR(table, index); }
static inline __m128i four_bytes(const uint8_t *table, __m128i index) { GATHER_FOUR(table, index); }
static inline lanes gather(const uint32_t *table, lanes index) {
    return _mm256_set_m128i(four_words(table, _mm256_extracti128_si256(index, 1)),
                            four_words(table, _mm256_castsi256_si128(index)));
}
static inline lanes gather_bytes(const uint8_t *table, lanes index) {
    return _mm256_set_m128i(four_bytes(table, _mm256_extracti128_si256(index, 1)),
                            four_bytes(table, _mm256_castsi256_si128(index)));
}

static inline lanes add(lanes a, lanes b) { return _mm256_add_epi32(a, b); }
static inline lanes subtract(lanes a, lanes b) { return _mm256_sub_epi32(a, b); }
static inline lanes times(lanes a, lanes b) { return _mm256_mullo_epi32(a, b); }
static inline lanes both(lanes a, lanes b) { return _mm256_and_si256(a, b); }
static inline lanes either(lanes a, lanes b) { return _mm256_or_si256(a, b); }
static inline lanes toggle(lanes a, lanes b) { return _mm256_xor_si256(a, b); }

static inline lanes left(lanes a, int bits) { return _mm256_slli_epi32(a, bits); }
static inline lanes right(lanes a, int bits) { return _mm256_srli_epi32(a, bits); }
static inline lanes right_signed(lanes a, int bits) { return _mm256_srai_epi32(a, bits); }
static inline lanes left_each(lanes a, lanes bits) { return _mm256_sllv_epi32(a, bits); }
static inline lanes right_each(lanes a, lanes bits) { return _mm256_srlv_epi32(a, bits); }

static inline lanes lesser(lanes a, lanes b) { return _mm256_min_epi32(a, b); }
static inline lanes greater(lanes a, lanes b) { return _mm256_max_epi32(a, b); }
static inline lanes lesser_unsigned(lanes a, lanes b) { return _mm256_min_epu32(a, b); }
static inline lanes magnitude(lanes a) { return _mm256_abs_epi32(a); }

static inline lanes is_equal(lanes a, lanes b) { return _mm256_cmpeq_epi32(a, b); }
static inline lanes is_less(lanes a, lanes b) { return _mm256_cmpgt_epi32(b, a); }
static inline lanes choose(lanes mask, lanes yes, lanes no) { return _mm256_blendv_epi8(no, yes, mask); }
static inline bool any(lanes mask) { return !_mm256_testz_si256(mask, mask); }

/* Byte i of a mask's entry counts the lanes before lane i that take a word. */
#define TAKEN_BY(mask, lane) (((mask) >> (lane) & 1) * (0x0101010101010100u << 8 * (lane)))
#define TAKEN(mask)                                                                                        \
    TAKEN_BY(mask, 0) + TAKEN_BY(mask, 1) + TAKEN_BY(mask, 2) + TAKEN_BY(mask, 3) + TAKEN_BY(mask, 4) + \
        TAKEN_BY(mask, 5) + TAKEN_BY(mask, 6)
#define TAKEN_4(mask) TAKEN(mask), TAKEN((mask) + 1), TAKEN((mask) + 2), TAKEN((mask) + 3)
#define TAKEN_16(mask) TAKEN_4(mask), TAKEN_4((mask) + 4), TAKEN_4((mask) + 8), TAKEN_4((mask) + 12)
#define TAKEN_64(mask) TAKEN_16(mask), TAKEN_16((mask) + 16), TAKEN_16((mask) + 32), TAKEN_16((mask) + 48)

static inline lanes take_words(lanes mask, const uint8_t **bytes) {
    static const uint64_t taken[256] = {TAKEN_64(0), TAKEN_64(64), TAKEN_64(128), TAKEN_64(192)};
    const unsigned bits = (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(mask));
    const lanes words = _mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)*bytes));
    *bytes += 2 * (size_t)_mm_popcnt_u32(bits);
    return _mm256_permutevar8x32_epi32(words, _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)&taken[bits])));
}

static inline void give_four(unsigned mask, __m128i words, uint8_t **cursor) {
    /* For each mask, the shuffle that moves its lanes' low words to the end of eight bytes. */
    static const uint64_t shuffles[16] = {
        0x0000000000000000, 0x0100000000000000, 0x0504000000000000, 0x0504010000000000,
        0x0908000000000000, 0x0908010000000000, 0x0908050400000000, 0x0908050401000000,
        0x0D0C000000000000, 0x0D0C010000000000, 0x0D0C050400000000, 0x0D0C050401000000,
        0x0D0C090800000000, 0x0D0C090801000000, 0x0D0C090805040000, 0x0D0C090805040100,
    };
    _mm_storel_epi64((void *)(*cursor - 8), _mm_shuffle_epi8(words, _mm_loadl_epi64((const void *)&shuffles[mask])));
    *cursor -= 2 * _mm_popcnt_u32(mask);
}
static inline void give_words(lanes mask, lanes words, uint8_t **cursor) {
    unsigned bits = (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(mask));
    give_four(bits >> 4, _mm256_extracti128_si256(words, 1), cursor);
    give_four(bits & 15, _mm256_castsi256_si128(words), cursor);
}

static inline lanes pack_halves(lanes a, lanes b) { return _mm256_packs_epi32(a, b); }
static inline lanes dot_halves(lanes a, lanes b) { return _mm256_madd_epi16(a, b); }

static inline lanes pair_sums(lanes a, lanes b) {
    return add(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
}
static inline lanes quad_sums(const lanes vectors[4]) {
    lanes a = pair_sums(vectors[0], vectors[1]), b = pair_sums(vectors[2], vectors[3]);
    return add(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
}
static inline lanes totals(const lanes vectors[LANES]) {
    lanes a = quad_sums(vectors), b = quad_sums(vectors + 4);
    return add(_mm256_blend_epi32(a, b, 0xF0), _mm256_permute2x128_si256(a, b, 0x21));
}

static inline reals to_real(lanes a) { return _mm256_cvtepi32_ps(a); }
static inline lanes to_nearest(reals a) { return _mm256_cvtps_epi32(a); }
static inline lanes real_bits(reals a) { return _mm256_castps_si256(a); }
static inline reals real_splat(float value) { return _mm256_set1_ps(value); }
static inline reals real_load(const float *from) { return _mm256_loadu_ps(from); }
static inline void real_store(float *to, reals a) { _mm256_storeu_ps(to, a); }
static inline reals real_add(reals a, reals b) { return _mm256_add_ps(a, b); }
static inline reals real_times(reals a, reals b) { return _mm256_mul_ps(a, b); }
static inline reals real_divide(reals a, reals b) { return _mm256_div_ps(a, b); }
static inline reals real_lesser(reals a, reals b) { return _mm256_min_ps(a, b); }
