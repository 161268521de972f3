/* Mutates one chunk, inflated if it is deflated, or the JPEG around them, and mends every length that holds it. */
#include "reader/reader.h"

enum { ROOM = 60000, HEADER = 12, SLACK = 64 };

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t most);

static uint8_t *put_big_endian(uint8_t *to, uint64_t value, int size) {
    while (size--) *to++ = (uint8_t)(value >> 8 * size);
    return to;
}

/* Where a chunk's deflate stream starts, or 0. */
static size_t find_stream(const uint8_t *tag, struct bytes body) {
    struct context context = {.outcome = FINE};
    struct cursor cursor = {&context, body, ""};
    if (!memcmp(tag, "HEAD", 4) || !memcmp(tag, "META", 4)) hdr_read_count(&cursor, 0, UINT32_MAX, "");
    if (!memcmp(tag, "SRCE", 4)) {
        hdr_read_blob(&cursor, ""), hdr_read_bytes(&cursor, 8 + 32 + 1, ""), hdr_read_blob(&cursor, "");
        hdr_read_count(&cursor, RECIPE, RECIPE, ""), hdr_read_bytes(&cursor, 1, "");
    }
    return is_fine(&context) ? body.size - cursor.rest.size : 0;
}

/* Write a changed body, of at most `most` bytes, and return its end. A changed stream is one stored block. */
static uint8_t *mutate_body(const uint8_t *tag, struct bytes body, uint8_t *to, size_t most, bool may_inflate) {
    const size_t start = may_inflate ? find_stream(tag, body) : 0;
    const struct bytes stream = {body.start + start, body.size - start};
    uint8_t plain[ROOM];
    size_t size;
    memcpy(to, body.start, body.size);
    if (!start || most < start + SLACK || !hdr_measure_inflated(stream, most - start - SLACK, &size))
        return to + LLVMFuzzerMutate(to, body.size, most);
    hdr_inflate(stream, plain, size);
    size = LLVMFuzzerMutate(plain, size, most - start - SLACK + 1);
    if (!memcmp(tag, "SRCE", 4)) to += start;
    else *to++ = (uint8_t)(size | 128), *to++ = (uint8_t)(size >> 7 | 128), *to++ = (uint8_t)(size >> 14);
    const uint8_t block[] = {1, (uint8_t)size, (uint8_t)(size >> 8), (uint8_t)~size, (uint8_t)(~size >> 8)};
    memcpy(to, block, sizeof block);
    return (uint8_t *)memcpy(to + sizeof block, plain, size) + size;
}

static size_t length_at(const uint8_t *header) { return (size_t)(big_endian_64(header + 4) >> 32); }

/* Returns the payload's new size, which is 0 if it has no whole chunk. A list is renamed, as it would refuse a tile. */
static size_t mutate_payload(uint8_t *payload, size_t size, size_t most, uint64_t *state) {
    uint8_t *chosen = NULL, *list = NULL, *end = payload + size, body[ROOM];
    size_t weights = 0;
    for (uint8_t *at = payload + 1; end - at >= HEADER && length_at(at) <= (size_t)(end - at) - HEADER;
         at += HEADER + length_at(at)) {
        const size_t weight = !memcmp(at, "SRCE", 4) ? 12 : !memcmp(at, "TILE", 4) ? 4 : *at == 'H' ? 2 : 1;
        if (below(state, weights += weight) < weight) chosen = at;
        if (!memcmp(at, "list", 4)) list = at;
    }
    if (!chosen) return 0;
    if (list && !memcmp(chosen, "TILE", 4)) list[1] = 'o';
    const struct bytes old = {chosen + HEADER, length_at(chosen)};
    const size_t length = (size_t)(mutate_body(chosen, old, body, most - size + old.size, below(state, 8)) - body);
    memmove(chosen + HEADER + length, old.start + old.size, (size_t)(end - old.start) - old.size);
    memcpy(chosen + HEADER, body, length);
    put_big_endian(chosen + 4, length, 4);
    return size - old.size + length;
}

/* Of files whose payload is one segment, three cases in four are changed by chunk, and the rest as plain bytes. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed) {
    struct context context = {.memory.budget = SIZE_MAX};
    const struct input input = {{.size = size}, data};
    struct places places;
    uint64_t state = seed;
    const bool is_whole = hdr_find_places(&context, &input, false, &places) && hdr_order_shares(&context, &places) &&
                          places.share_count == 1 && places.shares[1].offset;
    const struct bytes old = {data + (is_whole ? places.shares->position : 0), is_whole ? places.shares[1].offset : 0};
    hdr_release(&context, (struct memory){.last_block = NULL});
    if (!is_whole || size >= most || most > ROOM || !below(&state, 4)) return LLVMFuzzerMutate(data, size, most);
    uint8_t payload[ROOM], *start = data + (old.start - data);
    const size_t length = mutate_payload(memcpy(payload, start, old.size), old.size, most - size + old.size, &state);
    if (!length) return LLVMFuzzerMutate(data, size, most);
    memmove(start + length, start + old.size, (size_t)(data + size - start) - old.size);
    memcpy(start, payload, length);
    put_big_endian(start - OPENING_SIZE + 2, length + OPENING_SIZE - 2, 2);
    return size - old.size + length;
}
