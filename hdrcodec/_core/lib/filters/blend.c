/* The per-sample loops of a merge: signals to radiance by table, the sums of cells, and weighted means. */
#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "filters/filters.h"

/* The nearest entry of a table. NaN gives the first. */
static inline int32_t entry_of(float signal, float last) {
    const float place = signal * last + 0.5f, below = place > last ? last : place;
    return (int32_t)(below > 0 ? below : 0);
}

static inline void look_up_pixels(LookUp job, ptrdiff_t channels) {
    enum { RUN = 128 };
    const float last = (float)(job.entries - 1), per_entry = 1 / (last * job.peak);
    for (ptrdiff_t start = 0; start < job.pixels; start += RUN) {
        const ptrdiff_t count = job.pixels - start < RUN ? job.pixels - start : RUN;
        const float *signals = job.signals + start * channels;
        double *radiance = job.radiance + start * channels;
        int32_t entries[RUN * 3], tops[RUN];
        for (ptrdiff_t i = 0; i < count * channels; i++)
            entries[i] = entry_of(signals[i] < job.peak ? signals[i] : job.peak, last);
        if (job.tops)
            for (ptrdiff_t x = 0; x < count; x++) tops[x] = entry_of(job.tops[start + x], last);
        for (ptrdiff_t x = 0; x < count; x++) {
            int32_t brightest = 0;
            for (ptrdiff_t channel = 0; channel < channels; channel++) {
                const int32_t entry = entries[x * channels + channel];
                radiance[x * channels + channel] = job.radiances[entry];
                brightest = entry > brightest ? entry : brightest;
            }
            if (!job.tops) tops[x] = brightest;
            job.weight[start + x] = job.weights[tops[x]];
        }
        for (ptrdiff_t x = 0; x < count; x++) job.level[start + x] = (float)tops[x] * per_entry;
    }
}

void look_up(const LookUp *job) {
    ASSERT(job->channels == 1 || job->channels == 3);
    if (job->channels == 1) look_up_pixels(*job, 1);
    else look_up_pixels(*job, 3);
}

/* The sum and the largest sample of each column, in the `side` rows from `top`. */
static void gather_columns(const CellSums *job, ptrdiff_t top, double *restrict sums, double *restrict peaks) {
    const ptrdiff_t length = job->size.width * job->channels;
    memcpy(sums, job->samples + top * length, (size_t)length * sizeof *sums);
    memcpy(peaks, sums, (size_t)length * sizeof *peaks);
    for (ptrdiff_t y = top + 1; y < top + job->side; y++) {
        const double *row = job->samples + clamp_index(y, job->size.height) * length;
        for (ptrdiff_t i = 0; i < length; i++) {
            sums[i] += row[i];
            peaks[i] = row[i] > peaks[i] ? row[i] : peaks[i];
        }
    }
}

bool sum_cells(const CellSums *job) {
    const ptrdiff_t length = job->size.width * job->channels;
    double *sums = malloc(2 * (size_t)length * sizeof *sums);
    if (!sums) return false;
    double *peaks = sums + length;
    ptrdiff_t cell = 0;
    for (ptrdiff_t top = 0; top < job->size.height; top += job->side) {
        gather_columns(job, top, sums, peaks);
        for (ptrdiff_t left = 0; left < job->size.width; left += job->side)
            for (ptrdiff_t channel = 0; channel < job->channels; channel++, cell++) {
                double sum = 0, peak = -DBL_MAX;
                for (ptrdiff_t x = left; x < left + job->side; x++) {
                    const ptrdiff_t i = clamp_index(x, job->size.width) * job->channels + channel;
                    sum += sums[i];
                    peak = peaks[i] > peak ? peaks[i] : peak;
                }
                job->sums[cell] = sum;
                job->peaks[cell] = peak;
            }
    }
    free(sums);
    return true;
}

void add_to_mean(ptrdiff_t pixels, ptrdiff_t channels, const double *samples, const double *weights,
                 double *restrict totals, double *restrict total_weights) {
    ASSERT(channels == 1 || channels == 3);
    for (ptrdiff_t x = 0; x < pixels; x++) total_weights[x] += weights[x];
    if (channels == 1)
        for (ptrdiff_t x = 0; x < pixels; x++) totals[x] += samples[x] * weights[x];
    else
        for (ptrdiff_t x = 0; x < pixels; x++)
            for (int channel = 0; channel < 3; channel++)
                totals[3 * x + channel] += samples[3 * x + channel] * weights[x];
}

void sum_entries(ptrdiff_t pixels, ptrdiff_t channels, const uint16_t *codes, const float *table, ptrdiff_t entries,
                 float *restrict sums) {
    ASSERT(channels == 1 || channels == 3);
    const ptrdiff_t last = entries - 1;
    for (ptrdiff_t x = 0; x < pixels; x++, codes += channels) {
        float sum = table[codes[0] < last ? codes[0] : last];
        if (channels == 3)
            sum = sum + table[codes[1] < last ? codes[1] : last] + table[codes[2] < last ? codes[2] : last];
        sums[x] = sum;
    }
}
