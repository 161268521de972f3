/* Resampling through projective maps, with the six-tap cubic of Keys (1981). */
#include <math.h>

#include "filters/filters.h"

#define TAPS 6
#define BEFORE 2 /* taps ahead of the sample at or before the position */
#define OVERSHOOT 0.2f

/* The index of the first tap, and the weights. A position outside the source, or NaN, moves to its edge. */
static inline ptrdiff_t place_taps(double position, ptrdiff_t count, float *weights) {
    static const float cubic[TAPS] = {1, -7, 16, -16, 7, -1}, square[TAPS] = {-2, 15, -28, 20, -6, 1};
    static const float linear[TAPS] = {1, -8, 0, 8, -1, 0}, constant[TAPS] = {0, 0, 12, 0, 0, 0};
    const double last = (double)(count - 1), inside = position > 0 ? (position < last ? position : last) : 0;
    const ptrdiff_t whole = (ptrdiff_t)inside;
    ASSERT(whole >= 0 && whole < count);
    const float t = (float)(inside - (double)whole);
    for (int tap = 0; tap < TAPS; tap++)
        weights[tap] = (((cubic[tap] * t + square[tap]) * t + linear[tap]) * t + constant[tap]) * (1.0f / 12);
    return whole - BEFORE;
}

/* Copies the pixels under the taps where some lie outside the source. */
static void gather(const Warp *job, ptrdiff_t top, ptrdiff_t left, float *block) {
    for (int y = 0; y < TAPS; y++)
        for (int x = 0; x < TAPS; x++) {
            const ptrdiff_t row = clamp_index(top + y, job->size.height);
            const ptrdiff_t column = clamp_index(left + x, job->size.width);
            const float *pixel = job->source + (row * job->size.width + column) * job->channels;
            for (int channel = 0; channel < job->channels; channel++) *block++ = pixel[channel];
        }
}

static inline void interpolate(const float *block, ptrdiff_t stride, int channels, const float *down,
                               const float *across, float *restrict pixel) {
    float columns[TAPS * 3];
    for (int i = 0; i < TAPS * channels; i++)
        columns[i] = down[0] * block[i] + down[1] * block[stride + i] + down[2] * block[2 * stride + i] +
                     down[3] * block[3 * stride + i] + down[4] * block[4 * stride + i] +
                     down[5] * block[5 * stride + i];
    for (int channel = 0; channel < channels; channel++) {
        float sum = 0;
        for (int x = 0; x < TAPS; x++) sum += across[x] * columns[x * channels + channel];
        pixel[channel] = sum;
    }
}

static inline float lesser(float a, float b) { return a < b ? a : b; }
static inline float greater(float a, float b) { return a > b ? a : b; }

/* Limits ringing to near the range of the four pixels around, and returns their largest sample. NaN stays. */
static inline float limit_ringing(const float *above, const float *below, int channels, float *restrict pixel) {
    float ceiling = -INFINITY;
    for (int channel = 0; channel < channels; channel++) {
        const float a = above[channel], b = above[channels + channel];
        const float c = below[channel], d = below[channels + channel];
        const float low = lesser(lesser(a, b), lesser(c, d)), high = greater(greater(a, b), greater(c, d));
        pixel[channel] = lesser(high + OVERSHOOT * fabsf(high), greater(low - OVERSHOOT * fabsf(low), pixel[channel]));
        ceiling = greater(ceiling, high);
    }
    return ceiling;
}

static inline void warp_row(const Warp *job, int channels, const double *map, double y, ptrdiff_t start) {
    for (ptrdiff_t x = 0; x < job->window.width; x++) {
        const double scale = 1 / (map[6] * (double)x + map[7] * y + map[8]);
        float down[TAPS], across[TAPS], copy[TAPS * TAPS * 3], *pixel = job->target + (start + x) * channels;
        const ptrdiff_t left = place_taps((map[0] * (double)x + map[1] * y + map[2]) * scale, job->size.width, across);
        const ptrdiff_t top = place_taps((map[3] * (double)x + map[4] * y + map[5]) * scale, job->size.height, down);
        const bool is_inside =
            left >= 0 && top >= 0 && left + TAPS <= job->size.width && top + TAPS <= job->size.height;
        if (!is_inside) gather(job, top, left, copy);
        const ptrdiff_t stride = (is_inside ? job->size.width : TAPS) * channels;
        const float *block = is_inside ? job->source + top * stride + left * channels : copy;
        interpolate(block, stride, channels, down, across, pixel);
        const float *nearest = block + BEFORE * (stride + channels);
        if (job->ceilings) job->ceilings[start + x] = limit_ringing(nearest, nearest + stride, channels, pixel);
    }
}

void warp(const Warp *job) {
    ASSERT(job->channels == 1 || job->channels == 3);
    for (ptrdiff_t index = 0; index < job->count; index++)
        for (ptrdiff_t y = 0; y < job->window.height; y++) {
            const ptrdiff_t start = (index * job->window.height + y) * job->window.width;
            if (job->channels == 1) warp_row(job, 1, job->maps + 9 * index, (double)y, start);
            else warp_row(job, 3, job->maps + 9 * index, (double)y, start);
        }
}
