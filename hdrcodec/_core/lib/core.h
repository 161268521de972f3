/* All that the codec's binding calls. Nothing under lib/ touches Python or keeps any state. */
#ifndef HDRCODEC_CORE_H
#define HDRCODEC_CORE_H

#include "residual/tile.h"

/* The planes that become a preview. */
/* A plane of 1- or 2-byte indices into `table`, or of float32 values. Strides are in bytes. */
typedef struct {
    const char *samples;
    ptrdiff_t row_stride, column_stride;
    int sample_size;
    const void *table;
} Source;

typedef struct {
    Source sources[3];
    int channels;    /* 1 or 3 */
    uint8_t *pixels; /* height x width x channels */
    ptrdiff_t height, width;
} Planes;

/* Maps planes of 8 or 16 bits straight to interleaved levels, with one table look-up per sample. */
/* The sources are all of one sample size, and their tables hold uint8 levels. */
void look_up(const Planes *planes);

/* Maps planes of samples through linear light to interleaved levels. */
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

/* The per-sample loops of the file formats. */
/* The bytes that remain to be read. */
typedef struct {
    const uint8_t *next;
    const uint8_t *end;
} Input;

typedef enum { SCANLINE_DONE, SCANLINE_INCOMPLETE, SCANLINE_CORRUPT } ScanlineStatus;

/* In memory a Radiance scanline is four planes of `width` bytes: R, G, B and E. */

/* Decode one scanline of any kind. `previous` is the scanline before it, or NULL.
 * With `flat`, every four bytes are a pixel, whatever they look like. */
ScanlineStatus radiance_decode(Input *input, uint8_t *scanline, const uint8_t *previous, size_t width,
                               bool flat);

/* The most bytes that radiance_encode writes. */
size_t radiance_bound(size_t width);

/* Encode one scanline and return the end of the output. */
uint8_t *radiance_encode(const uint8_t *scanline, size_t width, uint8_t *output);

/* A PNG row is a filter type followed by `size` bytes, and `above` is the unfiltered row before it. */

/* Undo the row's filter in place. False if the filter type does not exist. */
bool png_unfilter(uint8_t *row, const uint8_t *above, size_t size, size_t pixel_size);

/* Apply the Paeth filter in place. */
void png_filter(uint8_t *row, const uint8_t *above, size_t size, size_t pixel_size);

#endif
