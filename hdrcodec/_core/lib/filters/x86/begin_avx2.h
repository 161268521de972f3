/* The functions from here to end_avx2.h are compiled for AVX2. */
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2")
#else
#pragma fp_contract(off)
#endif
