/* Arrangements of whole pixels: section 3.1 of recipes.md. */
#include "common/row_filters.h"
#include "recipe.h"

enum { PALETTE_CHANNELS = 4, PALETTE_ENTRIES = 256 };

struct pass {
    size_t top, down, left, across;
};

struct pixels {
    struct context *context;
    const struct recipe_piece *piece;
    size_t rows, columns, word_size, bits;
    size_t count; /* of a pixel's words, after the palette */
    uint64_t *words;
    uint32_t palette[PALETTE_ENTRIES];
    size_t entries;
    uint8_t *row, *above; /* packed, after the filter's type */
    struct cursor filters;
};

static size_t count_from(size_t first, size_t step, size_t end) {
    return end > first ? (end - first - 1) / step + 1 : 0;
}

static uint64_t packed_size(const struct pixels *pixels, size_t columns) {
    const struct method *method = pixels->piece->method;
    const uint64_t words = (uint64_t)columns * pixels->count, unit = (uint64_t)method->row_unit;
    if (method->arrangement == FLOAT_DIFFERENCES) return words * pixels->word_size;
    return ((words * pixels->bits + 7) / 8 + unit - 1) / unit * unit;
}

static void read_palette(struct pixels *pixels, struct bytes palette) {
    const size_t count = pixels->count;
    if (!must(pixels->context, pixels->word_size == 1 && count <= PALETTE_CHANNELS && palette.size % count == 0 &&
                                   palette.size / count <= PALETTE_ENTRIES, "palette"))
        return;
    for (size_t i = 0; i < palette.size; i++) pixels->palette[i / count] |= (uint32_t)palette.start[i] << i % count * 8;
    pixels->entries = palette.size / count, pixels->count = 1;
}

static uint64_t index_of(const struct pixels *pixels, const uint64_t *pixel, size_t count) {
    uint32_t colour = 0;
    for (size_t i = 0; i < count; i++) colour |= (uint32_t)pixel[i] << 8 * i;
    for (size_t i = 0; i < pixels->entries; i++)
        if (pixels->palette[i] == colour) return i;
    return must(pixels->context, false, "palette");
}

/* Leave the words of the pass's pixels of a row in `words`, and count them. */
static size_t read_row(struct pixels *pixels, size_t y, struct pass pass) {
    const size_t channels = pixels->piece->method->channel_count;
    for (size_t i = 0; i < channels; i++) hdr_read_words(pixels->piece, i, y, pixels->words + i, channels);
    if (!pixels->entries && pass.across == 1) return pixels->columns * channels;
    uint64_t *next = pixels->words;
    for (size_t x = pass.left; x < pixels->columns; x += pass.across, next += pixels->count)
        if (pixels->entries) *next = index_of(pixels, pixels->words + x * channels, channels);
        else memmove(next, pixels->words + x * channels, channels * sizeof *next);
    return (size_t)(next - pixels->words);
}

static void pack(const struct pixels *pixels, size_t count, uint8_t *to, size_t size) {
    const size_t bits = pixels->bits;
    uint8_t *end = to + size;
    uint64_t pending = 0;
    size_t held = 0;
    if (bits % 8 == 0) to = put_words(to, pixels->words, count, bits / 8, pixels->piece->method->is_big_endian);
    for (size_t i = 0; bits % 8 && i < count; i++) {
        pending = pending << bits | (pixels->words[i] & (((uint64_t)1 << bits) - 1));
        for (held += bits; held >= 8;) *to++ = (uint8_t)(pending >> (held -= 8));
    }
    if (held) *to++ = (uint8_t)(pending << (8 - held));
    memset(to, 0, (size_t)(end - to));
}

/* Whether the row is just the pixels' samples, and has been copied. */
static bool copy_row(const struct pixels *pixels, size_t y, struct pass pass, uint8_t *to, size_t size) {
    const size_t used = pixels->columns * pixels->count * pixels->word_size;
    if (pixels->entries || pass.across > 1 || pixels->bits < 8 * pixels->word_size) return false;
    for (size_t i = 0; i < pixels->count; i++)
        if (!hdr_copy_words(pixels->piece, i, y, to + i * pixels->word_size, pixels->count)) return false;
    memset(to + used, 0, size - used);
    return true;
}

static void write_row(struct pixels *pixels, size_t y, struct pass pass, uint8_t *to, size_t size) {
    const bool has_differences = pixels->piece->method->arrangement == DIFFERENCES;
    if (!has_differences && copy_row(pixels, y, pass, to, size)) return;
    const size_t count = read_row(pixels, y, pass);
    if (has_differences) take_differences(pixels->words, count, pixels->count);
    pack(pixels, count, to, size);
}

static void subtract_earlier(const uint8_t *bytes, size_t size, size_t reach, uint8_t *restrict to) {
    memcpy(to, bytes, reach);
    for (size_t i = reach; i < size; i++) to[i] = (uint8_t)(bytes[i] - bytes[i - reach]);
}

