/* The kernels in AVX2, for the x86-64 processors that have it. */
#include "codec.h"

#if defined(__x86_64__) || defined(_M_X64)
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,popcnt"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC push_options
#pragma GCC target("avx2,popcnt")
#endif

#include "lanes_avx2.h"

#include "kernels.h"

#if defined(__clang__)
#pragma clang attribute pop
#elif defined(__GNUC__)
#pragma GCC pop_options
#endif

#if defined(_MSC_VER)
#include <intrin.h>
static bool has_avx2(void) {
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    bool registers_saved = (basic[2] >> 27 & 1) && (_xgetbv(0) & 6) == 6;
    return registers_saved && (extended[1] >> 5 & 1);
}
#else
static bool has_avx2(void) { return __builtin_cpu_supports("avx2"); }
#endif

const struct kernels *avx2_kernels(void) { return has_avx2() ? &kernels : NULL; }
#else
const struct kernels *avx2_kernels(void) { return NULL; }
#endif
