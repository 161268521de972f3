/* Opens a file. Its index is only a hint, so whatever fails through the index is tried again after a walk. */
#include "reader.h"

enum { CACHE_SIZE = 2048 };

/* Opening reads many small fields that lie together. This turns them into a few reads of the caller's. */
struct cache {
    hdrcodec_io io;
    uint64_t start;
    size_t size;
    uint8_t bytes[CACHE_SIZE];
};

static bool read_cached(void *user, uint64_t offset, void *buffer, size_t count) {
    struct cache *cache = user;
    if (count > CACHE_SIZE) return cache->io.read_at(cache->io.user, offset, buffer, count);
    if (offset < cache->start || offset + count > cache->start + cache->size) {
        const size_t size = cache->io.size - offset < CACHE_SIZE ? (size_t)(cache->io.size - offset) : CACHE_SIZE;
        cache->start = offset, cache->size = 0;
        if (!cache->io.read_at(cache->io.user, offset, cache->bytes, size)) return false;
        cache->size = size;
    }
    memcpy(buffer, cache->bytes + (offset - cache->start), count);
    return true;
}

static bool parse(struct context *context, hdrcodec_file *file, struct input input, bool may_use_index,
                  uint64_t most_metadata) {
    *file = (hdrcodec_file){.input = input};
    return hdr_find_places(context, &input, may_use_index, &file->places) &&
           (file->places.is_indexed || hdr_order_shares(context, &file->places)) && hdr_find_chunks(context, file) &&
           hdr_read_head(context, file) && hdr_read_annexes(context, file, most_metadata) &&
           hdr_check_head(context, file);
}

hdrcodec_file *hdr_open(struct context *context, struct input input, uint64_t most_metadata) {
    struct cache cache = {input.io, .size = 0};
    const struct input cached = {{read_cached, &cache, input.io.size}, input.memory};
    const struct memory at_first = context->memory;
    hdrcodec_file *file = hdr_allocate(context, 1, sizeof *file);
    const struct memory earlier = context->memory;
    if (file && !parse(context, file, cached, true, most_metadata) && context->outcome == DAMAGED &&
        file->places.is_indexed) {
        context->outcome = FINE;
        hdr_release(context, earlier);
        parse(context, file, cached, false, most_metadata);
    }
    if (!is_fine(context)) return hdr_release(context, at_first), NULL;
    file->input = input;
    file->memory = context->memory;
    context->memory = (struct memory){.last_block = NULL};
    return file;
}

static bool are_alike(const struct places *indexed, const struct places *walked) {
    const size_t shares = indexed->share_count, extents = indexed->picture.count;
    return shares == walked->share_count && extents == walked->picture.count &&
           !memcmp(indexed->shares, walked->shares, shares * sizeof *walked->shares) &&
           !memcmp(indexed->picture.items, walked->picture.items, extents * sizeof(struct extent));
}

bool hdr_should_retry(struct context *context, const hdrcodec_file *file, hdrcodec_file *walked) {
    if (context->outcome != DAMAGED || !file->places.is_indexed) return false;
    const struct context cause = *context;
    context->outcome = FINE;
    *walked = *file;
    if (hdr_find_places(context, &file->input, false, &walked->places) && hdr_order_shares(context, &walked->places) &&
        payload_size(walked) == payload_size(file) && !are_alike(&file->places, &walked->places))
        return true;
    if (context->outcome == DAMAGED || context->outcome == READ_FAILED) return false; /* that explains it better */
    context->outcome = FINE;
    return hdr_fail(context, DAMAGED, cause.message, "");
}
