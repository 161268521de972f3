/* The denoiser's kernels for every processor, and the choice of faster ones. */
#include <stdlib.h>
#include <string.h>

#include "filters/filters.h"
#include "cpu/x86/processor.h"

#include "average.h"
#include "dct.h"
#include "match_blocks.h"
#include "shrink_blocks.h"
#include "shrink_groups.h"

extern const Denoiser avx2_denoiser;

const Denoiser *denoiser(bool portable) {
    static const Denoiser plain = {.average = average, .shrink_blocks = shrink_blocks, .shrink_groups = shrink_groups};
#ifdef IS_X86_64
    if (!portable && has_avx2()) return &avx2_denoiser;
#endif
    (void)portable;
    return &plain;
}
