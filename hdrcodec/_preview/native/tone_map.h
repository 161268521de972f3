/* Maps planes of samples through linear light to interleaved levels. */
#ifndef HDRCODEC_TONE_MAP_H
#define HDRCODEC_TONE_MAP_H

#include "planes.h"

/* The level table is indexed by a float32 without its sign and these low bits, so it is as fine as a half. */
#define DROPPED_BITS 13
#define LEVEL_COUNT (1 << (31 - DROPPED_BITS))

typedef struct {
    Planes planes;         /* their tables hold float32 light */
    Source scale;          /* multiplies every channel, unless its samples are NULL */
    const float *matrix;   /* 3 x 3 by rows, or NULL */
    const uint8_t *levels; /* LEVEL_COUNT entries */
} ToneMap;

void tone_map(const ToneMap *job);

#endif
