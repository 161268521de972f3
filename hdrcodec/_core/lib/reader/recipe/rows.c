/* Arrangements of rows and planes: section 3.2 of recipes.md. */
#include "recipe.h"

static uint8_t *write_row(const struct recipe_piece *piece, size_t index, size_t row, uint64_t *words, uint8_t *to) {
    const struct word_plane *plane = &piece->planes[index];
    if (piece->method->arrangement != BYTE_PLANES && hdr_copy_words(piece, index, row, to, 1))
        return to + plane->columns * plane->word_size;
    hdr_read_words(piece, index, row, words, 1);
    if (piece->method->arrangement != BYTE_PLANES)
        return put_words(to, words, plane->columns, plane->word_size, piece->method->is_big_endian);
    for (size_t x = 0; plane->is_float32 && x < plane->columns; x++) words[x] >>= 8;
    take_differences(words, plane->columns, 1);
    return put_by_significance(to, words, plane->columns, plane->word_size - plane->is_float32);
}

static uint8_t *write_rows(const struct recipe_piece *piece, uint64_t *words, uint8_t *to) {
    const struct method *method = piece->method;
    const uint64_t top = (uint64_t)piece->box.top;
    for (uint64_t y = top; y < top + (uint64_t)piece->box.height; y++)
        for (size_t i = 0; i < method->channel_count; i++) {
            const uint32_t down = method->channels[i].down;
            if (y % down == 0) to = write_row(piece, i, (size_t)(y / down - (uint64_t)piece->planes[i].top), words, to);
        }
    return to;
}

static uint8_t *write_planes(const struct recipe_piece *piece, uint64_t *words, uint8_t *to) {
    for (size_t i = 0; i < piece->method->channel_count; i++)
        for (size_t row = 0; row < piece->planes[i].rows; row++) to = write_row(piece, i, row, words, to);
    return to;
}

/* The even bytes and then the odd ones, each as its difference from the one before it. */
static uint8_t *split(struct context *context, const uint8_t *restrict bytes, size_t size) {
    uint8_t *restrict halves = hdr_allocate(context, size, 1);
    const size_t evens = (size + 1) / 2;
    if (!halves || !size) return halves;
    halves[0] = bytes[0];
    for (size_t i = 1; i < evens; i++) halves[i] = (uint8_t)(bytes[2 * i] - bytes[2 * i - 2] + 128);
    if (size > 1) halves[evens] = (uint8_t)(bytes[1] - bytes[2 * evens - 2] + 128);
    for (size_t i = 1; i < size / 2; i++) halves[evens + i] = (uint8_t)(bytes[2 * i + 1] - bytes[2 * i - 1] + 128);
    return halves;
}

struct buffer hdr_arrange_rows(struct context *context, const struct recipe_piece *piece) {
    const enum arrangement arrangement = piece->method->arrangement;
    uint64_t *words = allocate_row(context, piece);
    uint8_t *plain = hdr_allocate(context, size_of_planes(piece), 1);
    if (!plain) return (struct buffer){.data = NULL};
    const size_t size = (size_t)((arrangement == PLANES ? write_planes : write_rows)(piece, words, plain) - plain);
    return (struct buffer){.data = arrangement == SPLIT_ROWS ? split(context, plain, size) : plain, .size = size};
}
