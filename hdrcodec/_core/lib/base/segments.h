/* The marker segments of a JPEG file: section 2 of the specification. */
#ifndef HDR_SEGMENTS_H
#define HDR_SEGMENTS_H

#include "common/fields.h"

enum { SOF0 = 0xC0, SOF1, SOF2, DHT = 0xC4, JPG = 0xC8, DAC = 0xCC, RST0 = 0xD0, SOI = 0xD8, EOI, SOS, DQT, DNL, DRI };
enum { APP0 = 0xE0, APP9 = 0xE9, COM = 0xFE, IDENTIFIER_SIZE = 9 };

struct segment {
    int marker;
    struct bytes body;
};

static inline int big_endian_16(const uint8_t *at) { return at[0] << 8 | at[1]; }

static inline void skip(struct bytes *bytes, size_t size) {
    *bytes = (struct bytes){bytes->start + size, bytes->size - size};
}

static inline bool is_fill(struct bytes rest) { return rest.size >= 2 && big_endian_16(rest.start) == 0xFFFF; }

/* Measure a segment, marker included, from its first four bytes or the `left` that the file has. Returns NULL, or
 * what is wrong. */
static inline const char *measure_segment(const uint8_t *at, uint64_t left, size_t *size) {
    if (left < 2) return "the file is truncated";
    if (at[0] != 0xFF || at[1] < SOF0 || (at[1] >= RST0 && at[1] <= SOI)) return "the JPEG structure is damaged";
    *size = 2;
    if (at[1] == EOI) return NULL;
    if (left < 4 || left < (*size += (size_t)big_endian_16(at + 2))) return "the file is truncated";
    return *size < 4 ? "the JPEG structure is damaged" : NULL;
}

/* Take the segment at the start of `rest`. Returns NULL, or what is wrong. */
static inline const char *next_segment(struct bytes *rest, struct segment *segment) {
    while (is_fill(*rest)) skip(rest, 1);
    size_t size = 0;
    const char *fault = measure_segment(rest->start, rest->size, &size);
    if (fault) return fault;
    *segment = (struct segment){rest->start[1], *rest};
    segment->body.size = size;
    skip(&segment->body, size < 4 ? size : 4);
    return skip(rest, size), NULL;
}

static inline bool starts_with(struct bytes bytes, const char *start, size_t size) {
    return bytes.size >= size && !memcmp(bytes.start, start, size);
}

static inline bool is_payload(struct segment segment) {
    return segment.marker == APP9 && starts_with(segment.body, "HDRCODEC", IDENTIFIER_SIZE);
}

/* Go on to the marker that ends a scan's coded data, or to the end. */
static inline void skip_coded_data(struct bytes *rest) {
    for (const uint8_t *found; rest->size >= 2 && (found = memchr(rest->start, 0xFF, rest->size - 1)) != NULL;
         skip(rest, 1)) {
        skip(rest, (size_t)(found - rest->start));
        if (found[1] && found[1] != 0xFF && (found[1] & 0xF8) != RST0) return;
    }
    skip(rest, rest->size);
}

#endif
