/* Between a strip's rows and its sheared columns, optionally through a table. */
#include "general.h"

/* Columns are visited a panel at a time, so that the panel stays in cache while each row crosses it. */
enum { PANEL = 32 };

/* Each row fetches its share of the next panel, whose cells lie too far apart for the processor to foresee. */
INLINE void prefetch_share(const uint32_t *next_panel, int row) {
    enum { SHARE = PANEL * STRIDE / MAX_ROWS, LINE = 16 };
    for (int i = 0; i < SHARE; i += LINE) PREFETCH(next_panel + row * SHARE + i);
}

#define FOR_EACH_SAMPLE(statement)                                                              \
    for (int row = 0; row < rows; row++) {                                                      \
        int start = panel - 2 * row, stop = start + PANEL;                                      \
        ptrdiff_t cell = (ptrdiff_t)panel * STRIDE + row, sample = (ptrdiff_t)row * width + start; \
        prefetch_share(plane + (ptrdiff_t)(panel + PANEL) * STRIDE, row);                       \
        if (start >= 0 && stop <= width) {                                                      \
            _Pragma("GCC unroll 32") for (int i = 0; i < PANEL; i++, cell += STRIDE, sample++) statement; \
        } else {                                                                                \
            for (int x = start; x < stop && x < width; x++, cell += STRIDE, sample++)           \
                if (x >= 0) statement;                                                          \
        }                                                                                       \
    }

/* One- and two-byte samples go through `table`, if there is one. It covers all their values. */
void hdr_shear(const struct geometry *shape, const void *raster, int item_size, const uint32_t *table,
               uint32_t *plane) {
    const int rows = shape->rows, width = shape->width;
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
    for (int panel = 0; panel < shape->columns; panel += PANEL) {
        if (!table) FOR_EACH_SAMPLE(((uint32_t *)raster)[sample] = plane[cell])
        else if (item_size == 1) FOR_EACH_SAMPLE(((uint8_t *)raster)[sample] = (uint8_t)table[plane[cell] & mask])
        else if (item_size == 2) FOR_EACH_SAMPLE(((uint16_t *)raster)[sample] = (uint16_t)table[plane[cell] & mask])
        else FOR_EACH_SAMPLE(((uint32_t *)raster)[sample] = table[plane[cell] & mask])
    }
}
