/* The pooling kernel, vectorised by the compiler for AVX2. Nothing here may run before the processor is checked. */
#include <stdlib.h>
#include <string.h>

#include "filters/filters.h"
#include "cpu/x86/processor.h"

#ifdef IS_X86_64
#include "begin_avx2.h"

#include "filters/renders/pool.h"

bool avx2_pool(const Pooling *job) { return pool_cells(job); }

#include "end_avx2.h"
#endif
