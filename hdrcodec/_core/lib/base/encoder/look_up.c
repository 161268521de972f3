#include "core.h"

#include <string.h>

static inline uint8_t level_at(Source source, int sample_size, ptrdiff_t row, ptrdiff_t column)
{
    const char *sample = source.samples + row * source.row_stride + column * source.column_stride;
    uint16_t index = (uint8_t)*sample;
    if (sample_size == 2)
        memcpy(&index, sample, sizeof index);
    return ((const uint8_t *)source.table)[index];
}

/* Inlined with a constant `sample_size`. A copy of `planes` cannot alias the pixels. */
static inline void look_up_row(const Planes planes, int sample_size, ptrdiff_t row)
{
    uint8_t *pixel = planes.pixels + row * planes.width * planes.channels;
    if (planes.channels == 1) {
        for (ptrdiff_t column = 0; column < planes.width; column++)
            pixel[column] = level_at(planes.sources[0], sample_size, row, column);
        return;
    }
    for (ptrdiff_t column = 0; column < planes.width; column++, pixel += 3) {
        pixel[0] = level_at(planes.sources[0], sample_size, row, column);
        pixel[1] = level_at(planes.sources[1], sample_size, row, column);
        pixel[2] = level_at(planes.sources[2], sample_size, row, column);
    }
}

void look_up(const Planes *planes)
{
    for (ptrdiff_t row = 0; row < planes->height; row++) {
        if (planes->sources[0].sample_size == 1)
            look_up_row(*planes, 1, row);
        else
            look_up_row(*planes, 2, row);
    }
}
