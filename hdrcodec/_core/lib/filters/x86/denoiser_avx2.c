/* The denoiser's kernels, vectorised by the compiler for AVX2. MSVC has no pragma for that: it needs
 * /arch:AVX2 on this file alone, so nothing here may run before the processor has been checked. */
#include <stdlib.h>
#include <string.h>

#include "filters/filters.h"
#include "cpu/x86/processor.h"

#ifdef IS_X86_64
#include "begin_avx2.h"

#include "filters/nlm/average.h"
#include "filters/nlm/dct.h"
#include "filters/nlm/match_blocks.h"
#include "filters/nlm/shrink_blocks.h"
#include "filters/nlm/shrink_groups.h"

#include "end_avx2.h"

const Denoiser avx2_denoiser = {.average = average, .shrink_blocks = shrink_blocks, .shrink_groups = shrink_groups};
#endif
