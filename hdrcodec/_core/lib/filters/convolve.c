/* Separable symmetric filtering, for every blur and image pyramid. */
#include <stdlib.h>

#include "filters/filters.h"

#define RUN 16

/* Sums a run short enough to stay in registers. Symmetric taps pair up, but for the middle one. */
static inline void weigh_run(const Convolution *job, const float *const *lines, ptrdiff_t left, int count,
                             float *restrict target) {
    ASSERT(count <= RUN && left + count <= job->size.width);
    float sums[RUN] = {0};
    ptrdiff_t near = 0, far = job->tap_count - 1;
    for (; near < far; near++, far--) {
        const float tap = job->taps[near], *one = lines[near] + left, *other = lines[far] + left;
        for (int x = 0; x < count; x++)
            sums[x] += tap * (one[x] + other[x]);
    }
    const float tap = near == far ? job->taps[near] : 0, *middle = lines[near] + left;
    for (int x = 0; x < count; x++)
        target[left + x] = sums[x] + tap * middle[x];
}

/* The sum of one line per tap, each times its tap. */
static void weigh(const Convolution *job, const float *const *lines, float *target) {
    const ptrdiff_t width = job->size.width;
    ptrdiff_t left = 0;
    for (; left + RUN <= width; left += RUN)
        weigh_run(job, lines, left, RUN, target);
    weigh_run(job, lines, left, (int)(width - left), target);
}

static void repeat_edges(float *row, ptrdiff_t width, ptrdiff_t margin) {
    for (ptrdiff_t x = 0; x < margin; x++) {
        row[-1 - x] = row[0];
        row[width + x] = row[width - 1];
    }
}

bool convolve(const Convolution *job) {
    ASSERT(job->tap_count >= 1 && job->tap_count <= MAX_TAPS);
    ASSERT(job->step == 1 || job->step == 2);
    const ptrdiff_t width = job->size.width, reach = (job->tap_count - 1) / 2;
    const ptrdiff_t target_width = (width + job->step - 1) / job->step;
    float *scratch = malloc(2 * (size_t)(width + job->tap_count) * sizeof(float));
    if (!scratch) return false;
    float *row = scratch + job->tap_count, *undecimated = row + width + job->tap_count;
    const float *rows[MAX_TAPS], *shifted[MAX_TAPS];
    for (ptrdiff_t tap = 0; tap < job->tap_count; tap++)
        shifted[tap] = row - reach + tap;
    for (ptrdiff_t y = 0; y * job->step < job->size.height; y++) {
        float *target = job->target + y * target_width;
        for (ptrdiff_t tap = 0; tap < job->tap_count; tap++)
            rows[tap] = job->source + clamp_index(y * job->step - reach + tap, job->size.height) * width;
        weigh(job, rows, row);
        repeat_edges(row, width, job->tap_count);
        weigh(job, shifted, job->step == 1 ? target : undecimated);
        if (job->step == 2)
            for (ptrdiff_t x = 0; x < target_width; x++)
                target[x] = undecimated[2 * x];
    }
    free(scratch);
    return true;
}
