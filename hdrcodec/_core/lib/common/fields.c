#include "fields.h"

enum { MAX_NUMBERS = 1 << 20 };

static void refuse(const struct cursor *cursor, const char *name) {
    hdr_fail(cursor->context, DAMAGED, cursor->malformed, name);
}

struct bytes hdr_read_bytes(struct cursor *cursor, size_t size, const char *name) {
    if (size > cursor->rest.size) refuse(cursor, name);
    struct bytes taken = {cursor->rest.start, is_fine(cursor->context) ? size : 0};
    cursor->rest = (struct bytes){taken.start + taken.size, cursor->rest.size - taken.size};
    return taken;
}

uint32_t hdr_read_count(struct cursor *cursor, uint32_t low, uint32_t high, const char *name) {
    uint64_t value = 0;
    for (int shift = 0; shift < 35; shift += 7) {
        struct bytes byte = hdr_read_bytes(cursor, 1, name);
        if (!byte.size) break;
        value |= (uint64_t)(*byte.start & 127) << shift;
        if (*byte.start >= 128) continue;
        if (value >= low && value <= high) return (uint32_t)value;
        break;
    }
    refuse(cursor, name);
    return low;
}

struct bytes hdr_read_blob(struct cursor *cursor, const char *name) {
    return hdr_read_bytes(cursor, hdr_read_count(cursor, 0, UINT32_MAX, name), name);
}

struct numbers hdr_read_numbers(struct cursor *cursor, const char *name) {
    struct numbers numbers = {.deflated = *cursor, .name = name};
    numbers.length = hdr_read_count(cursor, 0, MAX_NUMBERS, name);
    numbers.planes = hdr_read_count(cursor, 0, 4, name);
    numbers.deflated.rest = hdr_read_blob(cursor, name);
    if (!numbers.length && !hdr_inflate(numbers.deflated.rest, NULL, 0)) refuse(cursor, name);
    return numbers;
}

static void unfold(const uint8_t *restrict bytes, size_t length, uint32_t planes, uint32_t *restrict values) {
    memset(values, 0, length * sizeof *values);
    for (uint32_t plane = 0; plane < planes; plane++, bytes += length)
        for (size_t i = 0; i < length; i++) values[i] |= (uint32_t)bytes[i] << 8 * plane;
    for (size_t i = 0; i < length; i++) values[i] = values[i] >> 1 ^ (0 - (values[i] & 1));
}

int32_t *hdr_expand_numbers(const struct numbers *numbers, bool is_length_right) {
    struct context *context = numbers->deflated.context;
    hdr_require(context, is_length_right, numbers->name);
    uint32_t *values = hdr_allocate(context, numbers->length, sizeof *values);
    struct memory earlier = context->memory;
    size_t size = (size_t)numbers->length * numbers->planes;
    uint8_t *bytes = hdr_allocate(context, size, 1);
    if (bytes && !hdr_inflate(numbers->deflated.rest, bytes, size)) refuse(&numbers->deflated, numbers->name);
    if (is_fine(context)) unfold(bytes, numbers->length, numbers->planes, values);
    hdr_release(context, earlier);
    return is_fine(context) ? (int32_t *)values : NULL;
}
