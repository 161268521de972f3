/* The pooling kernel for every processor, and the choice of a faster one. */
#include <stdlib.h>
#include <string.h>

#include "filters/filters.h"
#include "cpu/x86/processor.h"

#include "pool.h"

bool avx2_pool(const Pooling *job);

bool pool(const Pooling *job, bool portable) {
#ifdef IS_X86_64
    if (!portable && has_avx2()) return avx2_pool(job);
#endif
    (void)portable;
    return pool_cells(job);
}
