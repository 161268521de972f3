/* The resampling kernel, vectorised by the compiler for AVX2. Nothing here may run before the processor is checked. */
#include <math.h>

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

#include "filters/warp.h"

void avx2_warp(const Warp *job) { warp_windows(job); }

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
