/* PNG's row filters, which predict each byte from the same byte of neighbouring pixels. */
#include "common/row_filters.h"
#include "core.h"

bool png_unfilter(uint8_t *row, const uint8_t *above, size_t size, size_t pixel_size) {
    int filter = row[0];
    if (filter == FILTER_NONE || filter > FILTER_PAETH) return filter == FILTER_NONE;
    for (size_t x = 1; x <= size; x++) row[x] = (uint8_t)(row[x] + predict(filter, row, above, x, pixel_size));
    return true;
}

void png_filter(uint8_t *row, const uint8_t *above, size_t size, size_t pixel_size) {
    row[0] = FILTER_PAETH;
    for (size_t x = size; x >= 1; x--)
        row[x] = (uint8_t)(row[x] - predict(FILTER_PAETH, row, above, x, pixel_size));
}
