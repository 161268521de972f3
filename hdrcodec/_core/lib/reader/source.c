/* Gives back the source file: section 3.4 of the specification. */
#include "reader.h"

/* The recipe or the deflated file. */
static struct bytes read_rest(struct context *context, const hdrcodec_file *file) {
    struct bytes rest = hdr_read_chunk(context, file, &file->source_chunk, NULL);
    if (is_fine(context)) skip(&rest, file->source_fields.size);
    return rest;
}

/* A carried file may be most of the payload, so it goes straight to the caller's memory. */
static void copy_carried(struct context *context, const hdrcodec_file *file, uint8_t *bytes) {
    const struct chunk *chunk = &file->source_chunk;
    const size_t fields = file->source_fields.size;
    uint32_t checksum = context->kernels->checksum(0, chunk->tag, sizeof chunk->tag);
    hdr_stream_span(context, file, chunk->offset, fields, NULL, &checksum);
    hdr_stream_span(context, file, chunk->offset + fields, chunk->length - fields, bytes, &checksum);
    hdr_check_sum(context, chunk, checksum);
}

static void inflate_carried(struct context *context, const hdrcodec_file *file, uint8_t *bytes) {
    const struct bytes deflated = read_rest(context, file);
    if (is_fine(context))
        expect(context, hdr_inflate(deflated, bytes, (size_t)file->source.size), DAMAGED,
               MALFORMED("SRCE") "its deflated file");
}

static void rebuild(struct context *context, const hdrcodec_file *file, uint8_t *bytes) {
#ifdef HDR_WITHOUT_RECIPES
    (void)file, (void)bytes;
    hdr_fail(context, UNSUPPORTED, "this build cannot follow the recipe of the original file", "");
#else
    const struct bytes recipe = read_rest(context, file);
    uint8_t *samples = hdr_allocate(context, at_most_size(file->info.sample_bytes), 1);
    struct view **channels = samples ? hdr_decode_all(context, file, samples) : NULL;
    if (channels) hdr_follow_recipe(context, &file->info, channels, recipe, NULL, bytes, (size_t)file->source.size);
#endif
}

static bool restore(struct context *context, const hdrcodec_file *file, uint8_t *bytes) {
    const struct memory earlier = context->memory;
    if (!is_carried(file)) rebuild(context, file, bytes);
    else if (hdr_verify_base(context, file))
        (file->source_fields.way == CARRIED ? copy_carried : inflate_carried)(context, file, bytes);
    hdr_release(context, earlier);
    return is_fine(context);
}

bool hdr_restore_source(struct context *context, const hdrcodec_file *file, uint8_t *bytes) {
    const struct memory earlier = context->memory;
    hdrcodec_file walked;
    if (!restore(context, file, bytes) && hdr_should_retry(context, file, &walked)) restore(context, &walked, bytes);
    hdr_release(context, earlier);
    return is_fine(context);
}
