/* The field types of section 1 of the specification. After a failure, each read gives an empty or least value. */
#ifndef HDR_FIELDS_H
#define HDR_FIELDS_H

#include "context.h"

struct bytes {
    const uint8_t *start;
    size_t size;
};

struct cursor {
    struct context *context;
    struct bytes rest;
    const char *malformed; /* the start of the message, which a field's name completes */
};

/* A `numbers` field, which is inflated only when it is needed. */
struct numbers {
    struct cursor deflated;
    const char *name;
    uint32_t length, planes;
};

struct bytes hdr_read_bytes(struct cursor *cursor, size_t size, const char *name);
uint32_t hdr_read_count(struct cursor *cursor, uint32_t low, uint32_t high, const char *name);
struct bytes hdr_read_blob(struct cursor *cursor, const char *name);
struct numbers hdr_read_numbers(struct cursor *cursor, const char *name);
/* The elements, or NULL. Unless `is_length_right` the field is refused, and nothing is allocated for it. */
int32_t *hdr_expand_numbers(const struct numbers *numbers, bool is_length_right);

/* Whether `deflated` is exactly one raw deflate stream that gives exactly `size` bytes. */
bool hdr_inflate(struct bytes deflated, uint8_t *output, size_t size);
/* The same for a stream that gives at most `most` bytes, which are only counted. */
bool hdr_measure_inflated(struct bytes deflated, size_t most, size_t *size);

#endif
