/* The per-sample loops of contrast enhancement. None of them allocates. */
#ifndef HDRCODEC_CACHE_KERNELS_H
#define HDRCODEC_CACHE_KERNELS_H

#include <stddef.h>

#define MAX_TAPS 128

/* Contiguous rows of float32 samples, with no side 0. */
typedef struct {
    float *samples;
    ptrdiff_t height, width;
} Plane;

/* A separable filter with an even or odd number of symmetric taps. Edge samples repeat. */
typedef struct {
    Plane source, target;
    const float *taps;
    ptrdiff_t tap_count;
    ptrdiff_t step; /* 1 keeps the size; 2 halves it, rounding up */
} Convolution;

/* One half-step of the alternating-direction solver, on the lines from `first` up to `last`.
 * With s the solution of (diagonal + Laplacian of the couplings) s = state along each line, the state
 * becomes s if `gain` is 0, and otherwise source - state + gain * s. */
typedef struct {
    Plane state, source, couplings;
    int is_vertical;
    ptrdiff_t first, last;
    float diagonal, gain;
} Sweep;

/* The scratch sizes are counts of floats. */
size_t convolve_scratch(const Convolution *job);
void convolve(const Convolution *job, float *scratch);

size_t sweep_scratch(const Sweep *job);
void sweep(const Sweep *job, float *scratch);

#endif
