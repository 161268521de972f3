/* Eight 32-bit lanes in plain C. This file states the arithmetic; x86/lanes.h must give the same results. */
#include <math.h>


typedef struct {
    uint32_t at[LANES];
} lanes;

typedef struct {
    float at[LANES];
} reals;

#define EACH(type, expression)                               \
    type result;                                             \
    for (int i = 0; i < LANES; i++) result.at[i] = (expression); \
    return result

static inline lanes splat(uint32_t value) { EACH(lanes, value); }
static inline lanes lane_numbers(void) { EACH(lanes, (uint32_t)i); }
static inline lanes load(const uint32_t *from) { EACH(lanes, from[i]); }
static inline lanes load_short(const uint16_t *from) { EACH(lanes, from[i]); }
static inline void store(uint32_t *to, lanes a) { memcpy(to, a.at, sizeof a.at); }
static inline lanes gather(const uint32_t *table, lanes index) { EACH(lanes, table[index.at[i]]); }
static inline lanes gather_bytes(const uint8_t *table, lanes index) { EACH(lanes, table[index.at[i]]); }

static inline lanes add(lanes a, lanes b) { EACH(lanes, a.at[i] + b.at[i]); }
static inline lanes subtract(lanes a, lanes b) { EACH(lanes, a.at[i] - b.at[i]); }
static inline lanes times(lanes a, lanes b) { EACH(lanes, a.at[i] * b.at[i]); }
static inline lanes both(lanes a, lanes b) { EACH(lanes, a.at[i] & b.at[i]); }
static inline lanes either(lanes a, lanes b) { EACH(lanes, a.at[i] | b.at[i]); }
static inline lanes toggle(lanes a, lanes b) { EACH(lanes, a.at[i] ^ b.at[i]); }

static inline lanes left(lanes a, int bits) { EACH(lanes, a.at[i] << bits); }
static inline lanes right(lanes a, int bits) { EACH(lanes, a.at[i] >> bits); }
static inline lanes right_signed(lanes a, int bits) { EACH(lanes, (uint32_t)((int32_t)a.at[i] >> bits)); }
static inline lanes left_each(lanes a, lanes bits) { EACH(lanes, a.at[i] << bits.at[i]); }
static inline lanes right_each(lanes a, lanes bits) { EACH(lanes, a.at[i] >> bits.at[i]); }

static inline lanes lesser(lanes a, lanes b) { EACH(lanes, (int32_t)a.at[i] < (int32_t)b.at[i] ? a.at[i] : b.at[i]); }
static inline lanes greater(lanes a, lanes b) { EACH(lanes, (int32_t)a.at[i] > (int32_t)b.at[i] ? a.at[i] : b.at[i]); }
static inline lanes lesser_unsigned(lanes a, lanes b) { EACH(lanes, a.at[i] < b.at[i] ? a.at[i] : b.at[i]); }
static inline lanes magnitude(lanes a) { EACH(lanes, (int32_t)a.at[i] < 0 ? 0u - a.at[i] : a.at[i]); }

/* A mask has all bits of a lane set, or none. */
static inline lanes is_equal(lanes a, lanes b) { EACH(lanes, a.at[i] == b.at[i] ? ~0u : 0u); }
static inline lanes is_less(lanes a, lanes b) { EACH(lanes, (int32_t)a.at[i] < (int32_t)b.at[i] ? ~0u : 0u); }
static inline lanes choose(lanes mask, lanes yes, lanes no) {
    EACH(lanes, (mask.at[i] & yes.at[i]) | (~mask.at[i] & no.at[i]));
}
static inline bool any(lanes mask) {
    uint32_t found = 0;
    for (int i = 0; i < LANES; i++) found |= mask.at[i];
    return found != 0;
}

/* The next little-endian 16-bit words, one for each masked lane in turn. Other lanes are unspecified. */
static inline lanes take_words(lanes mask, const uint8_t **bytes) {
    lanes result;
    for (int i = 0; i < LANES; i++) {
        result.at[i] = (uint32_t)(*bytes)[0] | (uint32_t)(*bytes)[1] << 8;
        *bytes += mask.at[i] & 2;
    }
    return result;
}

/* The inverse: put the masked lanes' low words before `*cursor`. The 16 bytes before those may change. */
static inline void give_words(lanes mask, lanes words, uint8_t **cursor) {
    for (int i = LANES - 1; i >= 0; i--) {
        (*cursor)[-2] = (uint8_t)words.at[i];
        (*cursor)[-1] = (uint8_t)(words.at[i] >> 8);
        *cursor -= mask.at[i] & 2;
    }
}

/* Two lanes' values of 16 signed bits in one. Which values share a lane is up to the instruction set. */
static inline lanes pack_halves(lanes a, lanes b) { EACH(lanes, (a.at[i] & 0xFFFF) | b.at[i] << 16); }

/* Each lane as two signed 16-bit halves: low * low + high * high. */
static inline lanes dot_halves(lanes a, lanes b) {
    EACH(lanes, (uint32_t)((int16_t)a.at[i] * (int16_t)b.at[i]) +
                    (uint32_t)(((int32_t)a.at[i] >> 16) * ((int32_t)b.at[i] >> 16)));
}

/* Lane i is the sum of the lanes of vectors[i]. */
static inline lanes totals(const lanes vectors[LANES]) {
    lanes result = splat(0);
    for (int i = 0; i < LANES; i++)
        for (int j = 0; j < LANES; j++) result.at[i] += vectors[i].at[j];
    return result;
}

static inline reals to_real(lanes a) { EACH(reals, (float)(int32_t)a.at[i]); }
static inline lanes to_nearest(reals a) { EACH(lanes, (uint32_t)(int32_t)rintf(a.at[i])); }
static inline lanes real_bits(reals a) {
    lanes result;
    memcpy(result.at, a.at, sizeof a.at);
    return result;
}
static inline reals real_splat(float value) { EACH(reals, value); }
static inline reals real_load(const float *from) { EACH(reals, from[i]); }
static inline void real_store(float *to, reals a) { memcpy(to, a.at, sizeof a.at); }
static inline reals real_add(reals a, reals b) { EACH(reals, a.at[i] + b.at[i]); }
static inline reals real_times(reals a, reals b) { EACH(reals, a.at[i] * b.at[i]); }
static inline reals real_divide(reals a, reals b) { EACH(reals, a.at[i] / b.at[i]); }
static inline reals real_lesser(reals a, reals b) { EACH(reals, a.at[i] < b.at[i] ? a.at[i] : b.at[i]); }
