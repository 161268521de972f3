/* PNG's row filters. Only the five types may pass, and the writer's filter must be undone exactly. */
#include "harness.h"
#include "core.h"

static uint8_t *take_row(struct source *source, size_t size) {
    uint8_t *row = filled(source, 1 + size, 0);
    for (size_t x = 0; x <= size; x++) row[x] = (uint8_t)pick(source, 1);
    return row;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t length) {
    struct source source = {.next = data, .end = data + length};
    size_t pixel_size = 1 + pick(&source, 1) % 8, size = pick(&source, 1) % 64;
    uint8_t *row = take_row(&source, size), *above = take_row(&source, size);
    bool exists = row[0] <= 4;
    CHECK(png_unfilter(row, above, size, pixel_size) == exists);
    uint8_t *again = memcpy(filled(&source, 1 + size, 0), row, 1 + size);
    png_filter(again, above, size, pixel_size);
    CHECK(png_unfilter(again, above, size, pixel_size) && !memcmp(again + 1, row + 1, size));
    return release(&source);
}
