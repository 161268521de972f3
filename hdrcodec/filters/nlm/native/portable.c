/* The kernels for every processor. */
#include <stdlib.h>
#include <string.h>

#include "jobs.h"

#include "average.h"
#include "shrink.h"

const Kernels *portable_kernels(void)
{
    static const Kernels kernels = {average, shrink};
    return &kernels;
}
