/* What the kernels are given. Each input has a margin around the output, so no kernel meets an edge. */
#ifndef HDRCODEC_NLM_JOBS_H
#define HDRCODEC_NLM_JOBS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_CHANNELS 3
#define MAX_PATCH_RADIUS 6
#define BLOCK 8
#define BLOCK_STEP 2

/* The inputs are (channels, height + 2 margin, width + 2 margin), and the result has no margin. */
typedef struct {
    ptrdiff_t channels, height, width, margin;
    const float *noisy, *variance;
    float *result;
} Planes;

/* Non-local means. The margin is at least the search radius plus the largest patch radius. */
typedef struct {
    Planes planes;
    const uint8_t *radii; /* per output pixel, from 1 to MAX_PATCH_RADIUS */
    const float *decay;   /* per output pixel, the noise variance over the squared bandwidth */
    int search;
} Averaging;

/* Shrinkage of sliding DCT blocks. The margin is BLOCK. */
typedef struct {
    Planes planes;
    const float *guide;    /* an earlier estimate for Wiener gains, or NULL for hard thresholds */
    const float *spectrum; /* (channels, BLOCK, BLOCK): each coefficient's noise over `variance` */
} Shrinking;

/* Each returns false when it runs out of memory. All sets of kernels give the same bits. */
typedef struct {
    bool (*average)(const Averaging *job);
    bool (*shrink)(const Shrinking *job);
} Kernels;

const Kernels *portable_kernels(void);

/* NULL on a processor without AVX2. */
const Kernels *avx2_kernels(void);

#endif
