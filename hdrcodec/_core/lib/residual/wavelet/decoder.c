/* The wavelet coder: a wavelet plane restores itself and the joined planes after it. wavelet.md specifies it. */
#include "fields.h"

enum { STATE_BYTES = 4 * WAVELET_STATES };

/* The words of a strip's components. `first` is the place of its first pixel in the tile. */
struct strip_words {
    void *rasters[COLOURS];
    int size;
    uint32_t first, end;
};

struct reading {
    const struct wavelet_kernels *kernels;
    const struct wavelet_model *model;
    struct wavelet_stream stream;
    const uint8_t *end;
    uint16_t *tables;
};

static bool owns(const struct tile_job *job, uint32_t mapping) {
    return job->lossy_channels && (mapping == WAVELET || mapping == JOINED);
}

static void read_fields(struct cursor *cursor, struct plane *plane) {
    plane->has_streams = plane->mapping == WAVELET;
    if (plane->has_streams) hdr_read_wavelet(cursor, plane);
}

static int components_of(const struct plane *plane) { return ((struct wavelet_plane *)plane->state)->model.components; }

static void check_joined(struct context *context, const struct tile *tile, const struct plane *plane) {
    const struct plane *leader = plane;
    while (leader > tile->planes && leader->mapping == JOINED) leader--;
    hdr_require(context, leader->mapping == WAVELET && plane - leader < components_of(leader), "mapping");
}

static void check(struct context *context, const struct tile *tile, const struct plane *plane) {
    const struct tile_job *job = tile->job;
    const struct wavelet_plane *wavelet = plane->state;
    const unsigned marks = job->is_rgbe ? 7 : 1u << plane->index;
    hdr_require(context, plane->index < job->channels && (job->lossy_channels & marks) == marks && !plane->is_signed,
                "mapping");
    if (plane->mapping == JOINED) {
        check_joined(context, tile, plane);
        return;
    }
    const int components = components_of(plane);
    hdr_require(context, components == 3 || (components == 1 && !job->is_rgbe), "components");
    for (int i = plane->index + 1; i < plane->index + components; i++)
        hdr_require(context,
                    i < smaller(job->channels, tile->plane_count) && tile->planes[i].mapping == JOINED &&
                        job->types[i] == job->types[plane->index],
                    "components");
    for (int i = 0; i < components; i++)
        hdr_require(context, plane->is_float || !wavelet->negatives[i].gaps.length, "negative_edges");
    for (uint32_t i = 0; i < wavelet->guide_count; i++)
        hdr_require(context, (int)wavelet->guides[i].component < job->base_components, "guides");
    if (wavelet->guide_count && !job->base.samples) hdr_fail(context, NEEDS_BASE, "", "");
}

static void expand(struct context *context, const struct tile *tile, struct plane *plane) {
    if (plane->mapping == WAVELET) hdr_expand_wavelet(context, tile, plane);
}

static bool read_row(void *user, const struct band_row *row) {
    struct reading *reading = user;
    reading->kernels->classify(row, reading->model, reading->tables);
    for (int i = 0; i < ROW_MARGIN; i++) reading->tables[row->width + i] = (uint16_t)reading->model->table_count;
    reading->kernels->read_row(&reading->stream, reading->tables, row->width, row->quantised);
    return reading->stream.bytes <= reading->end;
}

/* The stream must end where the strip does, with every state back at its floor. */
static bool read_stream(struct context *context, const struct wavelet_plane *wavelet, const struct wavelet_strip *strip,
                        struct bytes stream) {
    const struct memory earlier = context->memory;
    const size_t longest = (size_t)strip->shape.bands[BANDS - 1].pitch, overrun = 4 * longest;
    struct reading reading = {&context->kernels->wavelet, &wavelet->model, .stream.slots = wavelet->slots};
    reading.tables = hdr_allocate(context, longest, sizeof *reading.tables);
    uint8_t *padded = hdr_allocate(context, stream.size + overrun, 1);
    if (!hdr_require(context, stream.size >= STATE_BYTES, "stream")) return false;
    memcpy(padded, stream.start, stream.size), memset(padded + stream.size, 0, overrun);
    memcpy(reading.stream.states, padded, STATE_BYTES);
    swap_if_big_endian((uint8_t *)reading.stream.states, WAVELET_STATES, 4);
    reading.stream.bytes = padded + STATE_BYTES, reading.end = padded + stream.size;
    bool is_sound = true;
    for (int i = 0; i < WAVELET_STATES; i++) is_sound &= reading.stream.states[i] >= STATE_FLOOR;
    is_sound = is_sound && hdr_visit_rows(context, strip, &wavelet->model, read_row, &reading);
    for (int i = 0; i < WAVELET_STATES; i++) is_sound &= reading.stream.states[i] == STATE_FLOOR;
    hdr_require(context, is_sound && reading.stream.bytes == reading.end, "stream");
    hdr_release(context, earlier);
    return is_fine(context);
}

static const uint32_t *find_guides(struct strip_work *work, const struct wavelet_plane *wavelet,
                                   const struct pyramid *shape) {
    const struct tile_job *job = work->tile->job;
    struct guide_source source = wavelet->guide_source;
    source.pixels = job->base.samples + work->index * job->strip_rows * job->base.row_stride;
    source.row_stride = job->base.row_stride, source.column_stride = job->base.column_stride;
    source.base_components = job->base_components;
    uint32_t *guides = hdr_allocate(work->context, wavelet->guide_count * shape->guide_size, sizeof *guides);
    if (guides) hdr_transform_guides(work->context, &source, shape, wavelet->model.components, guides);
    return guides;
}

