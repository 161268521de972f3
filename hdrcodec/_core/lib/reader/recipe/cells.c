/* Samples in the cells of film scans: section 3.4 of recipes.md. */
#include "recipe.h"

enum filling { PACKED, PADDING_BELOW, PADDING_ABOVE };
enum { FILLING, LOW_FIRST, ECHO, RUN_ON, GAP };
enum { MAX_GAP = 65535, MAX_GROUP = 16 };

struct cells {
    enum filling filling;
    bool is_low_first, has_echo;
    size_t bits, size, padding_bits;
    size_t group; /* so many words take whole cells */
    struct bytes padding;
    size_t padding_byte, padding_used; /* the next padding bits follow so many bits of that byte */
};

static bool prepare(struct context *context, const struct recipe_piece *piece, struct cells *cells) {
    const struct method *method = piece->method;
    const uint32_t *settings = method->packing.settings;
    const struct word_plane *first = piece->planes;
    const size_t bits = (size_t)method->bits;
    for (const struct word_plane *it = first; it < first + method->channel_count; it++)
        must(context, it->columns && it->rows == first->rows && it->columns == first->columns &&
                          it->word_size == first->word_size, "channel");
    must(context, (bits == 8 || bits == 10 || bits == 12 || bits == 16) && bits <= 8 * first->word_size, "depth");
    if (!must(context, !method->packing.coder && settings[FILLING] <= PADDING_ABOVE && settings[LOW_FIRST] <= 1 &&
                           settings[ECHO] <= 1 && settings[RUN_ON] <= 1 && settings[GAP] <= MAX_GAP, "setting"))
        return false;
    *cells = (struct cells){(enum filling)settings[FILLING], settings[LOW_FIRST], settings[ECHO], bits,
                            .padding = piece->filters};
    cells->size = bits == 10 || cells->filling == PACKED ? 4 : (bits + 7) / 8;
    cells->group = cells->filling == PACKED ? MAX_GROUP : 8 * cells->size / bits;
    cells->padding_bits = cells->filling == PACKED ? 0 : 8 * cells->size % bits;
    return true;
}

static uint64_t cell_count(const struct cells *cells, uint64_t words) {
    return cells->filling == PACKED ? (words * cells->bits + 31) / 32 : (words + cells->group - 1) / cells->group;
}

static uint64_t next_padding(struct cells *cells) {
    cells->padding_used += cells->padding_bits;
    const uint64_t bits = (uint64_t)cells->padding.start[cells->padding_byte] >> (8 - cells->padding_used);
    if (cells->padding_used == 8) {
        cells->padding_used = 0;
        if (++cells->padding_byte == cells->padding.size) cells->padding_byte = 0;
    }
    return bits;
}

/* This and the next turn words into cells where they lie. */
INLINE void fill_cells(struct cells *cells, uint64_t *words, size_t count, size_t group, size_t bits,
                       size_t padding_bits) {
    const uint64_t mask = ((uint64_t)1 << bits) - 1;
    const bool is_low_first = cells->is_low_first, is_below = cells->filling == PADDING_BELOW;
    const bool has_padding = padding_bits && cells->padding.size, has_echo = cells->has_echo;
    for (size_t i = 0; i < count; i++) {
        const uint64_t *own = words + i * group;
        uint64_t cell = 0, padding = has_echo ? own[0] >> (bits - padding_bits) : 0;
        for (size_t k = 0; k < group; k++) cell = cell << bits | (own[is_low_first ? group - 1 - k : k] & mask);
        if (has_padding) padding ^= next_padding(cells);
        padding &= ((uint64_t)1 << padding_bits) - 1;
        words[i] = is_below ? cell << padding_bits | padding : padding << group * bits | cell;
    }
}

static void pack_cells(size_t bits, uint64_t *words, size_t count) {
    const uint64_t *next = words;
    uint64_t pending = 0;
    for (size_t i = 0, held = 0; i < count; i++, held -= 32, pending >>= 32) {
        for (; held < 32; held += bits) pending |= (*next++ & (((uint64_t)1 << bits) - 1)) << held;
        words[i] = pending & UINT32_MAX;
    }
}

/* The words must be followed by zeros up to a whole group. */
static uint8_t *put_cells(struct cells *cells, uint64_t *words, size_t word_count, bool is_big_endian, uint8_t *to) {
    const size_t count = (size_t)cell_count(cells, word_count);
    if (cells->filling == PACKED) pack_cells(cells->bits, words, count);
    else if (cells->bits == 10) fill_cells(cells, words, count, 3, 10, 2);
    else if (cells->bits == 12) fill_cells(cells, words, count, 1, 12, 4);
    return put_words(to, words, count, cells->size, is_big_endian);
}

/* Words that do not make a whole group wait for the line's next row. */
static void write_line(struct cells *cells, const struct recipe_piece *piece, size_t top, size_t rows, uint64_t *words,
                       uint8_t *to) {
    const size_t channels = piece->method->channel_count;
    for (size_t y = top, held = 0; y < top + rows; y++) {
        for (size_t i = 0; i < channels; i++) hdr_read_words(piece, i, y, words + held + i, channels);
        const size_t count = held + piece->planes->columns * channels;
        held = y + 1 < top + rows ? count % cells->group : 0;
        memset(words + count, 0, MAX_GROUP * sizeof *words);
        to = put_cells(cells, words, count - held, piece->method->is_big_endian, to);
        memmove(words, words + count - held, held * sizeof *words);
    }
}

struct buffer hdr_arrange_cells(struct recipe *recipe, const struct recipe_piece *piece) {
    struct context *context = recipe->context;
    const struct method *method = piece->method;
    struct cells cells;
    if (!prepare(context, piece, &cells)) return (struct buffer){.data = NULL};
    const size_t rows = method->packing.settings[RUN_ON] ? piece->planes->rows : 1, lines = piece->planes->rows / rows;
    const uint64_t row_words = (uint64_t)piece->planes->columns * method->channel_count;
    const uint64_t unit = (uint64_t)method->row_unit, used = cell_count(&cells, row_words * rows) * cells.size;
    const uint64_t line_size = (used + unit - 1) / unit * unit + method->packing.settings[GAP];
    if (!must(context, line_size <= (recipe->source.limit - recipe->source.size) / lines, "size"))
        return (struct buffer){.data = NULL};
    uint64_t *words = hdr_allocate(context, at_most_size(row_words + 2 * MAX_GROUP), sizeof *words);
    uint8_t *plain = hdr_allocate(context, lines, (size_t)line_size);
    for (size_t line = 0; line < lines && is_fine(context); line++) {
        uint8_t *start = plain + line * (size_t)line_size;
        write_line(&cells, piece, line * rows, rows, words, start);
        memset(start + used, 0, (size_t)(line_size - used));
    }
    return (struct buffer){.data = plain, .size = lines * (size_t)line_size};
}
