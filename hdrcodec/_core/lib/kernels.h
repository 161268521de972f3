/* The kernels that exist once per instruction set. Each is explained where kernel_bodies.h includes it. */
#ifndef HDR_KERNELS_H
#define HDR_KERNELS_H

#include "base/jpeg.h"
#include "residual/fast/fast.h"
#include "residual/general/general.h"

#if (defined(__aarch64__) && defined(__AARCH64EL__)) || defined(_M_ARM64)
#define IS_ARM_64
#elif defined(__wasm_simd128__) && defined(HDR_DECODE_ONLY)
#define IS_WASM_SIMD
#endif

struct kernels {
    uint32_t (*checksum)(uint32_t crc, const uint8_t *bytes, size_t size);

    enum fault (*read_sequential)(const struct scan *, struct interval *, int row, int column, int count);
    void (*inverse_dct)(const int16_t *blocks, int count, const uint16_t *steps, uint16_t *rows, size_t pitch);
    void (*upsample)(const struct upsampling *, uint16_t *sums, uint16_t *row);
    void (*to_rgb)(const uint16_t *const rows[3], int components, int width, uint8_t *pixels);

    void (*fast_shear)(const struct geometry *, const struct fast_source *, uint16_t *rows, uint16_t *plane);
    void (*fast_unshear)(const struct geometry *, const uint16_t *plane, uint16_t *raster);
    bool (*fast_decode)(const struct fast_model *, const struct fast_strip *, const struct fast_tables *, struct bytes);
    bool (*decode)(const struct model *, const struct strip *, const struct stream *);
    void (*interleave)(const void *const *planes, int count, int item_size, size_t width, void *pixels);
    void (*join_rgbe)(const uint16_t *peak, const uint32_t *red, const uint32_t *blue, size_t count, uint8_t *planes);

    void (*pick_plane)(const void *samples, size_t step, size_t item_size, size_t width, void *row);
    void (*fast_identify)(const struct fast_model *, const struct fast_strip *, const uint16_t *members_by_id);
    void (*fast_moments)(const struct fast_model *, const struct fast_strip *, uint32_t block, int spacing, float *out);
    void (*fast_scale_moments)(const struct fast_model *, const struct fast_strip *, int start, int stop, float *sums);
    void (*fast_tokenize)(const struct fast_model *, const struct fast_strip *, uint16_t *symbols, uint32_t *counts);
    uint8_t *(*fast_write)(const struct geometry *, const uint16_t *symbols, const uint16_t *residuals,
                           const struct fast_codings *, uint8_t *end);
    void (*measure)(const struct model *, const struct strip *, int start, int stop);
    void (*tokenize)(const struct model *, const struct strip *, const struct tokens *);
    size_t (*write_stream)(const struct geometry *, const struct tokens *, const uint32_t *intervals, uint8_t *end);
    void (*moments)(const struct model *, const struct strip *, bool of_scale, int spacing, const uint32_t *blocks,
                    size_t count, float *out);
    void (*multiply)(const float *const *left, size_t rows, const float *right, size_t columns, size_t depth,
                     float *out);
};

extern const struct kernels hdr_portable_kernels, hdr_avx2_kernels, hdr_neon_kernels, hdr_wasm_kernels;

#endif
