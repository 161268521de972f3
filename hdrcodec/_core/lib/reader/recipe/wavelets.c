/* The arrangement of OpenEXR's PIZ: section 3.3 of recipes.md. */
#include "recipe.h"

enum { VALUES = 1 << 16, MAP_SIZE = VALUES / 8, MOST_PLAIN_RANKS = 1 << 14, HALF = VALUES / 2 };

struct ranking {
    uint8_t map[MAP_SIZE];
    uint16_t ranks[VALUES]; /* set only for the values that occur */
};

/* Each word becomes its layers' values, side by side. */
static void read_values(const struct recipe_piece *piece, uint64_t *words, uint16_t *values) {
    for (size_t i = 0; i < piece->method->channel_count; i++) {
        const struct word_plane *plane = &piece->planes[i];
        for (size_t row = 0; row < plane->rows; row++) {
            hdr_read_words(piece, i, row, words, 1);
            for (size_t x = 0; x < plane->columns; x++)
                for (size_t bit = 0; bit < 8 * plane->word_size; bit += 16) *values++ = (uint16_t)(words[x] >> bit);
        }
    }
}

/* Replace values by their ranks, and return how many ranks there are. */
static uint32_t rank(struct ranking *ranking, uint16_t *values, size_t count) {
    uint32_t ranks = 1;
    memset(ranking->map, 0, MAP_SIZE);
    for (size_t i = 0; i < count; i++) ranking->map[values[i] / 8] |= (uint8_t)(1 << values[i] % 8);
    ranking->map[0] &= 0xFE, ranking->ranks[0] = 0;
    for (int byte = 0; byte < MAP_SIZE; byte++)
        for (int bits = ranking->map[byte], value = 8 * byte; bits; bits >>= 1, value++)
            if (bits & 1) ranking->ranks[value] = (uint16_t)ranks++;
    for (size_t i = 0; i < count; i++) values[i] = ranking->ranks[values[i]];
    return ranks;
}

static void write_preamble(struct recipe *recipe, const uint8_t *map) {
    size_t first = 0, last = MAP_SIZE - 1;
    while (first < MAP_SIZE - 1 && !map[first]) first++;
    while (last && !map[last]) last--;
    const size_t size = first <= last ? last - first + 1 : 0;
    uint8_t *room = hdr_extend_source(recipe, 4 + size);
    if (room) memcpy(put_word(put_word(room, first, 2, false), last, 2, false), map + first, size);
}

/* With few ranks the values are signed and never wrap. Adding HALF to both makes them unsigned. */
static void mix(uint16_t *first, uint16_t *second, bool is_modular) {
    const uint32_t a = *first ^ HALF, b = is_modular ? *second : *second ^ HALF;
    *first = (uint16_t)((a + b) / 2 + (!is_modular || a < b ? HALF : 0));
    *second = (uint16_t)(a - b);
}

static void transform(uint16_t *layer, const struct word_plane *plane, bool is_modular) {
    size_t across = plane->word_size / 2, down = across * plane->columns;
    for (size_t rows = plane->rows, columns = plane->columns; rows >= 2 && columns >= 2; rows /= 2, columns /= 2) {
        for (size_t y = 0; y < rows; y++)
            for (size_t x = 0; x + 1 < columns; x += 2)
                mix(&layer[y * down + x * across], &layer[y * down + (x + 1) * across], is_modular);
        for (size_t y = 0; y + 1 < rows; y += 2)
            for (size_t x = 0; x < columns; x++)
                mix(&layer[y * down + x * across], &layer[(y + 1) * down + x * across], is_modular);
        across *= 2, down *= 2;
    }
}

struct buffer hdr_arrange_wavelets(struct recipe *recipe, const struct recipe_piece *piece) {
    struct context *context = recipe->context;
    const struct word_plane *end = piece->planes + piece->method->channel_count;
    for (const struct word_plane *it = piece->planes; it < end; it++) must(context, it->word_size > 1, "channel");
    const size_t count = size_of_planes(piece) / 2;
    uint64_t *words = allocate_row(context, piece);
    struct ranking *ranking = hdr_allocate(context, 1, sizeof *ranking);
    uint16_t *values = hdr_allocate(context, count, sizeof *values), *next = values;
    if (!values) return (struct buffer){.data = NULL};
    read_values(piece, words, values);
    const bool is_modular = rank(ranking, values, count) > MOST_PLAIN_RANKS;
    write_preamble(recipe, ranking->map);
    for (const struct word_plane *it = piece->planes; it < end; it++) {
        for (size_t layer = 0; it->columns && layer < it->word_size / 2; layer++)
            transform(next + layer, it, is_modular);
        next += it->rows * it->columns * it->word_size / 2;
    }
    for (size_t i = 0; i < count; i++) put_word((uint8_t *)&values[i], values[i], 2, false);
    return (struct buffer){.data = (uint8_t *)values, .size = 2 * count};
}
