/* The words that a piece takes from each channel: section 2 of recipes.md. */
#include "recipe.h"

enum { PLANE_COST = 128, TRANSPOSED = 1, ROWS_REVERSED = 2, COLUMNS_REVERSED = 4 };

static struct word_plane turned(const hdrcodec_channel *channel, struct view view, int turn) {
    if (turn & ROWS_REVERSED)
        view.samples += (ptrdiff_t)(channel->height - 1) * view.row_stride, view.row_stride *= -1;
    if (turn & COLUMNS_REVERSED)
        view.samples += (ptrdiff_t)(channel->width - 1) * view.column_stride, view.column_stride *= -1;
    if (!(turn & TRANSPOSED))
        return (struct word_plane){view, .channel_height = channel->height, .channel_width = channel->width};
    return (struct word_plane){{view.samples, view.column_stride, view.row_stride},
                               .channel_height = channel->width, .channel_width = channel->height};
}

static uint64_t rounded_up(uint64_t position, uint32_t step) { return position / step + (position % step != 0); }

static bool pay(struct recipe *recipe, uint64_t count, uint64_t each) {
    if (!must(recipe->context, !each || count <= recipe->allowance / each, "rectangle")) return false;
    recipe->allowance -= count * each;
    return true;
}

static void find_plane(struct recipe *recipe, const struct recipe_piece *piece, struct method_channel wanted,
                       struct word_plane *plane) {
    const struct method *method = piece->method;
    const hdrcodec_part *part = &recipe->info->parts[method->part];
    if (!must(recipe->context, wanted.place < part->channel_count && wanted.down && wanted.across, "channel")) return;
    const hdrcodec_channel *channel = &part->channels[wanted.place];
    const struct box box = piece->box;
    const uint64_t top = rounded_up((uint64_t)box.top, wanted.down),
                   left = rounded_up((uint64_t)box.left, wanted.across),
                   rows = rounded_up((uint64_t)box.top + (uint64_t)box.height, wanted.down) - top,
                   columns = rounded_up((uint64_t)box.left + (uint64_t)box.width, wanted.across) - left;
    if (!pay(recipe, 1, (uint64_t)box.height + PLANE_COST) || !pay(recipe, columns, rows * channel->sample_size))
        return;
    *plane = turned(channel, recipe->channels[method->part][wanted.place], method->turn);
    plane->top = (int64_t)top, plane->left = (int64_t)left;
    plane->rows = (size_t)rows, plane->columns = rows ? (size_t)columns : 0, plane->word_size = channel->sample_size;
    plane->inversion = wanted.is_inverted ? UINT64_MAX >> (64 - 8 * channel->sample_size) : 0;
    plane->is_float32 = channel->type == HDRCODEC_FLOAT32;
}

bool hdr_find_planes(struct recipe *recipe, struct recipe_piece *piece) {
    struct context *context = recipe->context;
    const struct method *method = piece->method;
    const uint64_t allowance = recipe->allowance;
    must(context, piece->box.top >= 0 && piece->box.left >= 0 && piece->box.height > 0 && piece->box.width > 0,
         "rectangle");
    must(context, method->part < recipe->info->part_count, "part");
    must(context, method->channel_count, "channel");
    piece->planes = hdr_allocate(context, method->channel_count, sizeof *piece->planes);
    for (size_t i = 0; i < method->channel_count && is_fine(context); i++)
        find_plane(recipe, piece, method->channels[i], &piece->planes[i]);
    /* With this, no sum of the planes' sizes overflows a size_t of 32 bits. */
    if (allowance - recipe->allowance > SIZE_MAX / 2) hdr_fail_for_memory(context, false);
    return is_fine(context);
}

static uint64_t load(const uint8_t *sample, size_t size) {
    union {
        uint16_t two;
        uint32_t four;
        uint64_t eight;
    } word;
    switch (size) {
        case 1: return *sample;
        case 2: return memcpy(&word, sample, 2), word.two;
        case 4: return memcpy(&word, sample, 4), word.four;
        default: return memcpy(&word, sample, 8), word.eight;
    }
}

