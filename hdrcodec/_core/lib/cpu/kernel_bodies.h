/* Each kernel is written once, and compiled once per instruction set as the table KERNELS. */
#include "common/checksum.h"
#include "cpu/rearrange.h"

#include "base/pixels.h"
#include "base/sequential.h"

#include "residual/coders.h"
#include "residual/interleave.h"

#ifndef HDR_DECODE_ONLY
#include "residual/encoder/kernel_bodies.h"
#endif

const struct kernels KERNELS = {
    .checksum = checksum,
    .read_sequential = read_sequential,
    .inverse_dct = inverse_dct,
    .upsample = upsample,
    .to_rgb = to_rgb,
    .interleave = HAS_INTERLEAVE ? interleave : NULL,
    .join_rgbe = join_rgbe,
#ifndef HDR_DECODE_ONLY
    .pick_plane = pick_plane,
    .multiply = multiply,
    .add_weighted = add_weighted,
#endif
    CODER_KERNELS,
};
