/* The denoiser's kernels, vectorised by the compiler for AVX2. MSVC has no pragma for that: it needs
 * /arch:AVX2 on this file alone, so nothing here may run before the processor has been checked. */
#include <stdlib.h>
#include <string.h>

#include "filters/filters.h"
#include "cpu/x86/processor.h"

#ifdef IS_X86_64
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2")
#else
#pragma fp_contract(off)
#endif

#include "filters/nlm/average.h"
#include "filters/nlm/dct.h"
#include "filters/nlm/match_blocks.h"
#include "filters/nlm/shrink_blocks.h"
#include "filters/nlm/shrink_groups.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif

const Denoiser avx2_denoiser = {.average = average, .shrink_blocks = shrink_blocks, .shrink_groups = shrink_groups};
#endif
