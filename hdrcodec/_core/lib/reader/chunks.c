/* Sorts the payload's chunks, and holds the tiles to their list: sections 3 and 3.5 of the specification. */
#include "reader.h"

enum { VERSION = 1, HEADER_SIZE = 12, MAX_LISTED_STRIPS = 512 };

static const char repeated[] = "the HDR master is damaged: a chunk is missing or repeated",
                  newer[] = "the file needs a newer feature: update hdrcodec to read it";

/* The chunks that are not kept in the file's struct. */
struct others {
    struct chunk fast, sign, list;
};

static bool has_tag(const struct chunk *chunk, const char *tag) { return !memcmp(chunk->tag, tag, sizeof chunk->tag); }

/* Step from one chunk to the next. The first follows an empty one at offset 1. */
static bool next_chunk(struct context *context, const hdrcodec_file *file, struct chunk *chunk) {
    const size_t start = chunk->offset + chunk->length, left = file->payload_size - start;
    if (!left || !is_fine(context)) return false;
    uint8_t header[HEADER_SIZE] = {0};
    if (left >= HEADER_SIZE) hdr_copy_payload(file, start, HEADER_SIZE, header);
    const uint64_t numbers = big_endian_64(header + 4);
    *chunk = (struct chunk){.length = (uint32_t)(numbers >> 32), .checksum = (uint32_t)numbers, start + HEADER_SIZE};
    memcpy(chunk->tag, header, sizeof chunk->tag);
    return (left >= HEADER_SIZE && chunk->length <= left - HEADER_SIZE) ||
           hdr_fail(context, DAMAGED, "the HDR master is damaged: a chunk runs past its end", "");
}

static struct chunk *place_for(hdrcodec_file *file, struct others *others, const struct chunk *chunk) {
    static const char tags[][5] = {"HEAD", "META", "note", "SRCE", "FAST", "SIGN", "list"};
    struct chunk *places[] = {&file->head,   &file->meta,   &file->note,  &file->srce,
                              &others->fast, &others->sign, &others->list};
    for (int i = 0; i < LENGTH_OF(tags); i++)
        if (has_tag(chunk, tags[i])) return places[i];
    return NULL;
}

static bool sort_chunks(struct context *context, hdrcodec_file *file, struct others *others) {
    bool is_repeated = false;
    for (struct chunk chunk = {.offset = 1}; next_chunk(context, file, &chunk);) {
        struct chunk *place = place_for(file, others, &chunk);
        if (place) is_repeated |= place->offset != 0, *place = chunk;
        else if (has_tag(&chunk, "TILE")) file->tile_count++;
        else if (hdr_check_chunk(context, file, &chunk) && (chunk.tag[0] < 'a' || chunk.tag[0] > 'z'))
            hdr_fail(context, UNSUPPORTED, newer, "");
    }
    if (is_repeated || !file->head.offset || !file->meta.offset) hdr_fail(context, DAMAGED, repeated, "");
    return is_fine(context);
}

static bool has_flag(struct context *context, const hdrcodec_file *file, const struct chunk *chunk, const char *name) {
    return chunk->offset && hdr_check_chunk(context, file, chunk) && hdr_require(context, !chunk->length, name);
}

static void check_list(struct context *context, const hdrcodec_file *file, const struct chunk *list) {
    const struct memory earlier = context->memory;
    struct cursor cursor = {context, hdr_chunk_body(context, file, list),
                            "the HDR master is invalid: a list chunk is malformed at "};
    bool is_as_listed = hdr_read_count(&cursor, 0, UINT32_MAX, "tiles") == file->tile_count;
    for (size_t i = 0; i < file->tile_count && is_as_listed && is_fine(context); i++) {
        is_as_listed &= hdr_read_count(&cursor, 0, UINT32_MAX, "length") == file->tiles[i].length;
        is_as_listed &= hdr_read_big_endian(&cursor, 4, "checksum") == file->tiles[i].checksum;
        hdr_read_count(&cursor, 0, UINT32_MAX, "fields_length");
        hdr_read_bytes(&cursor, 4, "fields_checksum");
        hdr_read_count(&cursor, 0, UINT32_MAX, "nbc_length");
        for (uint32_t left = hdr_read_count(&cursor, 0, MAX_LISTED_STRIPS, "strip_lengths"); left; left--)
            hdr_read_count(&cursor, 0, UINT32_MAX, "strip_lengths");
    }
    if (!is_as_listed)
        hdr_fail(context, DAMAGED, "the HDR master is damaged: a tile is not the one that is listed for its place", "");
    hdr_release(context, earlier);
}

bool hdr_find_chunks(struct context *context, hdrcodec_file *file) {
    struct others others = {.list.offset = 0};
    uint8_t version;
    if (!file->payload_size) return hdr_fail(context, DAMAGED, "the HDR master is empty", "");
    hdr_copy_payload(file, 0, 1, &version);
    if (version != VERSION)
        return hdr_fail(context, UNSUPPORTED, "the file is damaged, or of a later version: update hdrcodec", "");
    if (!sort_chunks(context, file, &others)) return false;
    file->allows_fast = has_flag(context, file, &others.fast, "FAST chunk");
    file->allows_signed = has_flag(context, file, &others.sign, "SIGN chunk");
    struct chunk *tile = file->tiles = hdr_allocate(context, file->tile_count, sizeof *tile);
    for (struct chunk chunk = {.offset = 1}; next_chunk(context, file, &chunk);)
        if (has_tag(&chunk, "TILE")) *tile++ = chunk;
    if (others.list.offset && is_fine(context)) check_list(context, file, &others.list);
    return is_fine(context);
}
