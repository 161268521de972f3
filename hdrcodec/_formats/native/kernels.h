/* The per-sample loops of the file formats. None of them touches Python or keeps any state. */
#ifndef HDRCODEC_FORMAT_KERNELS_H
#define HDRCODEC_FORMAT_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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
