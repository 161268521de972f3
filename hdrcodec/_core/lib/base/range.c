/* Tells whether every inverse DCT gives a block the samples that section 4.1 of the specification does. */
#include "jpeg.h"

#define SAMPLE_LIMIT 512 /* Before 128 is added. */
#define SAFE_SUM 4000

/* The upper half of M. The lower half mirrors it, with the odd columns negated. */
static const int16_t BASIS[4][8] = {
    {8192, 11363, 10703, 9633, 8192, 6437, 4433, 2260},
    {8192, 9633, 4433, -2259, -8192, -11362, -10704, -6436},
    {8192, 6437, -4433, -11362, -8192, 2261, 10704, 9633},
    {8192, 2260, -10703, -6436, 8192, 9633, -4433, -11363},
};

static int is_within(int32_t value, int32_t limit) {
    return (value >= -limit) & (value < limit);
}

/* The DC term moves a sample by an eighth of itself and any other by under a quarter, so a small sum of
   magnitudes settles most blocks. It keeps the samples within 500 and G within 16000. */
static int is_plainly_in_range(const int16_t *block, const uint16_t *steps) {
    uint64_t sum = 0;
    for (int k = 0; k < BLOCK_SIZE; k++)
        sum += (uint32_t)(uint16_t)(block[k] < 0 ? -block[k] : block[k]) * steps[k];
    return 2 * sum <= SAFE_SUM + (uint64_t)(block[0] < 0 ? -block[0] : block[0]) * steps[0];
}

/* Transforms each column into a row, and tells whether all results are within the limit. */
static int transform(const int16_t *input, int shift, int32_t limit, int16_t *output) {
    int fits = 1;
    for (int row = 0; row < 4; row++) {
        for (int column = 0; column < 8; column++) {
            int32_t even = 1 << (shift - 1), odd = 0;
            for (int k = 0; k < 8; k += 2) {
                even += BASIS[row][k] * input[8 * k + column];
                odd += BASIS[row][k + 1] * input[8 * k + 8 + column];
            }
            const int32_t upper = (even + odd) >> shift, lower = (even - odd) >> shift;
            fits &= is_within(upper, limit) & is_within(lower, limit);
            output[8 * column + row] = (int16_t)upper;
            output[8 * column + 7 - row] = (int16_t)lower;
        }
    }
    return fits;
}

bool hdr_is_in_range(const int16_t block[BLOCK_SIZE], const uint16_t steps[BLOCK_SIZE]) {
    if (is_plainly_in_range(block, steps))
        return 1;
    int16_t scaled[BLOCK_SIZE], halfway[BLOCK_SIZE], samples[BLOCK_SIZE];
    for (int k = 0; k < BLOCK_SIZE; k++) {
        const int32_t value = (int32_t)block[k] * steps[k];
        if (!is_within(value, VALUE_LIMIT))
            return 0;
        scaled[k] = (int16_t)value;
    }
    return transform(scaled, 11, VALUE_LIMIT, halfway) && transform(halfway, 18, SAMPLE_LIMIT, samples);
}
