/* Between a strip's rows and its sheared columns, optionally through a table. */
#include "codec.h"

#define SHEAR(type, expression)                                                     \
    for (int row = span.first; row <= span.last; row++) {                           \
        uint32_t sample = ((const type *)raster)[column + row * step];              \
        cells[row] = (expression);                                                  \
    }

/* One- and two-byte samples go through `table`, if there is one. It covers all their values. */
void shear(const struct geometry *shape, const void *raster, int item_size, const uint32_t *table, uint32_t *plane) {
    ptrdiff_t step = shape->width - 2;
    pad_start(shape, plane);
    for (int column = 0; column < shape->columns; column++) {
        struct span span = span_of(shape, column);
        uint32_t *cells = plane + column * shape->stride;
        if (item_size == 4) SHEAR(uint32_t, sample)
        else if (item_size == 1) SHEAR(uint8_t, table[sample])
        else if (table) SHEAR(uint16_t, table[sample])
        else SHEAR(uint16_t, sample)
        pad_column(shape, plane, column);
    }
    pad_end(shape, plane);
}

#define UNSHEAR(type, expression)                                                   \
    for (int row = span.first; row <= span.last; row++) {                           \
        uint32_t code = cells[row];                                                 \
        ((type *)raster)[column + row * step] = (type)(expression);                 \
    }

/* Without a table the samples have four bytes. A code past the table takes its last entry. */
void unshear(const struct geometry *shape, const uint32_t *plane, const uint32_t *table, uint32_t table_size,
             int item_size, void *raster) {
    ptrdiff_t step = shape->width - 2;
    uint32_t last = table_size - 1;
    for (int column = 0; column < shape->columns; column++) {
        struct span span = span_of(shape, column);
        const uint32_t *cells = plane + column * shape->stride;
        if (!table) UNSHEAR(uint32_t, code)
        else if (item_size == 1) UNSHEAR(uint8_t, table[code < last ? code : last])
        else if (item_size == 2) UNSHEAR(uint16_t, table[code < last ? code : last])
        else UNSHEAR(uint32_t, table[code < last ? code : last])
    }
}
