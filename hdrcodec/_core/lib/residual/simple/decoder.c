/* The simple coder: constant, copy and deflated planes, which are not predicted. Section 5.1 of the specification. */
#include "residual/coder.h"

struct simple_fields {
    uint32_t constant, source, from_west;
};

static bool owns(const struct tile_job *job, uint32_t mapping) {
    (void)job;
    return mapping == CONSTANT || mapping == COPY || mapping == DEFLATED;
}

static void read_fields(struct cursor *cursor, struct plane *plane) {
    struct simple_fields *fields = plane->state;
    if (plane->mapping == CONSTANT) fields->constant = hdr_read_count(cursor, 0, UINT32_MAX, "constant");
    if (plane->mapping == COPY) fields->source = hdr_read_count(cursor, 0, MAX_PLANES - 2, "source");
    if (plane->mapping == DEFLATED) fields->from_west = hdr_read_count(cursor, 0, 1, "from_west");
    plane->has_streams = plane->mapping == DEFLATED;
}

static void check(struct context *context, const struct tile *tile, const struct plane *plane) {
    const struct simple_fields *fields = plane->state;
    const struct plane *source = &tile->planes[fields->source];
    hdr_require(context, !((uint64_t)fields->constant >> 8 * plane->word_size), "constant");
    if (plane->mapping == COPY)
        hdr_require(context, source < plane && source->word_size == plane->word_size, "source");
}

static void restore_deflated(struct strip_work *work, const struct plane *plane, struct bytes stream, void *raster) {
    const struct simple_fields *fields = plane->state;
    const size_t width = (size_t)work->shape.width, samples = work->samples;
    if (!hdr_require(work->context, hdr_inflate(stream, raster, samples * (size_t)plane->word_size), "stream")) return;
    swap_if_big_endian(raster, samples, plane->word_size);
    for (size_t start = 0; fields->from_west && start < samples; start += width)
        WITH_WORDS(plane->word_size, raster, word sum = 0;
                   for (size_t i = start; i < start + width; i++) words[i] = sum = (word)(sum + words[i]))
}

static void restore(struct strip_work *work, const struct plane *plane, struct bytes stream) {
    const struct simple_fields *fields = plane->state;
    const size_t samples = work->samples;
    if (plane->mapping == COPY) {
        work->rasters[plane->index] = work->rasters[fields->source];
        return;
    }
    void *raster = new_raster(work, plane);
    if (!raster) return;
    if (plane->mapping == DEFLATED) restore_deflated(work, plane, stream, raster);
    else WITH_WORDS(plane->word_size, raster, const word value = (word)fields->constant;
                    for (size_t i = 0; i < samples; i++) words[i] = value)
}

const struct coder hdr_simple_coder = {
    .owns = owns, .state_size = sizeof(struct simple_fields), .read = read_fields, .check = check, .restore = restore};
