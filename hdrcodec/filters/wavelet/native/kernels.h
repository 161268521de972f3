/* The per-sample loops of wavelet tone mapping. Planes are contiguous; borders repeat the outer sample. */
#ifndef WAVELET_KERNELS_H
#define WAVELET_KERNELS_H

#include <stddef.h>

typedef struct {
    ptrdiff_t height, width;
} Size;

static inline ptrdiff_t clamp_index(ptrdiff_t index, ptrdiff_t count)
{
    return index < 0 ? 0 : index < count ? index : count - 1;
}

/* `bands` holds LL, LH, HL and HH, each of `size`; `plane` is twice as high and as wide. */
void haar_split(Size size, const float *plane, float *bands);
void haar_join(Size size, const float *low, const float *details, float *plane);

/* In the rest all planes are of `size`, and `scratch` holds one row and two more samples. */
void bilateral(Size size, const float *plane, const float *spread, int radius, float sigma, float *scratch,
               float *result);
void shrink(Size size, const float *band, const float *noise, float *scratch, float *result);
void sobel(Size size, const float *plane, float *result);

#endif
