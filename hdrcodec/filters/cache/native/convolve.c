/* Separable symmetric filtering, for the Gaussian windows and the bicubic pyramid. */
#include "kernels.h"

#define RUN 16

static ptrdiff_t clamp(ptrdiff_t index, ptrdiff_t count)
{
    return index < 0 ? 0 : index < count ? index : count - 1;
}

/* Sums a run short enough to stay in registers. The middle line of an odd filter has no partner. */
static inline void weigh_run(const Convolution *job, const float *const *lines, ptrdiff_t left, int count,
                             float *restrict target)
{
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
static void weigh(const Convolution *job, const float *const *lines, float *target)
{
    const ptrdiff_t width = job->source.width;
    ptrdiff_t left = 0;
    for (; left + RUN <= width; left += RUN)
        weigh_run(job, lines, left, RUN, target);
    weigh_run(job, lines, left, (int)(width - left), target);
}

static void repeat_edges(float *row, ptrdiff_t width, ptrdiff_t margin)
{
    for (ptrdiff_t x = 0; x < margin; x++) {
        row[-1 - x] = row[0];
        row[width + x] = row[width - 1];
    }
}

size_t convolve_scratch(const Convolution *job)
{
    return 2 * (size_t)(job->source.width + job->tap_count);
}

void convolve(const Convolution *job, float *scratch)
{
    const ptrdiff_t width = job->source.width, reach = (job->tap_count - 1) / 2;
    float *row = scratch + job->tap_count, *undecimated = row + width + job->tap_count;
    const float *rows[MAX_TAPS], *shifted[MAX_TAPS];
    for (ptrdiff_t tap = 0; tap < job->tap_count; tap++)
        shifted[tap] = row - reach + tap;
    for (ptrdiff_t y = 0; y < job->target.height; y++) {
        float *target = job->target.samples + y * job->target.width;
        for (ptrdiff_t tap = 0; tap < job->tap_count; tap++)
            rows[tap] = job->source.samples + clamp(y * job->step - reach + tap, job->source.height) * width;
        weigh(job, rows, row);
        repeat_edges(row, width, job->tap_count);
        weigh(job, shifted, job->step == 1 ? target : undecimated);
        if (job->step == 2)
            for (ptrdiff_t x = 0; x < job->target.width; x++)
                target[x] = undecimated[2 * x];
    }
}
