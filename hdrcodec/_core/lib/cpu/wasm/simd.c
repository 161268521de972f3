/* The decoder's kernels in WebAssembly's SIMD. */
#include "kernels.h"

#ifdef IS_WASM_SIMD
#include <wasm_simd128.h>

#include "halves.h"
#include "cpu/vectors.h"
#include "lanes.h"
#define KERNELS hdr_wasm_kernels
#include "cpu/kernel_bodies.h"
#endif
