/* Each kernel is written once, and compiled once per instruction set as the table KERNELS. */
#include "common/checksum.h"
#include "cpu/rearrange.h"

#include "base/pixels.h"
#include "base/sequential.h"

#include "residual/fast/predict.h"
#include "residual/fast/shear.h"
#include "residual/fast/decode.h"
#include "residual/general/predict.h"
#include "residual/general/decode.h"
#include "residual/interleave.h"

#ifndef HDR_DECODE_ONLY
#include "residual/encoder/gather.h"
#include "residual/fast/encoder/tokenize.h"
#include "residual/fast/encoder/moments.h"
#include "residual/fast/encoder/write.h"
#include "residual/general/encoder/measure.h"
#include "residual/general/encoder/moments.h"
#include "residual/general/encoder/write.h"
#include "residual/encoder/multiply.h"
#endif

const struct kernels KERNELS = {
    .checksum = checksum,
    .read_sequential = read_sequential,
    .inverse_dct = inverse_dct,
    .upsample = upsample,
    .to_rgb = to_rgb,
    .fast_shear = fast_shear,
    .fast_unshear = fast_unshear,
    .fast_decode = fast_decode,
    .decode = decode,
    .interleave = interleave,
    .join_rgbe = join_rgbe,
#ifndef HDR_DECODE_ONLY
    .pick_plane = pick_plane,
    .fast_identify = fast_identify,
    .fast_moments = fast_moments,
    .fast_scale_moments = fast_scale_moments,
    .fast_tokenize = fast_tokenize,
    .fast_write = fast_write,
    .measure = measure,
    .tokenize = tokenize,
    .write_stream = write_stream,
    .moments = moments,
    .multiply = multiply,
#endif
};
