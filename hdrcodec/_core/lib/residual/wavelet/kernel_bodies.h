/* The wavelet coder's kernels, which are compiled once per instruction set. They use the general coder's rANS steps. */
#include "rows.h"
#include "decode.h"

#define WAVELET_DECODING_KERNELS                                                                            \
    .classify = wavelet_classify, .read_row = wavelet_read_row, .take_magnitudes = wavelet_take_magnitudes, \
    .blur = wavelet_blur, .dequantise = wavelet_dequantise, .add_weighted = wavelet_add_weighted,           \
    .lift = wavelet_lift, .weave = wavelet_weave, .unweave = wavelet_unweave,                               \
    .smooth_base = wavelet_smooth_base, .from_colours = wavelet_from_colours,                               \
    .to_levels = wavelet_to_levels, .to_radiance = wavelet_to_radiance

#ifdef HDR_DECODE_ONLY
#define WAVELET_KERNELS WAVELET_DECODING_KERNELS
#else
#include "encoder/write.h"
#define WAVELET_KERNELS                                                                                 \
    WAVELET_DECODING_KERNELS, .quantise = wavelet_quantise, .gather_features = wavelet_gather_features, \
        .tokenize = wavelet_tokenize, .write_row = wavelet_write_row
#endif
