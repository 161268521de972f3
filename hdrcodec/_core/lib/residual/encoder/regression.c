/* Least squares: solves for the weights from summed second moments. */
#include <math.h>

#include "fitting.h"

#define SCALE_RIDGE (200 * UNIT_ERROR)
#define LARGEST_WEIGHT 0x1p20
enum { MAX_MOMENTS = (MAX_FITTED_TAPS / 4 + 1) * (MAX_FITTED_TAPS / 4 + 2) * LANES };

/* The lower triangle L, where L * transpose(L) is the left side of the normal equations. */
typedef double Factor[MAX_FITTED_TAPS][MAX_FITTED_TAPS];

/* Taps whose bit is set in `pinned` get weights of about zero. */
static void factorize(const double *sums, int taps, double ridge, uint32_t pinned, Factor factor) {
    for (int column = 0; column < taps; column++)
        for (int row = column; row < taps; row++) {
            double rest = sums[moment_place(row, column)];
            if (row == column) rest = (rest + ridge) * (pinned >> row & 1 ? 1e9 : 1);
            for (int i = 0; i < column; i++) rest -= factor[row][i] * factor[column][i];
            /* Only the rounding of the moments can take a pivot below the ridge. */
            factor[row][column] = row == column ? sqrt(fmax(rest, ridge)) : rest / factor[column][column];
        }
}

static void solve(const double *sums, int taps, const double *prior, double ridge, uint32_t pinned, Factor factor,
                  double *weights) {
    factorize(sums, taps, ridge, pinned, factor);
    for (int tap = 0; tap < taps; tap++) {
        double rest = sums[moment_place(taps, tap)] + ridge * prior[tap];
        for (int i = 0; i < tap; i++) rest -= factor[tap][i] * weights[i];
        weights[tap] = rest / factor[tap][tap];
    }
    for (int tap = taps; tap--;) {
        weights[tap] /= factor[tap][tap];
        for (int i = 0; i < tap; i++) weights[i] -= factor[tap][i] * weights[tap];
    }
}

void solve_real(const double *sums, int taps, const double *prior, double ridge, double *weights) {
    Factor factor;
    solve(sums, taps, prior, ridge, 0, factor, weights);
}

/* From the last weight to the first, each rounding error is handed to those that are not yet rounded. */
void solve_rounded(const double *sums, int taps, const double *prior, double ridge, int32_t *weights) {
    Factor factor;
    double best[MAX_FITTED_TAPS], moved[MAX_FITTED_TAPS] = {0};
    solve(sums, taps, prior, ridge, 0, factor, best);
    for (int tap = taps; tap--;) {
        const double exact = best[tap] * WEIGHT_ONE, rounded = rint(exact + moved[tap]);
        for (int i = 0; i < tap; i++) moved[i] += factor[tap][i] / factor[i][i] * (exact - rounded);
        weights[tap] = (int32_t)fmin(fmax(rounded, -LARGEST_WEIGHT), LARGEST_WEIGHT);
    }
}

/* Negative weights are pinned to zero, and the rest found again. */
static void solve_positive(const double *sums, int taps, const double *prior, double ridge, double *weights) {
    Factor factor;
    uint32_t pinned = 0, negative = 1;
    for (int attempt = 0; attempt < 4 && negative; attempt++) {
        solve(sums, taps, prior, ridge, pinned, factor, weights);
        negative = 0;
        for (int tap = 0; tap < taps; tap++) negative |= (uint32_t)(weights[tap] < -1e-4) << tap;
        pinned |= negative;
    }
    for (int tap = 0; tap < taps; tap++) weights[tap] = fmin(fmax(weights[tap], 0), LARGEST_WEIGHT);
}

/* Of the blocks in one set, or of all if there are no `sets`. */
static void sum_moments(const struct blocks *blocks, const uint8_t *sets, int set, double sums[MAX_MOMENTS]) {
    memset(sums, 0, MAX_MOMENTS * sizeof *sums);
    const size_t depth = moment_count(blocks->taps);
    for (size_t block = 0; block < blocks->count; block++) {
        const float *moments = moments_of(blocks, block);
        if (!sets || sets[block] == set) for (size_t i = 0; i < depth; i++) sums[i] += moments[i];
    }
}

void fit_single(const struct blocks *blocks, int32_t *weights) {
    double sums[MAX_MOMENTS], zeros[MAX_FITTED_TAPS] = {0};
    sum_moments(blocks, NULL, 0, sums);
    solve_rounded(sums, blocks->taps, zeros, RIDGE / 8, weights);
}

void fit_scale(const struct blocks *blocks, const uint8_t *sets, int count, const double *first, double *weights) {
    double sums[MAX_MOMENTS], shared[MAX_FITTED_TAPS];
    sum_moments(blocks, NULL, 0, sums);
    solve_positive(sums, blocks->taps, first, SCALE_RIDGE / 8, count == 1 ? weights : shared);
    for (int set = 0; count > 1 && set < count; set++) {
        sum_moments(blocks, sets, set, sums);
        solve_positive(sums, blocks->taps, shared, SCALE_RIDGE, weights + set * blocks->taps);
    }
}
