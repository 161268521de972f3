/* Reads spans of the payload across its segments, and chunks with their checksums. */
#include "reader.h"

enum { STREAMED_BLOCK = 1 << 18 };

/* The share that holds a byte of the payload. */
static size_t share_at(const struct places *places, uint64_t offset) {
    size_t low = 0;
    for (size_t high = places->share_count, middle; (middle = low + (high - low) / 2) != low;)
        *(places->shares[middle].offset <= offset ? &low : &high) = middle;
    return low;
}

size_t hdr_room_for_span(const hdrcodec_file *file, uint64_t offset, size_t size) {
    const uint64_t crossed = share_at(&file->places, offset + size) - share_at(&file->places, offset);
    return at_most_size(size + (crossed + 1) * OPENING_SIZE);
}

static bool is_followed_directly(const struct share *share) {
    return share[1].position == share->position + (share[1].offset - share->offset) + OPENING_SIZE;
}

/* Segments that follow one another are read at once. An opening is read and checked with its share's first byte, so
 * reading the whole payload puts all of an index to the test. */
bool hdr_read_span(struct context *context, const hdrcodec_file *file, uint64_t offset, size_t size, uint8_t *room) {
    const struct share *shares = file->places.shares;
    const uint64_t end = offset + size;
    for (size_t index = share_at(&file->places, offset); offset < end && is_fine(context);) {
        size_t last = index, opening = offset == shares[index].offset ? OPENING_SIZE : 0;
        while (shares[last + 1].offset < end && is_followed_directly(&shares[last])) last++;
        const uint64_t stop = shares[last + 1].offset < end ? shares[last + 1].offset : end,
                       position = shares[index].position + (offset - shares[index].offset) - opening;
        const uint8_t *next = hdr_view_input(context, &file->input, position,
                                             (size_t)(stop - offset) + opening + (last - index) * OPENING_SIZE, room);
        for (; next && index <= last; index++, opening = OPENING_SIZE) {
            const size_t count = (size_t)((index < last ? shares[index + 1].offset : stop) - offset);
            expect(context, !opening || hdr_is_opening(&file->places, index, next), DAMAGED,
                   "a segment of the HDR master is damaged");
            memmove(room, next + opening, count);
            next += opening + count, room += count, offset += count;
        }
    }
    return is_fine(context);
}

bool hdr_stream_span(struct context *context, const hdrcodec_file *file, uint64_t offset, size_t size,
                     uint8_t *output, uint32_t *checksum) {
    const struct memory earlier = context->memory;
    for (size_t done = 0, count; done < size && is_fine(context); done += count) {
        count = size - done < STREAMED_BLOCK ? size - done : STREAMED_BLOCK;
        uint8_t *room = hdr_allocate(context, hdr_room_for_span(file, offset + done, count), 1);
        if (room && hdr_read_span(context, file, offset + done, count, room)) {
            if (output) memcpy(output + done, room, count);
            if (checksum) *checksum = context->kernels->checksum(*checksum, room, count);
        }
        hdr_release(context, earlier);
    }
    return is_fine(context);
}

bool hdr_check_sum(struct context *context, const struct chunk *chunk, uint32_t checksum) {
    char name[11];
    if (!CHECKS_OUT(checksum == chunk->checksum))
        hdr_fail_formatted(context, DAMAGED, "the HDR master is damaged: a %s chunk fails its checksum",
                           hdr_name_tag(chunk->tag, name));
    return is_fine(context);
}

bool hdr_check_chunk(struct context *context, const hdrcodec_file *file, const struct chunk *chunk) {
    uint32_t checksum = context->kernels->checksum(0, chunk->tag, sizeof chunk->tag);
    return hdr_stream_span(context, file, chunk->offset, chunk->length, NULL, &checksum) &&
           hdr_check_sum(context, chunk, checksum);
}

size_t hdr_room_for_chunk(const hdrcodec_file *file, const struct chunk *chunk) {
    const size_t size = at_most_size((uint64_t)CHUNK_HEADER_SIZE + chunk->length);
    return hdr_room_for_span(file, chunk->offset - CHUNK_HEADER_SIZE, size);
}

/* The header is read too, since that of a listed tile may not have been seen yet. */
struct bytes hdr_read_chunk(struct context *context, const hdrcodec_file *file, const struct chunk *chunk,
                            uint8_t *room) {
    const struct bytes nothing = {chunk->tag, 0};
    const uint64_t start = chunk->offset - CHUNK_HEADER_SIZE;
    if (!room) room = hdr_allocate(context, hdr_room_for_chunk(file, chunk), 1);
    if (!room || !hdr_read_span(context, file, start, CHUNK_HEADER_SIZE + (size_t)chunk->length, room)) return nothing;
    const struct chunk found = hdr_parse_chunk_header(room, start);
    const struct bytes body = {room + CHUNK_HEADER_SIZE, chunk->length};
    expect(context,
           !memcmp(found.tag, chunk->tag, sizeof found.tag) && found.length == chunk->length &&
               found.checksum == chunk->checksum,
           DAMAGED, MISPLACED);
    const uint32_t of_tag = context->kernels->checksum(0, chunk->tag, sizeof chunk->tag);
    return hdr_check_sum(context, chunk, context->kernels->checksum(of_tag, body.start, body.size)) ? body : nothing;
}

/* The list vouches for the fields, and the strips' checksums among those vouch for the samples. */
struct bytes hdr_read_strips(struct context *context, const hdrcodec_file *file, size_t tile, int first, int end,
                             uint8_t *room) {
    const struct chunk *chunk = &file->tiles[tile];
    const struct bytes nothing = {chunk->tag, 0};
    const struct listed_tile *listed = file->listed ? &file->listed[tile] : NULL;
    if (!listed || (uint32_t)end > listed->strip_count || (uint32_t)(end - first) == listed->strip_count)
        return nothing;
    struct cursor lengths = {context, listed->strip_lengths, MALFORMED("list")};
    const size_t fields = listed->fields_length;
    uint64_t start = 0, stop = 0, edge = fields;
    for (int strip = 0; strip < (int)listed->strip_count; strip++) {
        if (strip == first) start = edge;
        edge += hdr_read_count(&lengths, 0, UINT32_MAX, "strip_lengths");
        if (strip < end) stop = edge;
    }
    if (edge != chunk->length || !hdr_read_span(context, file, chunk->offset, fields, room) ||
        !CHECKS_OUT(context->kernels->checksum(0, room, fields) == listed->fields_checksum) ||
        !hdr_read_span(context, file, chunk->offset + start, (size_t)(stop - start), room + start))
        return nothing;
    /* A list that lies must not make the decoder see what an earlier call left here. */
    memset(room + fields, 0, (size_t)start - fields);
    memset(room + stop, 0, (size_t)(edge - stop));
    return (struct bytes){room, chunk->length};
}
