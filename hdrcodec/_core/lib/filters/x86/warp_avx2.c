/* The resampling kernel, vectorised by the compiler for AVX2. Nothing here may run before the processor is checked. */
#include <math.h>

#include "filters/filters.h"
#include "cpu/x86/processor.h"

#ifdef IS_X86_64
#include "begin_avx2.h"

#include "filters/warp.h"

void avx2_warp(const Warp *job) { warp_windows(job); }

#include "end_avx2.h"
#endif
