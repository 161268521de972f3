/* The kernels that exist once per instruction set. Each is explained where it is defined. */
#ifndef HDR_KERNELS_H
#define HDR_KERNELS_H

#include "base/jpeg.h"
#include "residual/coders.h"

#if (defined(__aarch64__) && defined(__AARCH64EL__)) || defined(_M_ARM64)
#define IS_ARM_64
#elif defined(__wasm_simd128__) && defined(HDR_DECODE_ONLY)
#define IS_WASM_SIMD
#endif

/* JavaScript asks for planes only, so its module does without the kernel that interleaves them. */
#ifdef IS_WASM_SIMD
enum { HAS_INTERLEAVE = false };
#else
enum { HAS_INTERLEAVE = true };
#endif

struct kernels {
    uint32_t (*checksum)(uint32_t crc, const uint8_t *bytes, size_t size);

    enum fault (*read_sequential)(const struct scan *, struct interval *, int row, int column, int count);
    void (*inverse_dct)(const int16_t *blocks, int count, const uint16_t *steps, uint16_t *rows, size_t pitch);
    void (*upsample)(const struct upsampling *, uint16_t *sums, uint16_t *row);
    void (*to_rgb)(const uint16_t *const rows[3], int components, int width, uint8_t *pixels);

    void (*interleave)(const void *const *planes, int count, int item_size, size_t width, void *pixels);
    void (*join_rgbe)(const uint16_t *peak, const uint32_t *red, const uint32_t *blue, size_t count, uint8_t *planes);

    void (*pick_plane)(const void *samples, size_t step, size_t item_size, size_t width, void *row);
    void (*multiply)(const float *const rows[LANES], const uint16_t *places, size_t count, const float *matrix,
                     size_t columns, float *out);
    void (*add_weighted)(const float *values, size_t count, double weight, double *sums);

    CODER_KERNEL_MEMBERS
};

extern const struct kernels hdr_portable_kernels, hdr_avx2_kernels, hdr_neon_kernels, hdr_wasm_kernels;

#endif
