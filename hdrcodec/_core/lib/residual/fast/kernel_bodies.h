/* The fast coder's kernels, which are compiled once per instruction set. */
#include "predict.h"
#include "shear.h"
#include "decode.h"

#define FAST_DECODING_KERNELS \
    .positions = fast_positions, .shear = fast_shear, .unshear = fast_unshear, .decode = fast_decode

#ifdef HDR_DECODE_ONLY
#define FAST_KERNELS FAST_DECODING_KERNELS
#else
#include "encoder/tokenize.h"
#include "encoder/moments.h"
#include "encoder/write.h"
#define FAST_KERNELS                                                                                                \
    FAST_DECODING_KERNELS, .identify = fast_identify, .moments = fast_moments, .scale_moments = fast_scale_moments, \
        .tokenize = fast_tokenize, .write = fast_write
#endif
