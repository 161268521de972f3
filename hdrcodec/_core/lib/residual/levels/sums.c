/* The loops of the weights' fit that NumPy has no one call for. */
#include <math.h>

#include "levels.h"

/* The weighted sum of the moments of the blocks that share each set. */
void add_moments(const float *moments, size_t blocks, size_t depth, const uint8_t *sets, const float *weights,
                 double *sums) {
    for (size_t block = 0; block < blocks; block++, moments += depth) {
        double *sum = sums + sets[block] * depth, weight = weights[block];
        for (size_t i = 0; i < depth; i++) sum[i] += weight * moments[i];
    }
}

/* From the last weight to the first, each rounding error is handed to the others by the Cholesky `factor`. */
void round_weights(const double *weights, const double *factor, size_t taps, double *rounded) {
    memcpy(rounded, weights, taps * sizeof *rounded);
    for (size_t tap = taps; tap--;) {
        const double *row = factor + tap * taps;
        rounded[tap] = rint(rounded[tap]);
        for (size_t i = 0; i < tap; i++) rounded[i] += row[i] / factor[i * taps + i] * (weights[tap] - rounded[tap]);
    }
}
