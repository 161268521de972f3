/* Follows a recipe: sections 1 to 3 of bitstream-spec/recipes.md. The coders of its other sections are in recipes/. */
#ifndef HDR_RECIPE_H
#define HDR_RECIPE_H

#include "reader/reader.h"
#include "recipes/recipes.h"

enum arrangement {
    PIXELS, DIFFERENCES, FLOAT_DIFFERENCES, FILTERED, INTERLACED, ROWS, SPLIT_ROWS, BYTE_PLANES, PLANES, WAVELETS,
    CELLS
};
enum framing { BARE, SIZED, CHUNKS };
enum { MAX_FALLBACKS = 3, LONGEST_PREAMBLE = 4 + (1 << 16) / 8 };

#define BAD_RECIPE "the original file does not return: its recipe has a bad "

struct method_channel {
    uint32_t place, down, across;
    bool is_inverted;
};

struct box {
    int64_t top, left, height, width;
};

struct method {
    uint32_t part;
    struct method_channel *channels;
    size_t channel_count;
    enum arrangement arrangement;
    int turn, bits, row_unit;
    bool is_big_endian;
    struct bytes palette;
    enum framing frame;
    struct packing packing;
    struct box box; /* this and the head are those of its latest piece, from which the next one's are counted */
    struct bytes head;
};

struct recipe_piece {
    const struct method *method;
    struct box box;
    struct bytes head, filters, cuts, patch, corrections;
    uint32_t cut_count;
    uint64_t cut_total;
    struct {
        int64_t down, across;
    } shifts[1 + MAX_FALLBACKS]; /* none, and then the fallbacks */
    int shift_count;
    struct word_plane *planes; /* one for each of the method's channels */
};

/* A rectangle of a turned channel, which it may leave. */
struct word_plane {
    struct view channel;
    int64_t channel_height, channel_width, top, left;
    size_t rows, columns, word_size;
    uint64_t inversion;
    bool is_float32;
};

/* The streams that the encoder has just had from the coders, in the order of their pieces. When it checks the finished
 * recipe, a piece that asks a coder for the same again takes the stream from here. */
struct known_streams {
    const struct known_stream {
        uint64_t request; /* the CRC-32 of the coder, its settings, the corrections and the plain bytes */
        uint64_t size;
    } *next, *end;
    struct bytes bytes;
};

struct recipe {
    struct context *context;
    const hdrcodec_info *info;
    struct view **channels; /* by part and place */
    uint64_t allowance;     /* what planes may still cost */
    struct buffer source;   /* with all its room */
    struct known_streams *known;
};

static inline uint64_t allowance_for(const hdrcodec_info *info) { return 4 * info->sample_bytes + (1 << 24); }

/* steps.c: room for the source's next bytes, or NULL. */
uint8_t *hdr_extend_source(struct recipe *recipe, uint64_t size);
/* pieces.c */
void hdr_read_method(struct cursor *cursor, enum arrangement last, struct method *method);
/* Read a piece's fields and find its planes. Its method moves on to this piece's box and head. */
bool hdr_read_piece(struct recipe *recipe, struct cursor *cursor, struct method *method, struct recipe_piece *piece);
/* The plain bytes before the patch, in the context's memory. A preamble goes to the source. */
struct buffer hdr_arrange(struct recipe *recipe, const struct recipe_piece *piece);
void hdr_write_piece(struct recipe *recipe, const struct recipe_piece *piece);
/* planes.c */
bool hdr_find_planes(struct recipe *recipe, struct recipe_piece *piece);
/* Put a row's words `step` apart. */
void hdr_read_words(const struct recipe_piece *piece, size_t plane, size_t row, uint64_t *words, size_t step);
/* The same as bytes in the method's order, which is faster. False if the row is not simply the channel's samples. */
bool hdr_copy_words(const struct recipe_piece *piece, size_t plane, size_t row, uint8_t *to, size_t step);

/* pixels.c, rows.c, cells.c and wavelets.c give the plain bytes, in the context's memory. */
struct buffer hdr_arrange_pixels(struct context *context, const struct recipe_piece *piece);
struct buffer hdr_arrange_rows(struct context *context, const struct recipe_piece *piece);
struct buffer hdr_arrange_cells(struct recipe *recipe, const struct recipe_piece *piece);
/* It also writes the preamble to the source. */
struct buffer hdr_arrange_wavelets(struct recipe *recipe, const struct recipe_piece *piece);

static inline bool must(struct context *context, bool condition, const char *name) {
    return condition ? is_fine(context) : hdr_fail(context, DAMAGED, BAD_RECIPE, name);
}

static inline int read_byte(struct cursor *cursor, int low, int high, const char *name) {
    const int value = (int)hdr_read_big_endian(cursor, 1, name);
    return must(cursor->context, value >= low && value <= high, name) ? value : low;
}

static inline uint32_t read_any_count(struct cursor *cursor, const char *name) {
    return hdr_read_count(cursor, 0, UINT32_MAX, name);
}

static inline int64_t read_signed(struct cursor *cursor, const char *name) {
    const int64_t count = read_any_count(cursor, name);
    return count % 2 ? -(count + 1) / 2 : count / 2;
}

/* The next three return the end of what they write. */
static inline uint8_t *put_word(uint8_t *to, uint64_t word, size_t size, bool is_big_endian) {
    for (size_t i = 0; i < size; i++) to[is_big_endian ? size - 1 - i : i] = (uint8_t)(word >> 8 * i);
    return to + size;
}

/* Each common case has a loop of its own, which the compiler makes fast. */
static inline uint8_t *put_words(uint8_t *restrict to, const uint64_t *restrict words, size_t count, size_t size,
                                 bool is_big_endian) {
    if (size == 1) for (size_t i = 0; i < count; i++) to = put_word(to, words[i], 1, false);
    else if (size == 2 && is_big_endian) for (size_t i = 0; i < count; i++) to = put_word(to, words[i], 2, true);
    else if (size == 2) for (size_t i = 0; i < count; i++) to = put_word(to, words[i], 2, false);
    else if (size == 4 && is_big_endian) for (size_t i = 0; i < count; i++) to = put_word(to, words[i], 4, true);
    else if (size == 4) for (size_t i = 0; i < count; i++) to = put_word(to, words[i], 4, false);
    else for (size_t i = 0; i < count; i++) to = put_word(to, words[i], size, is_big_endian);
    return to;
}

static inline uint8_t *put_by_significance(uint8_t *to, const uint64_t *words, size_t count, size_t size) {
    while (size--)
        for (size_t i = 0; i < count; i++) *to++ = (uint8_t)(words[i] >> 8 * size);
    return to;
}

static inline void take_differences(uint64_t *words, size_t count, size_t reach) {
    for (size_t i = count; i-- > reach;) words[i] -= words[i - reach];
}

/* Room for a row of the widest plane. */
static inline uint64_t *allocate_row(struct context *context, const struct recipe_piece *piece) {
    size_t widest = 0;
    for (size_t i = 0; i < piece->method->channel_count; i++)
        if (piece->planes[i].columns > widest) widest = piece->planes[i].columns;
    return hdr_allocate(context, widest, sizeof(uint64_t));
}

/* The bytes of all the planes' words. */
static inline size_t size_of_planes(const struct recipe_piece *piece) {
    size_t size = 0;
    for (const struct word_plane *it = piece->planes; it < piece->planes + piece->method->channel_count; it++)
        size += it->rows * it->columns * it->word_size;
    return size;
}

#endif
