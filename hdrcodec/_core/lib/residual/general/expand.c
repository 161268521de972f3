/* What the general coder's encoder and decoder both prepare for the kernels: sheared planes, and the table that
 * takes a predicted level back to a code. */
#include "general.h"

/* Columns are visited a panel at a time, so that the panel stays in cache while each row crosses it. */
enum { PANEL = 32 };

/* Each row fetches its share of the next panel, whose stride is too large for the hardware prefetcher. */
INLINE void prefetch_share(const uint32_t *next_panel, int row) {
    enum { SHARE = PANEL * STRIDE / MAX_ROWS, LINE = 16 };
    for (int i = 0; i < SHARE; i += LINE) PREFETCH(next_panel + row * SHARE + i);
}

#ifdef __wasm__
#define UNROLLED_PANEL _Pragma("GCC unroll 4")
#else
#define UNROLLED_PANEL _Pragma("GCC unroll 32")
#endif

#define FOR_EACH_SAMPLE(statement)                                                              \
    for (int row = 0; row < rows; row++) {                                                      \
        int start = panel - 2 * row, stop = start + PANEL;                                      \
        ptrdiff_t cell = (ptrdiff_t)panel * STRIDE + row, sample = (ptrdiff_t)row * width + start; \
        prefetch_share(plane + (ptrdiff_t)(panel + PANEL) * STRIDE, row);                       \
        if (start >= 0 && stop <= width) {                                                      \
            UNROLLED_PANEL for (int i = 0; i < PANEL; i++, cell += STRIDE, sample++) statement; \
        } else {                                                                                \
            for (int x = start; x < stop && x < width; x++, cell += STRIDE, sample++)           \
                if (x >= 0) statement;                                                          \
        }                                                                                       \
    }

/* One- and two-byte samples go through `table`, if there is one. It covers all their values. */
void hdr_shear(const struct geometry *shape, const void *raster, int item_size, const uint32_t *table,
               uint32_t *plane) {
    const int rows = shape->rows, width = shape->width;
    ASSERT(table || item_size != 1);
    pad_start(plane);
    for (int panel = 0; panel < shape->columns; panel += PANEL) {
        if (item_size == 4) FOR_EACH_SAMPLE(plane[cell] = ((const uint32_t *)raster)[sample])
        else if (item_size == 1) FOR_EACH_SAMPLE(plane[cell] = table[((const uint8_t *)raster)[sample]])
        else if (table) FOR_EACH_SAMPLE(plane[cell] = table[((const uint16_t *)raster)[sample]])
        else FOR_EACH_SAMPLE(plane[cell] = ((const uint16_t *)raster)[sample])
        for (int column = panel; column < panel + PANEL && column < shape->columns; column++)
            pad_column(shape, plane, column);
    }
    pad_end(shape, plane);
}

/* Without a table the samples have four bytes. `mask` keeps codes inside it. */
void hdr_unshear(const struct geometry *shape, const uint32_t *plane, const uint32_t *table, uint32_t mask,
                 int item_size, void *raster) {
    const int rows = shape->rows, width = shape->width;
    ASSERT(table || item_size == 4);
    for (int panel = 0; panel < shape->columns; panel += PANEL) {
        if (!table) FOR_EACH_SAMPLE(((uint32_t *)raster)[sample] = plane[cell])
        else if (item_size == 1) FOR_EACH_SAMPLE(((uint8_t *)raster)[sample] = (uint8_t)table[plane[cell] & mask])
        else if (item_size == 2) FOR_EACH_SAMPLE(((uint16_t *)raster)[sample] = (uint16_t)table[plane[cell] & mask])
        else FOR_EACH_SAMPLE(((uint32_t *)raster)[sample] = table[plane[cell] & mask])
    }
}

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

/* For each level: its position in one palette in sixteenths of a code, with the density in the low DENSITY_BITS. */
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
