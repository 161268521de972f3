/* The weighted sum of the moments of the blocks that share each set. */
#include "levels.h"

void add_moments(const float *moments, size_t blocks, size_t depth, const uint8_t *sets, const float *weights,
                 double *sums) {
    for (size_t block = 0; block < blocks; block++, moments += depth) {
        double *sum = sums + sets[block] * depth, weight = weights[block];
        for (size_t i = 0; i < depth; i++) sum[i] += weight * moments[i];
    }
}
