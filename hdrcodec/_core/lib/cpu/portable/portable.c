/* The kernels in plain C, for every processor. */
#include "kernels.h"

#include "halves.h"
#include "cpu/vectors.h"
#include "lanes.h"
#define KERNELS hdr_portable_kernels
#include "cpu/kernel_bodies.h"
