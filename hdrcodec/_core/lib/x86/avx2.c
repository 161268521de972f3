/* The kernels in AVX2, for the x86-64 processors that have it. */
#include "processor.h"
#include "residual/levels.h"

#ifdef IS_X86_64
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,popcnt"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC push_options
#pragma GCC target("avx2,popcnt")
#endif

#include "lanes.h"

#include "residual/kernels.h"

#if defined(__clang__)
#pragma clang attribute pop
#elif defined(__GNUC__)
#pragma GCC pop_options
#endif

const struct kernels *avx2_kernels(void) { return has_avx2() ? &kernels : NULL; }
#else
const struct kernels *avx2_kernels(void) { return NULL; }
#endif
