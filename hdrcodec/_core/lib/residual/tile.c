/* Reads a TILE chunk, and hands each of its planes to the coder that owns the plane's mapping. */
#include "coder.h"

#define DECLARATION(name) extern const struct coder name;
#define ADDRESS(name) &name,
FOR_EACH_CODER(DECLARATION)
static const struct coder *const coders[] = {FOR_EACH_CODER(ADDRESS)};

static void read_plane(struct cursor *cursor, const struct tile_job *job, int index, struct plane *plane) {
    *plane = (struct plane){.index = index, .has_streams = true};
    plane->mapping = hdr_read_count(cursor, 0, UINT32_MAX, "mapping");
    for (int i = 0; i < LENGTH_OF(coders); i++) {
        if (!coders[i]->owns(job, plane->mapping)) continue;
        ASSERT(!plane->coder);
        plane->coder = coders[i];
    }
    if (!plane->coder) hdr_fail(cursor->context, DAMAGED, cursor->malformed, "mapping");
    else if (plane->coder->read) plane->state = hdr_allocate(cursor->context, 1, plane->coder->state_size);
    if (!plane->state) return;
    memset(plane->state, 0, plane->coder->state_size);
    plane->coder->read(cursor, plane);
}

/* Set the size and meaning of each plane's words (section 5.1). Returns how many planes the group has. */
static int list_planes(const struct tile_job *job, struct plane *planes) {
    int count = job->is_rgbe ? 3 : job->channels;
    for (int i = 0, first = count; i < first; i++) {
        planes[i].word_size = job->is_rgbe ? (i ? 4 : 2) : smaller(size_of_type(job->types[i]), 4);
        planes[i].is_signed = job->types[i] >= SINT8;
        planes[i].is_float = job->types[i] >= FLOAT16 && !planes[i].is_signed;
        planes[i].is_difference = job->is_rgbe && i;
        if (job->types[i] == FLOAT64) planes[count++].word_size = 4;
    }
    return count;
}

static bool read_tile(struct context *context, struct tile *tile) {
    struct cursor cursor = {context, tile->job->body, "the HDR master is invalid: a TILE chunk is malformed at "};
    const int listed = (int)hdr_read_count(&cursor, 1, MAX_PLANES, "planes");
    for (int i = 0; i < listed; i++) read_plane(&cursor, tile->job, i, &tile->planes[i]);
    const struct numbers checksums = hdr_read_numbers(&cursor, "strip_checksums"),
                         lengths = hdr_read_numbers(&cursor, "stream_lengths");
    tile->plane_count = list_planes(tile->job, tile->planes);
    hdr_require(context, listed == tile->plane_count, "planes");
    for (int i = 0; i < listed && is_fine(context); i++) {
        if (tile->planes[i].coder->check) tile->planes[i].coder->check(context, tile, &tile->planes[i]);
        tile->streams_per_strip += tile->planes[i].has_streams;
    }
    tile->strip_checksums = hdr_expand_numbers(&checksums, checksums.length == (uint32_t)tile->strip_count);
    tile->stream_lengths =
        hdr_expand_numbers(&lengths, lengths.length == (uint32_t)(tile->strip_count * tile->streams_per_strip));
    uint64_t total = 0;
    for (uint32_t i = 0; is_fine(context) && i < lengths.length; i++) total += (uint32_t)tile->stream_lengths[i];
    tile->streams = cursor.rest.start;
    return hdr_require(context, total == cursor.rest.size, "stream_lengths");
}

bool hdr_decode_tile(struct context *context, const struct tile_job *job) {
    ASSERT(job->channels >= 1 && job->channels <= MAX_CHANNELS && (!job->is_rgbe || job->channels == 4));
    ASSERT(job->strip_rows >= 1 && job->strip_rows <= MAX_ROWS);
    ASSERT(job->left >= 0 && job->right <= job->width && job->top >= 0 && job->bottom <= job->height);
    struct memory earlier = context->memory;
    struct tile *tile = hdr_allocate(context, 1, sizeof *tile);
    if (!tile) return false;
    *tile = (struct tile){.job = job, .strip_count = covering(job->height, job->strip_rows)};
    read_tile(context, tile);
    for (struct plane *plane = tile->planes; plane < tile->planes + tile->plane_count && is_fine(context); plane++)
        if (plane->coder->expand) plane->coder->expand(context, tile, plane);
    if (is_fine(context)) hdr_restore_strips(context, tile);
    hdr_release(context, earlier);
    return is_fine(context);
}
