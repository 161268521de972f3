/* Restores a strip: each plane's words, then the channels, their checksum and the caller's window. */
#include "tile.h"

/* The last two planes of one coder, latest first: their levels and their errors. */
struct history {
    const void *levels[2], *errors[2];
};

struct work {
    struct context *context;
    const struct tile *tile;
    int index;
    struct geometry shape;
    size_t samples;
    void *rasters[MAX_PLANES];
    struct history predicted, fast;
    uint16_t *fast_peaks;
};

static void remember(struct history *history, const void *levels, const void *errors) {
    *history = (struct history){{levels, history->levels[0]}, {errors, history->errors[0]}};
}

/* The format's words are little-endian. This is its own inverse. */
static void swap_if_big_endian(uint8_t *bytes, size_t count, int size) {
    const uint16_t one = 1;
    for (size_t i = 0; !*(const uint8_t *)&one && i < count; i++, bytes += size)
        for (int low = 0, high = size - 1; low < high; low++, high--) {
            const uint8_t byte = bytes[low];
            bytes[low] = bytes[high];
            bytes[high] = byte;
        }
}

/* Runs `statement` with `word` as the type of a plane's words, and `words` as its raster. */
#define WITH_WORDS(plane, raster, statement)                  \
    switch ((plane)->word_size) {                             \
        case 1: { typedef uint8_t word; word *words = raster; statement; } break;   \
        case 2: { typedef uint16_t word; word *words = raster; statement; } break;  \
        default: { typedef uint32_t word; word *words = raster; statement; }        \
    }

static void restore_deflated(struct work *work, const struct plane *plane, struct bytes stream, void *raster) {
    const size_t width = (size_t)work->shape.width, samples = work->samples;
    if (!hdr_require(work->context, hdr_inflate(stream, raster, samples * (size_t)plane->word_size), "stream")) return;
    swap_if_big_endian(raster, samples, plane->word_size);
    for (size_t start = 0; plane->fields.from_west && start < samples; start += width)
        WITH_WORDS(plane, raster, word sum = 0;
                   for (size_t i = start; i < start + width; i++) words[i] = sum = (word)(sum + words[i]))
}

static const uint8_t *base_under(const struct work *work, const struct plane *plane) {
    const struct tile_job *job = work->tile->job;
    return job->base.samples + work->index * job->strip_rows * job->base.row_stride + plane->fields.component;
}

static uint32_t *new_plane(struct work *work) {
    uint32_t *cells = hdr_allocate(work->context, work->shape.size, sizeof *cells);
    return cells ? cells + MARGIN * STRIDE + MARGIN : NULL;
}

/* The sheared guide or divisors, from bytes that are copied side by side. */
static uint32_t *shear_bytes(struct work *work, struct view bytes, const uint32_t *table) {
    uint32_t *plane = new_plane(work);
    uint8_t *raster = hdr_allocate(work->context, work->samples, 1), *next = raster;
    if (!raster) return NULL;
    for (int y = 0; y < work->shape.rows; y++)
        for (int x = 0, width = work->shape.width; x < width; x++)
            *next++ = bytes.samples[y * bytes.row_stride + x * bytes.column_stride];
    hdr_shear(&work->shape, raster, 1, table, plane);
    return plane;
}

static uint32_t *shear_divisors(struct work *work) {
    const uint16_t one = 1;
    uint32_t divisors[256];
    for (int i = 0; i < 256; i++) divisors[i] = (uint32_t)larger(i, 1);
    return shear_bytes(
        work, (struct view){(uint8_t *)work->rasters[0] + !*(const uint8_t *)&one, 2 * work->shape.width, 2}, divisors);
}

