/* Gives back the source file: section 3.4 of the specification. */
#include "reader.h"
#include "sha256.h"

/* The recipe or the carried file. The chunk was checked when the file was opened. */
static struct bytes rest_of_chunk(struct context *context, const hdrcodec_file *file) {
    const size_t size = file->srce.length - file->source_start;
    uint8_t *rest = hdr_allocate(context, size, 1);
    if (rest) hdr_copy_payload(file, file->srce.offset + file->source_start, size, rest);
    return (struct bytes){rest, size};
}

static void unpack(struct context *context, const hdrcodec_file *file, uint8_t *bytes, size_t size) {
    const struct memory earlier = context->memory;
    struct base base;
    hdr_decode_whole_base(context, file, &base);
    hdr_release(context, earlier);
    if (file->way == CARRIED) {
        hdr_copy_payload(file, file->srce.offset + file->source_start, size, bytes);
        return;
    }
    const struct bytes deflated = rest_of_chunk(context, file);
    if (is_fine(context)) hdr_require(context, hdr_inflate(deflated, bytes, size), "deflated source");
}

bool hdr_restore_source(struct context *context, const hdrcodec_file *file, uint8_t *bytes) {
    const size_t size = (size_t)file->source.size;
    uint8_t digest[SHA256_SIZE];
    if (is_carried(file)) unpack(context, file, bytes, size);
#ifdef HDR_WITHOUT_RECIPES
    else hdr_fail(context, UNSUPPORTED, "this build cannot follow the recipe of the original file", "");
#else
    else hdr_follow_recipe(context, file, rest_of_chunk(context, file), bytes);
#endif
    if (!is_fine(context)) return false;
    hdr_sha256((struct bytes){bytes, size}, digest);
    return CHECKS_OUT(!memcmp(digest, file->source.sha256, sizeof digest)) ||
           hdr_fail(context, DAMAGED, "the original file does not return: it fails its SHA-256", "");
}
