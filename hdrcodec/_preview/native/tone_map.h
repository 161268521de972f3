/* Maps planes of samples to interleaved 8-bit levels. */
#ifndef HDRCODEC_TONE_MAP_H
#define HDRCODEC_TONE_MAP_H

#include <stddef.h>
#include <stdint.h>

/* The level table is indexed by a float32 without its sign and these low bits, so it is as fine as a half. */
#define DROPPED_BITS 13
#define LEVEL_COUNT (1 << (31 - DROPPED_BITS))

/* A plane of 1- or 2-byte indices into `table`, or of float32 values. Strides are in bytes. */
typedef struct {
    const char *samples;
    ptrdiff_t row_stride, column_stride;
    int sample_size;
    const float *table;
} Source;

typedef struct {
    Source sources[3];
    int channels;          /* 1 or 3 */
    Source scale;          /* multiplies every channel, unless its samples are NULL */
    const float *matrix;   /* 3 x 3 by rows, or NULL */
    const uint8_t *levels; /* LEVEL_COUNT entries */
    uint8_t *pixels;       /* height x width x channels */
    ptrdiff_t height, width;
} ToneMap;

void tone_map(const ToneMap *job);

#endif
