/* The marker segments of a JPEG file: section 2 of the specification. */
#ifndef HDR_SEGMENTS_H
#define HDR_SEGMENTS_H

#include "common/fields.h"

enum { SOF0 = 0xC0, SOF1, SOF2, DHT = 0xC4, DAC = 0xCC, SOI = 0xD8, EOI, SOS, DQT, DNL, DRI, APP0 = 0xE0, APP9 = 0xE9 };

struct segment {
    int marker;
    struct bytes body;
};

static inline int big_endian_16(const uint8_t *at) { return at[0] << 8 | at[1]; }

static inline void skip(struct bytes *bytes, size_t size) {
    *bytes = (struct bytes){bytes->start + size, bytes->size - size};
}

/* Take the segment at the start of `rest`. Returns NULL, or what is wrong. */
static inline const char *next_segment(struct bytes *rest, struct segment *segment) {
    while (rest->size >= 2 && rest->start[0] == 0xFF && rest->start[1] == 0xFF) skip(rest, 1);
    if (rest->size < 2) return "the file is truncated";
    *segment = (struct segment){rest->start[1], {rest->start, 0}};
    bool has_no_body = segment->marker < SOF0 || (segment->marker >= 0xD0 && segment->marker <= SOI);
    if (rest->start[0] != 0xFF || has_no_body) return "the JPEG structure is damaged";
    if (segment->marker == EOI) return skip(rest, 2), NULL;
    if (rest->size < 4 || rest->size < 2 + (size_t)big_endian_16(rest->start + 2)) return "the file is truncated";
    if (big_endian_16(rest->start + 2) < 2) return "the JPEG structure is damaged";
    segment->body = (struct bytes){rest->start + 4, (size_t)big_endian_16(rest->start + 2) - 2};
    return skip(rest, 4 + segment->body.size), NULL;
}

/* Go on to the marker that ends a scan's coded data, or to the end. */
static inline void skip_coded_data(struct bytes *rest) {
    for (const uint8_t *found; rest->size >= 2 && (found = memchr(rest->start, 0xFF, rest->size - 1)) != NULL;
         skip(rest, 1)) {
        skip(rest, (size_t)(found - rest->start));
        if (found[1] && found[1] != 0xFF && (found[1] & 0xF8) != 0xD0) return;
    }
    skip(rest, rest->size);
}

#endif
