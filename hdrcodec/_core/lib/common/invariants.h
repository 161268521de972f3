/* ASSERT states what the code itself guarantees. It never checks input, which hdr_require does.
 * Only builds that define HDR_DEBUG evaluate it: those for sanitizers and fuzzers. */
#ifndef HDR_INVARIANTS_H
#define HDR_INVARIANTS_H

#ifdef HDR_DEBUG
#undef NDEBUG
#include <assert.h>
#define ASSERT(condition) assert(condition)
#else
#define ASSERT(condition) ((void)sizeof(!(condition)))
#endif

#endif