/* How many of the list's pixels come before `place`. */
static uint32_t count_before(const struct pixel_list *list, uint32_t place) {
    uint32_t low = 0, high = list->gaps.length;
    while (low < high) {
        const uint32_t middle = (low + high) / 2;
        if (list->places[middle] < place) low = middle + 1;
        else high = middle;
    }
    return low;
}

static void correct_levels(const struct wavelet_plane *wavelet, uint32_t first, uint32_t end, uint32_t *const *rows) {
    const struct pixel_list *list = &wavelet->corrections;
    for (uint32_t at = count_before(list, first); at < list->gaps.length && list->places[at] < end; at++)
        for (int i = 0; i < wavelet->model.components; i++) {
            uint32_t *level = &rows[i][list->places[at] - first];
            *level = (uint32_t)larger(smaller((int32_t)(*level + list->values[i][at]), wavelet->last_level), 0);
        }
}

static void follow_curve(const uint32_t *restrict curve, const uint32_t *restrict levels, size_t width, int size,
                         void *row) {
    WITH_WORDS(size, row, UNROLLED for (size_t x = 0; x < width; x++) words[x] = (word)curve[levels[x]])
}

static void restore_words(struct context *context, const struct wavelet_plane *wavelet,
                          const struct wavelet_strip *strip, const struct strip_words *out) {
    const uint32_t width = (uint32_t)strip->shape.width;
    uint32_t *rows[COLOURS];
    if (!hdr_allocate_rows(context, strip->shape.width, rows)) return;
    hdr_restore_bands(strip, &wavelet->model);
    for (uint32_t y = 0, at = 0; y < (uint32_t)strip->shape.rows; y++, at += width) {
        hdr_restore_levels(strip, (int)y, wavelet->last_level, rows);
        correct_levels(wavelet, out->first + at, out->first + at + width, rows);
        for (int i = 0; i < strip->components; i++)
            follow_curve(wavelet->curve, rows[i], width, out->size, (char *)out->rasters[i] + at * (size_t)out->size);
    }
}

static uint32_t get_word(const void *raster, int size, uint32_t at) {
    return size == 2 ? ((const uint16_t *)raster)[at] : ((const uint32_t *)raster)[at];
}

static void set_word(void *raster, int size, uint32_t at, uint32_t value) {
    WITH_WORDS(size, raster, words[at] = (word)value)
}

/* Between each even edge and the next, make the words 0, or else give them `sign` and a magnitude. */
static void mark_runs(const struct pixel_list *edges, const struct strip_words *out, void *raster, uint32_t sign) {
    const uint32_t count = edges->gaps.length, size = (uint32_t)out->size;
    for (uint32_t i = count_before(edges, out->first) & ~1u; i < count && edges->places[i] < out->end; i += 2) {
        const uint32_t stop = i + 1 < count && edges->places[i + 1] < out->end ? edges->places[i + 1] : out->end;
        uint32_t at = edges->places[i] > out->first ? edges->places[i] - out->first : 0;
        if (!sign) memset((char *)raster + at * size, 0, (stop - out->first - at) * size);
        for (; sign && at < stop - out->first; at++) {
            const uint32_t word = get_word(raster, out->size, at);
            set_word(raster, out->size, at, sign | (word ? word : 1));
        }
    }
}

static void apply_exceptions(const struct wavelet_plane *wavelet, const struct strip_words *out, int component) {
    const struct pixel_list *patches = &wavelet->patches;
    void *raster = out->rasters[component];
    mark_runs(&wavelet->black, out, raster, 0);
    mark_runs(&wavelet->negatives[component], out, raster, 1u << (8 * out->size - 1));
    for (uint32_t i = count_before(patches, out->first); i < patches->gaps.length && patches->places[i] < out->end; i++)
        set_word(raster, out->size, patches->places[i] - out->first, patches->values[component][i]);
}

static void restore(struct strip_work *work, const struct plane *plane, struct bytes stream) {
    if (plane->mapping == JOINED) return;
    struct context *context = work->context;
    const struct tile_job *job = work->tile->job;
    const struct wavelet_plane *wavelet = plane->state;
    struct wavelet_strip strip = {context->kernels, hdr_pyramid(work->shape.rows, job->width),
                                  .components = components_of(plane)};
    const uint32_t first = (uint32_t)(work->index * job->strip_rows * job->width);
    struct strip_words out = {{NULL}, job->is_rgbe ? 4 : plane->word_size, first, first + (uint32_t)work->samples};
    for (int i = 0; i < strip.components; i++) out.rasters[i] = new_raster(work, plane + i);
    const struct memory earlier = context->memory;
    if (job->is_rgbe) out.rasters[0] = hdr_allocate(context, padded_samples(work), sizeof(uint32_t));
    strip.coefficients = hdr_allocate(context, (size_t)strip.components * strip.shape.size, sizeof(uint32_t));
    if (!read_stream(context, wavelet, &strip, stream)) return;
    if (wavelet->guide_count) strip.guides = find_guides(work, wavelet, &strip.shape);
    restore_words(context, wavelet, &strip, &out);
    for (int i = 0; i < strip.components && is_fine(context); i++) apply_exceptions(wavelet, &out, i);
    if (job->is_rgbe && is_fine(context))
        context->kernels->wavelet.to_radiance(out.rasters[0], out.rasters[1], out.rasters[2], work->samples,
                                              work->rasters[0]);
    hdr_release(context, earlier);
}

const struct coder hdr_wavelet_coder = {.owns = owns, .state_size = sizeof(struct wavelet_plane), .read = read_fields,
                                        .check = check, .expand = expand, .restore = restore};
