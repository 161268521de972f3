/* The kernels in NEON, which every 64-bit ARM processor has. The compiler vectorises the 32-bit lanes. */
#include "kernels.h"

#ifdef IS_ARM_64
#include <arm_neon.h>

#include "halves.h"
#include "cpu/vectors.h"
#include "cpu/portable/lanes.h"
#define KERNELS hdr_neon_kernels
#include "cpu/kernel_bodies.h"
#endif