static void restore_predicted(struct work *work, const struct plane *plane, struct bytes coded, void *raster) {
    const struct tile_job *job = work->tile->job;
    const struct plane_fields *fields = &plane->fields;
    const size_t first_block = hdr_blocks_before(job, plane, work->index);
    const struct history *earlier = &work->predicted;
    struct strip strip = {work->shape,
                          plane->block_sets + first_block,
                          plane->block_palettes + first_block,
                          .references = (int)fields->references,
                          .reference_levels = {earlier->levels[0], earlier->levels[1]},
                          .reference_errors = {earlier->errors[0], earlier->errors[1]}};
    remember(&work->predicted, strip.levels = new_plane(work), strip.errors = new_plane(work));
    const struct memory kept = work->context->memory;
    strip.codes = new_plane(work);
    strip.averages = new_plane(work);
    if (fields->guides)
        strip.guide = shear_bytes(
            work, (struct view){(uint8_t *)base_under(work, plane), job->base.row_stride, job->base.column_stride},
            plane->guide);
    if (fields->mapping == RATIO) strip.divisors = shear_divisors(work);
    uint8_t *padded = hdr_allocate(work->context, coded.size + STREAM_PADDING, 1);
    if (!padded) return;
    struct stream stream = plane->stream;
    stream.bytes = memcpy(padded, coded.start, stream.length = coded.size);
    memset(padded + coded.size, 0, STREAM_PADDING);
    if (!hdr_require(work->context, work->context->kernels->decode(plane->model, &strip, &stream), "stream")) return;
    hdr_unshear(&work->shape, strip.codes, plane->words, plane->word_mask, plane->word_size, raster);
    const uint32_t zero_bits = fields->zero_bits, magnitude = plane->is_float ? (uint32_t)INT32_MAX >> zero_bits : 0;
    uint32_t *words = raster;
    for (size_t i = 0, count = fields->mapping == DIRECT ? work->samples : 0; i < count; i++)
        words[i] = (words[i] ^ (magnitude & (0 - (words[i] >> 31)))) << zero_bits;
    hdr_release(work->context, kept);
}

static uint16_t *new_fast_plane(struct work *work) {
    uint16_t *cells = hdr_allocate(work->context, work->shape.size, sizeof *cells);
    return cells ? cells + FAST_ORIGIN : NULL;
}

static size_t padded_samples(const struct work *work) {
    return (size_t)covering(work->shape.rows, GROUP_ROWS) * GROUP_ROWS * (size_t)work->shape.width;
}

static uint16_t *fast_sheared(struct work *work, struct fast_source source) {
    uint16_t *plane = new_fast_plane(work),
             *room = hdr_allocate(work->context, GROUP_ROWS * (size_t)work->shape.width, sizeof *room);
    if (room) work->context->kernels->fast_shear(&work->shape, &source, room, plane);
    return plane;
}

static void widen(const struct plane *plane, const uint16_t *restrict narrow, size_t count, void *restrict raster) {
    const uint32_t *restrict table = plane->words;
    if (plane->word_size == 1) for (size_t i = 0; i < count; i++) ((uint8_t *)raster)[i] = (uint8_t)narrow[i];
    else if (table) for (size_t i = 0; i < count; i++) ((uint32_t *)raster)[i] = table[narrow[i]];
    else for (size_t i = 0; i < count; i++) ((int32_t *)raster)[i] = (int16_t)narrow[i];
}

