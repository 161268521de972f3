/* The table that takes a predicted level back to a code. */
#include "general.h"

/* As in predict.h, for 0 < value < 2^24. */
static uint32_t log16(uint32_t value) {
    float real = (float)(int32_t)value;
    uint32_t bits;
    memcpy(&bits, &real, sizeof bits);
    return (bits >> 19) - 127 * 16;
}

/* log16 of the values per level, over eight values to either side. */
static uint32_t density_at(const uint32_t *levels, uint32_t count, uint32_t index) {
    uint32_t low = index < 8 ? 0 : index - 8, high = index + 8 < count ? index + 8 : count - 1;
    uint32_t rise = levels[high] - levels[low];
    return DENSITY_BIAS + log16(high > low ? high - low : 1) - log16(rise ? rise : 1);
}

/* Per level: where it falls in one palette, in sixteenths of a code, above the palette's density there. */
void hdr_fill_positions(const uint32_t *levels, uint32_t count, uint32_t first_code, uint32_t level_count,
                    uint32_t *positions) {
    uint32_t level = 0;
    for (uint32_t index = 0; index < count; index++) {
        uint32_t entry = (first_code + index) << (4 + DENSITY_BITS) | density_at(levels, count, index);
        uint32_t start = levels[index], end = index + 1 < count ? levels[index + 1] : level_count;
        uint32_t slope = index + 1 < count && end > start ? (16u << 20) / (end - start) : 0;
        for (; level < start && level < level_count; level++) positions[level] = entry;
        for (; level < end && level < level_count; level++)
            positions[level] = entry + (((level - start) * slope + (1u << 19)) >> 20 << DENSITY_BITS);
    }
}
