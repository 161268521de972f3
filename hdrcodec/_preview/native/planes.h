/* The input and output that the kernels have in common. */
#ifndef HDRCODEC_PLANES_H
#define HDRCODEC_PLANES_H

#include <stddef.h>
#include <stdint.h>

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

#endif
