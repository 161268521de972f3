/* The kernels in AVX2. Nothing here may run before the processor has been checked. */
#include "kernels.h"
#include "processor.h"

#ifdef IS_X86_64
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,popcnt,bmi,bmi2"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,popcnt,bmi,bmi2")
#endif

#include "lanes.h"
#include "vectors.h"
#define KERNELS hdr_avx2_kernels
#include "cpu/kernel_bodies.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
