/* Chooses the resampling kernel for this processor. Both give the same bits. */
#include <math.h>

#include "filters/filters.h"
#include "cpu/x86/processor.h"

#include "warp.h"

void avx2_warp(const Warp *job);

void warp(const Warp *job, bool portable) {
#ifdef IS_X86_64
    if (!portable && has_avx2()) {
        avx2_warp(job);
        return;
    }
#endif
    (void)portable;
    warp_windows(job);
}
