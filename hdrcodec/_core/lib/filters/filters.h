/* All that the filters' binding calls. The binding checks the arguments, and no function keeps any state.
 * Samples are float32 in contiguous rows, no side is 0, and a result overlaps no input.
 * A function that returns bool allocates scratch memory, and returns false if there is none. */
#ifndef HDRCODEC_FILTERS_H
#define HDRCODEC_FILTERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/invariants.h"

typedef struct {
    ptrdiff_t height, width;
} Size;

static inline ptrdiff_t clamp_index(ptrdiff_t index, ptrdiff_t count) {
    ASSERT(count > 0);
    return index < 0 ? 0 : index < count ? index : count - 1;
}

/* blend.c, whose radiances and weights are float64. Pixels have 1 or 3 interleaved channels. */

/* Each sample's radiance, and each pixel's weight and level, by tables whose entries span signals from 0 to 1. */
typedef struct {
    ptrdiff_t pixels, channels, entries;
    const float *signals;
    const float *tops; /* the signal that decides each pixel's weight, or NULL for its brightest channel */
    const double *radiances, *weights;
    float peak; /* the signal that clips, at which the level is 1 */
    double *radiance, *weight;
    float *level;
} LookUp;
void look_up(const LookUp *job);

#define MAX_CELL_SIDE 256

/* The sum and the largest sample of each channel in each square of a window. Pixels at the edges repeat to fill it.
 * A source pixel counts in a sum by its area in the square, and in a peak if its centre is there. */
typedef struct {
    Size size, window;
    ptrdiff_t channels, side;
    const double *samples;
    const double *map; /* the 3 x 3 matrix from the window's (x, y, 1) to the source's */
    double *sums, *peaks;
} CellSums;
void sum_cells(const CellSums *job);

/* Add weighted pixels to the two sums of a weighted mean. */
void add_to_mean(ptrdiff_t pixels, ptrdiff_t channels, const double *samples, const double *weights, double *totals,
                 double *total_weights);

/* The sum of each pixel's entries in a table. Codes past its end take the last. */
void sum_entries(ptrdiff_t pixels, ptrdiff_t channels, const uint16_t *codes, const float *table, ptrdiff_t entries,
                 float *sums);

/* convolve.c */

#define MAX_TAPS 128

/* Filter both ways with an even or odd number of symmetric taps. Edge samples repeat. */
typedef struct {
    Size size;      /* of the source */
    ptrdiff_t step; /* 1 keeps the size; 2 halves it, rounding up */
    const float *source, *taps;
    ptrdiff_t tap_count; /* from 1 to MAX_TAPS */
    float *target;
} Convolution;
bool convolve(const Convolution *job);

/* sweep.c */

/* One half-step of the alternating-direction solver, on at least one line from `first` up to `last`.
 * With s the solution of (diagonal + Laplacian of the couplings) s = state along each line, the state
 * becomes s if `gain` is 0, and otherwise source - state + gain * s. */
typedef struct {
    Size size;
    float *state;
    const float *source, *couplings;
    int is_vertical;
    ptrdiff_t first, last;
    float diagonal, gain;
} Sweep;
bool sweep(const Sweep *job);

/* warp.c */

/* Resample `count` windows of a picture with 1 or 3 interleaved channels. Edge samples repeat. */
typedef struct {
    Size size, window;
    ptrdiff_t channels, count;
    const float *source;
    const double *maps; /* for each window, the 3 x 3 matrix from its (x, y, 1) to the source's */
    float *target;
    /* NULL, or for each pixel the largest sample of the four source pixels around it. If it is given, ringing is
     * held to a fifth of their values. */
    float *ceilings;
} Warp;
void warp(const Warp *job, bool portable);

/* wavelet.c */

/* One level of the Haar transform, and its inverse. `bands` is LL (`low`) followed by LH, HL and HH
 * (`details`), each of `size`. `plane` is twice as high and as wide. */
void haar_split(Size size, const float *plane, float *bands);
void haar_join(Size size, const float *low, const float *details, float *plane);
/* The bilateral filter. `spread` is each sample's range deviation, above 0, and `sigma` the spatial one. */
bool bilateral(Size size, const float *plane, const float *spread, int radius, float sigma, float *result);
/* Soft-threshold a subband, given each coefficient's `noise` deviation. Edge samples repeat. */
bool bayes_shrink(Size size, const float *band, const float *noise, float *result);
/* The squared gradient, which is 1 on a step of 1. Edge samples repeat. */
void sobel(Size size, const float *plane, float *result);

/* renders/ */

#define MAX_POOL_PATCH 2
#define MAX_OFFSETS 160

/* Weighted sums of `values` over each pixel's neighbours. A neighbour weighs about exp(-decay * (d - allowance)),
 * and at most 1, where d is the mean over the patch and the channels of the squared difference in `picture` over
 * the sum of the two variances. The inputs have a margin of at least the longest offset plus the patch radius. */
typedef struct {
    Size size; /* of the sums */
    ptrdiff_t margin, channels, value_count, offset_count;
    const float *picture, *variance, *values;
    const int8_t *offsets; /* pairs of down and across */
    int patch;             /* a radius */
    float allowance, decay;
    float *sums;
} Pooling;
bool pool(const Pooling *job, bool portable);

/* nlm/ */

#define MAX_CHANNELS 3
#define MAX_PATCH_RADIUS 6
#define BLOCK 8
#define GROUP_SEARCH 8
/* A block that meets the result may join the group of one a search away, which searches as far again. */
#define GROUP_MARGIN (2 * GROUP_SEARCH + BLOCK)

/* The inputs are (channels, height + 2 margin, width + 2 margin), and the result has no margin. */
typedef struct {
    ptrdiff_t channels, height, width, margin;
    const float *noisy, *variance;
    float *result;
} NoisyPlanes;

/* Non-local means. The margin is at least the search radius plus the largest patch radius. */
typedef struct {
    NoisyPlanes planes;
    const uint8_t *radii; /* per output pixel, from 1 to MAX_PATCH_RADIUS */
    const float *decay;   /* per output pixel, the noise variance over the squared bandwidth */
    int search;
} Averaging;

/* Hard thresholds on sliding DCT blocks. The margin is BLOCK. */
typedef struct {
    NoisyPlanes planes;
    const float *spectrum; /* (channels, BLOCK, BLOCK): each coefficient's noise over `variance` */
} Shrinking;

/* Wiener gains on groups of blocks that are alike in the first channel. The margin is GROUP_MARGIN. */
typedef struct {
    NoisyPlanes planes;
    const float *spectrum; /* as above */
    const float *guide;    /* an earlier estimate, with the margin */
} Grouping;

typedef struct {
    bool (*average)(const Averaging *job);
    bool (*shrink_blocks)(const Shrinking *job);
    bool (*shrink_groups)(const Grouping *job);
} Denoiser;

/* The fastest kernels that this processor runs, or the portable ones. All give the same bits. */
const Denoiser *denoiser(bool portable);

#endif