static void restore_fast(struct work *work, const struct plane *plane, struct bytes stream, void *raster) {
    const struct tile_job *job = work->tile->job;
    const struct kernels *kernels = work->context->kernels;
    const size_t first_block = hdr_blocks_before(job, plane, work->index);
    const struct history *earlier = &work->fast;
    struct fast_strip strip = {work->shape,
                               plane->block_sets + first_block,
                               plane->block_palettes + first_block,
                               .references = (int)plane->fields.references,
                               .reference_levels = {earlier->levels[0], earlier->levels[1]},
                               .reference_errors = {earlier->errors[0], earlier->errors[1]}};
    if (plane->fields.mapping == FAST_RATIO && !work->fast_peaks)
        work->fast_peaks =
            fast_sheared(work, (struct fast_source){work->rasters[0], 2 * work->shape.width, 2, NULL, 0});
    strip.peaks = plane->fields.mapping == FAST_RATIO ? work->fast_peaks : NULL;
    remember(&work->fast, strip.levels = new_fast_plane(work), strip.errors = new_fast_plane(work));
    const struct memory kept = work->context->memory;
    strip.words = new_fast_plane(work);
    uint16_t guide[256];
    for (int i = 0; plane->fields.guides && i < 256; i++) guide[i] = (uint16_t)(plane->guide[i] ^ FLIP);
    if (plane->fields.guides)
        strip.guide = fast_sheared(work, (struct fast_source){base_under(work, plane), job->base.row_stride,
                                                              job->base.column_stride, guide, FLIP});
    uint16_t *narrow =
        plane->word_size == 2 ? raster : hdr_allocate(work->context, padded_samples(work), sizeof *narrow);
    if (!is_fine(work->context) ||
        !hdr_require(work->context, kernels->fast_decode(plane->fast_model, &strip, &plane->fast_tables, stream),
                     "stream"))
        return;
    kernels->fast_unshear(&work->shape, strip.words, narrow);
    if (plane->word_size != 2) widen(plane, narrow, work->samples, raster);
    hdr_release(work->context, kept);
}

static void restore_plane(struct work *work, int index, struct bytes stream) {
    const struct plane *plane = &work->tile->planes[index];
    const enum mapping mapping = plane->fields.mapping;
    const size_t samples = work->samples;
    void *raster = work->rasters[index] =
        mapping == COPY ? work->rasters[plane->fields.source]
                        : hdr_allocate(work->context, padded_samples(work), (size_t)plane->word_size);
    if (!raster) return;
    if (mapping == CONSTANT)
        WITH_WORDS(plane, raster, const word value = (word)plane->fields.constant;
                   for (size_t i = 0; i < samples; i++) words[i] = value)
    if (mapping == DEFLATED) restore_deflated(work, plane, stream, raster);
    if (is_predicted(mapping)) restore_predicted(work, plane, stream, raster);
    if (is_fast(mapping)) restore_fast(work, plane, stream, raster);
}

/* Each channel's samples, side by side. */
static bool join_channels(struct work *work, uint8_t *channels[MAX_CHANNELS]) {
    const struct tile_job *job = work->tile->job;
    uint8_t *bytes = job->is_rgbe ? hdr_allocate(work->context, work->samples, 4) : NULL;
    if (bytes)
        work->context->kernels->join_rgbe(work->rasters[0], work->rasters[1], work->rasters[2], work->samples, bytes);
    for (int i = 0, lower = job->channels; i < job->channels; i++) {
        channels[i] = bytes ? bytes + (size_t)i * work->samples : work->rasters[i];
        if (job->types[i] != FLOAT64) continue;
        const uint32_t *high = work->rasters[i], *low = work->rasters[lower++];
        uint64_t *both = hdr_allocate(work->context, work->samples, sizeof *both);
        for (size_t at = 0, count = both ? work->samples : 0; at < count; at++)
            both[at] = (uint64_t)high[at] << 32 | low[at];
        channels[i] = (uint8_t *)both;
    }
    return is_fine(work->context);
}

static bool check_channels(struct work *work, uint8_t *const channels[MAX_CHANNELS]) {
    uint32_t crc = 0;
    for (int i = 0; i < work->tile->job->channels; i++) {
        const int size = size_of_type(work->tile->job->types[i]);
        swap_if_big_endian(channels[i], work->samples, size);
        crc = work->context->kernels->checksum(crc, channels[i], work->samples * (size_t)size);
        swap_if_big_endian(channels[i], work->samples, size);
    }
    return CHECKS_OUT(crc == (uint32_t)work->tile->strip_checksums[work->index]) ||
           hdr_fail(work->context, DAMAGED, "the HDR master is damaged: restored samples fail their checksum", "");
}

