/* Reads the fields of a TILE chunk, and checks those that span its planes. */
#include "tile.h"

#define COUNT(field, low, high) (fields->field = hdr_read_count(cursor, low, high, #field))
#define NUMBERS(field) (fields->field = hdr_read_numbers(cursor, #field))

static void read_palette(struct cursor *cursor, struct plane_fields *fields) {
    NUMBERS(key_gaps);
    fields->subset_count = hdr_read_count(cursor, 0, MAX_PALETTES - 1, "subsets");
    for (uint32_t i = 0; i < fields->subset_count; i++) fields->subsets[i] = hdr_read_numbers(cursor, "subsets");
    COUNT(knot_shift, 0, 32);
    NUMBERS(knot_rises);
    NUMBERS(block_palettes);
}

static void read_model(struct cursor *cursor, struct plane_fields *fields) {
    if (COUNT(guides, 0, 1)) {
        COUNT(component, 0, 2);
        COUNT(step, 1, UINT32_MAX);
        NUMBERS(nbc_rises);
    }
    COUNT(references, 0, 2);
    if (COUNT(anchors, 0, 1)) fields->anchor = hdr_read_count(cursor, 0, UINT32_MAX, "anchors");
    if (!is_fast(fields->mapping)) COUNT(block_shift, 3, MAX_BLOCK_SHIFT);
    COUNT(sets, 1, MAX_SETS);
    NUMBERS(weights);
    NUMBERS(scale_weights);
    NUMBERS(block_sets);
    NUMBERS(context_tables);
    if (is_fast(fields->mapping)) NUMBERS(table_shifts);
    NUMBERS(token_weights);
}

static void read_plane(struct cursor *cursor, bool allows_fast, struct plane_fields *fields) {
    const enum mapping mapping = COUNT(mapping, 0, allows_fast ? FAST_RATIO : DEFLATED);
    if (mapping == CONSTANT) COUNT(constant, 0, UINT32_MAX);
    if (mapping == COPY) COUNT(source, 0, MAX_PLANES - 2);
    if (mapping == DEFLATED) COUNT(from_west, 0, 1);
    if (mapping == PALETTE || mapping == FAST_PALETTE) read_palette(cursor, fields);
    if (mapping == DIRECT) COUNT(zero_bits, 0, 31);
    if (is_predicted(mapping) || is_fast(mapping)) read_model(cursor, fields);
}

/* What each plane's words are (5.1). Returns how many planes the group has. */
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

static void check_plane(struct context *context, struct tile *tile, int index) {
    struct plane *plane = &tile->planes[index];
    const struct plane_fields *fields = &plane->fields;
    uint32_t alike = 0;
    for (int i = 0; i < index; i++)
        alike += is_fast(fields->mapping) ? is_fast(tile->planes[i].fields.mapping)
                                          : is_predicted(tile->planes[i].fields.mapping);
    hdr_require(context, !((uint64_t)fields->constant >> 8 * plane->word_size), "constant");
    if (fields->mapping == COPY)
        hdr_require(context, (int)fields->source < index && tile->planes[fields->source].word_size == plane->word_size,
                    "source");
    if (fields->mapping == DIRECT) hdr_require(context, plane->word_size == 4, "mapping");
    if (fields->mapping == RATIO || fields->mapping == FAST_RATIO) {
        hdr_require(context, plane->is_difference, "mapping");
        hdr_require(context, !fields->anchors, "anchors");
    }
    hdr_require(context, fields->references <= alike, "references");
    hdr_require(context, !fields->guides || (int)fields->component < tile->job->base_components, "guides");
    if (fields->guides && !tile->job->base.samples) hdr_fail(context, NEEDS_BASE, "", "");
    tile->streams_per_strip += has_streams(fields->mapping);
}

static bool read_tile(struct context *context, struct tile *tile) {
    struct cursor cursor = {context, tile->job->body, "the HDR master is invalid: a TILE chunk is malformed at "};
    const int listed = (int)hdr_read_count(&cursor, 1, MAX_PLANES, "planes");
    for (int i = 0; i < listed; i++) read_plane(&cursor, tile->job->allows_fast, &tile->planes[i].fields);
    const struct numbers checksums = hdr_read_numbers(&cursor, "strip_checksums"),
                         lengths = hdr_read_numbers(&cursor, "stream_lengths");
    tile->plane_count = list_planes(tile->job, tile->planes);
    hdr_require(context, listed == tile->plane_count, "planes");
    for (int i = 0; i < listed && is_fine(context); i++) check_plane(context, tile, i);
    tile->strip_checksums = hdr_expand_numbers(&checksums, checksums.length == (uint32_t)tile->strip_count);
    tile->stream_lengths =
        hdr_expand_numbers(&lengths, lengths.length == (uint32_t)(tile->strip_count * tile->streams_per_strip));
    uint64_t total = 0;
    for (uint32_t i = 0; is_fine(context) && i < lengths.length; i++) total += (uint32_t)tile->stream_lengths[i];
    tile->streams = cursor.rest.start;
    return hdr_require(context, total == cursor.rest.size, "stream_lengths");
}

bool hdr_decode_tile(struct context *context, const struct tile_job *job) {
    struct memory earlier = context->memory;
    struct tile *tile = hdr_allocate(context, 1, sizeof *tile);
    if (!tile) return false;
    *tile = (struct tile){.job = job, .strip_count = covering(job->height, job->strip_rows)};
    read_tile(context, tile);
    for (struct plane *plane = tile->planes; plane < tile->planes + tile->plane_count && is_fine(context); plane++)
        if (plane->fields.sets) hdr_expand_plane(context, tile, plane);
    if (is_fine(context)) hdr_restore_strips(context, tile);
    hdr_release(context, earlier);
    return is_fine(context);
}