static uint64_t word_at(const struct recipe_piece *piece, const struct word_plane *plane, uint64_t y, uint64_t x) {
    for (int i = 0; i < piece->shift_count; i++) {
        const uint64_t row = y + (uint64_t)piece->shifts[i].down, column = x + (uint64_t)piece->shifts[i].across;
        if (row >= (uint64_t)plane->channel_height || column >= (uint64_t)plane->channel_width) continue;
        const struct view *view = &plane->channel;
        return load(view->samples + ((ptrdiff_t)row * view->row_stride + (ptrdiff_t)column * view->column_stride),
                    plane->word_size) ^ plane->inversion;
    }
    return 0;
}

INLINE void load_row(const struct word_plane *plane, const uint8_t *restrict samples, size_t size,
                     uint64_t *restrict words, size_t step) {
    const ptrdiff_t stride = plane->channel.column_stride;
    const uint64_t inversion = plane->inversion;
    for (size_t x = 0, count = plane->columns; x < count; x++)
        words[x * step] = load(samples + (ptrdiff_t)x * stride, size) ^ inversion;
}

/* The first sample of a row, or NULL if some of the row is outside the channel. */
static const uint8_t *find_row(const struct word_plane *plane, size_t row) {
    const uint64_t y = (uint64_t)plane->top + row, left = (uint64_t)plane->left;
    if (y >= (uint64_t)plane->channel_height || left >= (uint64_t)plane->channel_width ||
        plane->columns > (uint64_t)plane->channel_width - left)
        return NULL;
    return plane->channel.samples +
           ((ptrdiff_t)y * plane->channel.row_stride + (ptrdiff_t)left * plane->channel.column_stride);
}

void hdr_read_words(const struct recipe_piece *piece, size_t index, size_t row, uint64_t *words, size_t step) {
    const struct word_plane plane = piece->planes[index];
    const uint8_t *samples = find_row(&plane, row);
    if (!samples) {
        for (size_t x = 0; x < plane.columns; x++)
            words[x * step] = word_at(piece, &plane, (uint64_t)plane.top + row, (uint64_t)plane.left + x);
        return;
    }
    if (plane.word_size == 1) load_row(&plane, samples, 1, words, step);
    else if (plane.word_size == 2) load_row(&plane, samples, 2, words, step);
    else if (plane.word_size == 4) load_row(&plane, samples, 4, words, step);
    else load_row(&plane, samples, 8, words, step);
}

INLINE void copy_row(const struct word_plane *plane, const uint8_t *restrict samples, size_t size, bool is_swapped,
                     uint8_t *restrict to, size_t step) {
    const ptrdiff_t stride = plane->channel.column_stride;
    const size_t count = plane->columns;
    if (!is_swapped && step == 1 && stride == (ptrdiff_t)size) memcpy(to, samples, count * size);
    else if (!is_swapped)
        for (size_t x = 0; x < count; x++) memcpy(to + x * step * size, samples + (ptrdiff_t)x * stride, size);
    else
        for (size_t x = 0; x < count; x++)
            for (size_t i = 0; i < size; i++) to[x * step * size + i] = (samples + (ptrdiff_t)x * stride)[size - 1 - i];
}

bool hdr_copy_words(const struct recipe_piece *piece, size_t index, size_t row, uint8_t *to, size_t step) {
    const struct word_plane *plane = &piece->planes[index];
    const uint8_t *samples = find_row(plane, row);
    const bool is_swapped = piece->method->is_big_endian != (load((const uint8_t[8]){0, 1}, 2) == 1);
    if (!samples || plane->inversion) return false;
    if (plane->word_size == 1) copy_row(plane, samples, 1, false, to, step);
    else if (plane->word_size == 2) copy_row(plane, samples, 2, is_swapped, to, step);
    else if (plane->word_size == 4) copy_row(plane, samples, 4, is_swapped, to, step);
    else copy_row(plane, samples, 8, is_swapped, to, step);
    return true;
}