/* If the outputs are the three or four members of one array's pixels, their order there. */
static bool is_interleaved(const struct tile_job *job, int order[MAX_CHANNELS]) {
    const int size = size_of_type(job->types[0]);
    uintptr_t first = UINTPTR_MAX;
    unsigned seen = 0;
    for (int i = 0; i < job->channels; i++)
        first = (uintptr_t)job->outputs[i].samples < first ? (uintptr_t)job->outputs[i].samples : first;
    for (int i = 0; i < job->channels; i++) {
        const struct view *view = &job->outputs[i];
        const uintptr_t offset = (uintptr_t)view->samples - first, place = offset / (uintptr_t)size;
        if (!first || size_of_type(job->types[i]) != size || place >= (uintptr_t)job->channels ||
            view->column_stride != size * job->channels || view->row_stride != job->outputs[0].row_stride ||
            ((uintptr_t)view->samples | (uintptr_t)view->row_stride) % (uintptr_t)size)
            return false;
        order[place] = i;
        seen |= 1u << place;
    }
    return job->channels >= 3 && size <= 4 && seen + 1 == 1u << job->channels;
}

static void copy_row(const uint8_t *from, size_t width, int size, uint8_t *to, ptrdiff_t stride) {
    if (stride == size) memcpy(to, from, width * (size_t)size);
    else if (size == 1) for (size_t x = 0; x < width; x++, to += stride) *to = from[x];
    else if (size == 2) for (size_t x = 0; x < width; x++, to += stride) memcpy(to, from + 2 * x, 2);
    else if (size == 4) for (size_t x = 0; x < width; x++, to += stride) memcpy(to, from + 4 * x, 4);
    else for (size_t x = 0; x < width; x++, to += stride) memcpy(to, from + 8 * x, 8);
}

static void deliver(const struct work *work, uint8_t *const channels[MAX_CHANNELS]) {
    const struct tile_job *job = work->tile->job;
    const int top = work->index * job->strip_rows;
    const size_t width = (size_t)(job->right - job->left);
    int order[MAX_CHANNELS] = {0};
    const bool is_one_array = is_interleaved(job, order);
    for (int y = larger(top, job->top); y < smaller(top + work->shape.rows, job->bottom); y++) {
        const void *rows[MAX_CHANNELS];
        for (int place = 0; place < job->channels; place++) {
            const int i = is_one_array ? order[place] : place, size = size_of_type(job->types[i]);
            const struct view *view = &job->outputs[i];
            rows[place] = channels[i] + ((y - top) * job->width + job->left) * size;
            if (!is_one_array && view->samples)
                copy_row(rows[place], width, size, view->samples + (y - job->top) * view->row_stride,
                         view->column_stride);
        }
        const struct view *first = &job->outputs[order[0]];
        if (is_one_array)
            work->context->kernels->interleave(rows, job->channels, size_of_type(job->types[0]), width,
                                               first->samples + (y - job->top) * first->row_stride);
    }
}

bool hdr_restore_strips(struct context *context, const struct tile *tile) {
    const struct tile_job *job = tile->job;
    const uint8_t *next = tile->streams;
    const int32_t *length = tile->stream_lengths;
    for (int index = 0; index * job->strip_rows < job->bottom && is_fine(context); index++) {
        const struct memory earlier = context->memory;
        const bool is_wanted = (index + 1) * job->strip_rows > job->top;
        struct work work = {context, tile, index, .shape = strip_shape(job, index)};
        uint8_t *channels[MAX_CHANNELS];
        work.samples = (size_t)work.shape.rows * (size_t)work.shape.width;
        for (int i = 0; i < tile->plane_count; i++) {
            const struct bytes stream = {next, has_streams(tile->planes[i].fields.mapping) ? (uint32_t)*length++ : 0};
            if (is_wanted && is_fine(context)) restore_plane(&work, i, stream);
            next += stream.size;
        }
        if (is_wanted && is_fine(context) && join_channels(&work, channels) && check_channels(&work, channels))
            deliver(&work, channels);
        hdr_release(context, earlier);
    }
    return is_fine(context);
}
