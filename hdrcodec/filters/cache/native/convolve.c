/* Separable symmetric filtering, for the Gaussian windows and the bicubic pyramid. */
#include <string.h>

#include "kernels.h"

static ptrdiff_t clamp(ptrdiff_t index, ptrdiff_t count)
{
    return index < 0 ? 0 : index < count ? index : count - 1;
}

static void add_pair(float *restrict sums, const float *one, const float *other, float tap, ptrdiff_t count)
{
    for (ptrdiff_t x = 0; x < count; x++)
        sums[x] += tap * (one[x] + other[x]);
}

/* The middle tap of an odd filter is paired with itself, so it counts half each time. */
static float paired_tap(const Convolution *job, ptrdiff_t index)
{
    return job->taps[index] * (2 * index + 1 == job->tap_count ? 0.5f : 1.0f);
}

static void filter_down(const Convolution *job, ptrdiff_t top, float *sums)
{
    const Plane *source = &job->source;
    memset(sums, 0, (size_t)source->width * sizeof(float));
    for (ptrdiff_t near = 0, far = job->tap_count - 1; near <= far; near++, far--)
        add_pair(sums, source->samples + clamp(top + near, source->height) * source->width,
                 source->samples + clamp(top + far, source->height) * source->width, paired_tap(job, near),
                 source->width);
}

static void filter_across(const Convolution *job, const float *padded, float *sums)
{
    memset(sums, 0, (size_t)job->source.width * sizeof(float));
    for (ptrdiff_t near = 0, far = job->tap_count - 1; near <= far; near++, far--)
        add_pair(sums, padded + near, padded + far, paired_tap(job, near), job->source.width);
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
    for (ptrdiff_t y = 0; y < job->target.height; y++) {
        float *target = job->target.samples + y * job->target.width;
        filter_down(job, y * job->step - reach, row);
        repeat_edges(row, width, job->tap_count);
        filter_across(job, row - reach, job->step == 1 ? target : undecimated);
        if (job->step == 2)
            for (ptrdiff_t x = 0; x < job->target.width; x++)
                target[x] = undecimated[2 * x];
    }
}
