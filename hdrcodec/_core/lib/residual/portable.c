/* The kernels in plain C, for every processor. */
#include "lanes_portable.h"

#include "kernels.h"

const struct kernels *portable_kernels(void) { return &kernels; }
