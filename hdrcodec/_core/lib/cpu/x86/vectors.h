/* The operations of common/vectors.h in AVX2. */
#define HAS_SHUFFLES 1

typedef __m256i vector, wide;

#define OF_TWO(name, instruction) \
    INLINE __m256i name(__m256i a, __m256i b) { return _mm256_##instruction(a, b); }
#define WITH_BITS(name, instruction) \
    INLINE __m256i name(__m256i a, int bits) { return _mm256_##instruction(a, bits); }

OF_TWO(v_add, add_epi16) OF_TWO(v_subtract, sub_epi16) OF_TWO(v_add_capped, adds_epu16)
OF_TWO(v_subtract_capped, subs_epu16) OF_TWO(v_subtract_saturated, subs_epi16) OF_TWO(v_mean, avg_epu16)
OF_TWO(v_times, mullo_epi16) OF_TWO(v_times_high, mulhi_epu16) OF_TWO(v_times_high_signed, mulhi_epi16)
OF_TWO(v_lesser, min_epu16) OF_TWO(v_lesser_signed, min_epi16) OF_TWO(v_greater_signed, max_epi16)
OF_TWO(v_and, and_si256) OF_TWO(v_or, or_si256) OF_TWO(v_xor, xor_si256) OF_TWO(v_is_equal, cmpeq_epi16)
OF_TWO(v_zip_low, unpacklo_epi16) OF_TWO(v_zip_high, unpackhi_epi16) OF_TWO(v_shuffle, shuffle_epi8)
OF_TWO(w_add, add_epi32) OF_TWO(w_subtract, sub_epi32) OF_TWO(w_dot, madd_epi16) OF_TWO(v_narrow, packs_epi32)
WITH_BITS(v_left, slli_epi16) WITH_BITS(v_right, srli_epi16) WITH_BITS(v_right_signed, srai_epi16)
WITH_BITS(w_right_signed, srai_epi32)

INLINE wide w_splat(int value) { return _mm256_set1_epi32(value); }
INLINE vector v_splat(int value) { return _mm256_set1_epi16((short)value); }
INLINE vector v_splat_halves(int low, int high) { return _mm256_blend_epi32(v_splat(low), v_splat(high), 0xF0); }
INLINE int pair_at(const void *from) {
    int pair;
    memcpy(&pair, from, sizeof pair);
    return pair;
}
INLINE vector v_splat_pair(const int16_t *pair) { return w_splat(pair_at(pair)); }
INLINE vector v_load(const uint16_t *from) { return _mm256_loadu_si256((const void *)from); }
INLINE void v_store(uint16_t *to, vector a) { _mm256_storeu_si256((void *)to, a); }
INLINE vector v_load_halves(const void *low, const void *high) {
    return _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_loadu_si128(low)), _mm_loadu_si128(high), 1);
}
INLINE void v_store_halves(void *low, void *high, vector a) {
    _mm_storeu_si128(low, _mm256_castsi256_si128(a));
    _mm_storeu_si128(high, _mm256_extracti128_si256(a, 1));
}
INLINE vector v_is_less_signed(vector a, vector b) { return _mm256_cmpgt_epi16(b, a); }
INLINE vector v_choose(vector mask, vector yes, vector no) { return _mm256_blendv_epi8(no, yes, mask); }
INLINE int v_count(vector mask) { return _mm_popcnt_u32((unsigned)_mm256_movemask_epi8(mask)) / 2; }
INLINE bool v_any(vector mask) { return _mm256_movemask_epi8(mask) != 0; }

/* Lanes cannot be shifted each by its own count, but they can be multiplied. */
INLINE vector power_of_two(vector bits) {
    const vector powers = _mm256_setr_epi64x((long long)0x8040201008040201, 0, (long long)0x8040201008040201, 0);
    return v_shuffle(powers, v_xor(v_or(bits, v_left(bits, 8)), v_splat(0x0800)));
}
INLINE vector v_left_each(vector a, vector bits) { return v_times(a, power_of_two(bits)); }
INLINE vector v_top_bits(vector a, vector bits) { return v_times_high(a, power_of_two(bits)); }

INLINE vector v_log(vector a, int bits) {
    wide low = real_bits(to_real(v_zip_low(a, v_splat(0)))), high = real_bits(to_real(v_zip_high(a, v_splat(0))));
    return v_subtract(v_narrow(w_right_signed(low, 23 - bits), w_right_signed(high, 23 - bits)), v_splat(127 << bits));
}

INLINE vector look_up_16(const uint8_t *table, vector index) {
    return v_shuffle(_mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)table)), index);
}
INLINE vector v_look_up_64(const uint8_t *table, vector index) {
    vector is_odd = v_left(index, 3), bytes = v_or(index, v_splat(0x8000));
    return v_choose(v_left(index, 2), v_choose(is_odd, look_up_16(table + 48, bytes), look_up_16(table + 32, bytes)),
                    v_choose(is_odd, look_up_16(table + 16, bytes), look_up_16(table, bytes)));
}

/* Each entry is loaded straight into its lane: the gather instructions are microcoded on many processors. */
INLINE __m128i eight_entries(const uint16_t *table, const uint16_t *indices) {
#define INSERT(lane) found = _mm_insert_epi16(found, table[indices[lane]], lane)
    __m128i found = _mm_setzero_si128();
    INSERT(0), INSERT(1), INSERT(2), INSERT(3), INSERT(4), INSERT(5), INSERT(6), INSERT(7);
    return found;
#undef INSERT
}
INLINE vector v_look_up(const uint16_t *table, const uint16_t *indices) {
    return _mm256_set_m128i(eight_entries(table, indices + 8), eight_entries(table, indices));
}

INLINE __m128i four_pairs(const uint16_t *table, const uint16_t *indices) {
#define INSERT(lane) found = _mm_insert_epi32(found, pair_at(table + 2 * (size_t)indices[lane]), lane)
    __m128i found = _mm_cvtsi32_si128(pair_at(table + 2 * (size_t)indices[0]));
    INSERT(1), INSERT(2), INSERT(3);
    return found;
#undef INSERT
}
INLINE vector v_look_up_pairs(const uint16_t *table, const uint16_t *indices, vector *seconds) {
    const long long firsts = 0x0D0C090805040100, others = 0x0F0E0B0A07060302;
    const vector order = _mm256_setr_epi64x(firsts, others, firsts, others);
    vector a = _mm256_set_m128i(four_pairs(table, indices + 8), four_pairs(table, indices)),
           b = _mm256_set_m128i(four_pairs(table, indices + 12), four_pairs(table, indices + 4));
    a = v_shuffle(a, order), b = v_shuffle(b, order);
    *seconds = _mm256_unpackhi_epi64(a, b);
    return _mm256_unpacklo_epi64(a, b);
}

INLINE vector v_running_sums(vector a) {
    a = v_add(a, _mm256_slli_si256(a, 2));
    a = v_add(a, _mm256_slli_si256(a, 4));
    return v_add(a, _mm256_slli_si256(a, 8));
}
INLINE void w_store_totals(float *to, const wide sums[8]) { real_store(to, to_real(totals(sums))); }