/* The first pixel has a loop of its own, so that the compiler can use vectors for the rest. */
INLINE void filter_row(int type, const uint8_t *row, const uint8_t *above, size_t size, size_t pixel_size,
                       uint8_t *restrict to) {
    for (size_t x = 1; x <= pixel_size; x++) to[x] = (uint8_t)(row[x] - predict_from(type, 0, above[x], 0));
    for (size_t x = pixel_size + 1; x <= size; x++)
        to[x] = (uint8_t)(row[x] - predict_from(type, row[x - pixel_size], above[x], above[x - pixel_size]));
}

/* Filter `row`, which then becomes `above`. */
static void filter(struct pixels *pixels, uint8_t *to, size_t size) {
    const int type = to[0] = (uint8_t)read_byte(&pixels->filters, FILTER_NONE, FILTER_PAETH, "row filter");
    const size_t pixel_size = (size_t)(((uint64_t)pixels->count * pixels->bits + 7) / 8);
    uint8_t *row = pixels->row, *above = pixels->above;
    if (type == FILTER_NONE) memcpy(to + 1, row + 1, size);
    else if (type == FILTER_SUB) filter_row(FILTER_SUB, row, above, size, pixel_size, to);
    else if (type == FILTER_UP) filter_row(FILTER_UP, row, above, size, pixel_size, to);
    else if (type == FILTER_AVERAGE) filter_row(FILTER_AVERAGE, row, above, size, pixel_size, to);
    else filter_row(FILTER_PAETH, row, above, size, pixel_size, to);
    pixels->row = above, pixels->above = row;
}

static uint8_t *write_pass(struct pixels *pixels, struct pass pass, uint8_t *to) {
    const enum arrangement arrangement = pixels->piece->method->arrangement;
    const size_t size = (size_t)packed_size(pixels, count_from(pass.left, pass.across, pixels->columns));
    memset(pixels->above, 0, 1 + size);
    for (size_t y = pass.top; size && y < pixels->rows && is_fine(pixels->context); y += pass.down, to += size) {
        if (arrangement == FLOAT_DIFFERENCES) {
            put_by_significance(pixels->row, pixels->words, read_row(pixels, y, pass), pixels->word_size);
            subtract_earlier(pixels->row, size, pixels->count, to);
        } else if (arrangement >= FILTERED) {
            write_row(pixels, y, pass, pixels->row + 1, size);
            filter(pixels, to++, size);
        } else write_row(pixels, y, pass, to, size);
    }
    return to;
}

static bool prepare(struct pixels *pixels) {
    struct context *context = pixels->context;
    const struct method *method = pixels->piece->method;
    for (const struct word_plane *it = pixels->piece->planes; it < pixels->piece->planes + pixels->count; it++)
        must(context, it->columns && it->rows == pixels->rows && it->columns == pixels->columns &&
                          it->word_size == pixels->word_size, "channel");
    pixels->bits = method->bits ? (size_t)method->bits : 8 * pixels->word_size;
    must(context, pixels->bits <= 8 * pixels->word_size, "depth");
    pixels->words = hdr_allocate(context, pixels->columns, pixels->count * sizeof *pixels->words);
    if (method->palette.size) read_palette(pixels, method->palette);
    pixels->row = hdr_allocate(context, at_most_size(1 + packed_size(pixels, pixels->columns)), 1);
    pixels->above = hdr_allocate(context, at_most_size(1 + packed_size(pixels, pixels->columns)), 1);
    return is_fine(context);
}

struct buffer hdr_arrange_pixels(struct context *context, const struct recipe_piece *piece) {
    static const struct pass whole[] = {{0, 1, 0, 1}},
        adam7[] = {{0, 8, 0, 8}, {0, 8, 4, 8}, {4, 8, 0, 4}, {0, 4, 2, 4}, {2, 4, 0, 2}, {0, 2, 1, 2}, {1, 2, 0, 1}};
    const bool is_filtered = piece->method->arrangement >= FILTERED;
    const struct pass *passes = piece->method->arrangement == INTERLACED ? adam7 : whole,
                      *end = passes + (passes == adam7 ? LENGTH_OF(adam7) : 1);
    struct pixels pixels = {context, piece, piece->planes->rows, piece->planes->columns, piece->planes->word_size,
                            .count = piece->method->channel_count, .filters = {context, piece->filters, BAD_RECIPE}};
    if (!prepare(&pixels)) return (struct buffer){.data = NULL};
    uint64_t size = 0;
    for (const struct pass *pass = passes; pass < end; pass++) {
        const uint64_t row_size = packed_size(&pixels, count_from(pass->left, pass->across, pixels.columns));
        if (row_size) size += (row_size + is_filtered) * count_from(pass->top, pass->down, pixels.rows);
    }
    uint8_t *plain = hdr_allocate(context, at_most_size(size), 1), *next = plain;
    for (const struct pass *pass = passes; pass < end && is_fine(context); pass++)
        next = write_pass(&pixels, *pass, next);
    must(context, !is_filtered || !pixels.filters.rest.size, "row filter");
    return (struct buffer){.data = plain, .size = (size_t)size};
}
