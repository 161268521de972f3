/* The per-sample loops of a merge: signals to radiance by table, the sums of cells, and weighted means. */
#include <float.h>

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

/* The source pixels under a cell along one axis, and the share that each has in the cell's sum. */
typedef struct {
    ptrdiff_t count, nearest; /* The `count - 1` pixels from `nearest` lie mostly in the cell. */
    ptrdiff_t pixels[MAX_CELL_SIDE + 1];
    double shares[MAX_CELL_SIDE + 1];
} Span;

/* A cell of `count` pixels from `start`, of which the last repeats to fill `side`. Edge pixels repeat too. */
static inline void place_span(double start, ptrdiff_t count, ptrdiff_t side, ptrdiff_t length, Span *span) {
    const double above = start > -(double)side ? start + (double)side : 0, end = (double)(length + side);
    const double inside = above < end ? above : end;
    const ptrdiff_t whole = (ptrdiff_t)inside;
    const double fraction = inside - (double)whole, repeats = (double)(side - count);
    span->count = count + 1;
    span->nearest = fraction > 0.5;
    for (ptrdiff_t i = 0; i <= count; i++) {
        span->pixels[i] = clamp_index(whole - side + i, length);
        span->shares[i] = 1;
    }
    span->shares[0] = 1 - fraction;
    span->shares[count - 1] += repeats * (1 - fraction);
    span->shares[count] = (1 + repeats) * fraction;
}

static inline void sum_cell(const CellSums *job, ptrdiff_t channels, const Span *down, const Span *across,
                            ptrdiff_t cell) {
    double sums[3] = {0}, peaks[3] = {-DBL_MAX, -DBL_MAX, -DBL_MAX};
    for (ptrdiff_t y = 0; y < down->count; y++) {
        const double *row = job->samples + down->pixels[y] * job->size.width * channels;
        double line[3] = {0};
        for (ptrdiff_t x = 0; x < across->count; x++)
            for (ptrdiff_t i = 0; i < channels; i++)
                line[i] += across->shares[x] * row[across->pixels[x] * channels + i];
        for (ptrdiff_t i = 0; i < channels; i++) sums[i] += down->shares[y] * line[i];
    }
    for (ptrdiff_t y = 0; y < down->count - 1; y++) {
        const double *row = job->samples + down->pixels[down->nearest + y] * job->size.width * channels;
        for (ptrdiff_t x = 0; x < across->count - 1; x++) {
            const double *pixel = row + across->pixels[across->nearest + x] * channels;
            for (ptrdiff_t i = 0; i < channels; i++) peaks[i] = peaks[i] > pixel[i] ? peaks[i] : pixel[i];
        }
    }
    for (ptrdiff_t i = 0; i < channels; i++) {
        job->sums[cell * channels + i] = sums[i];
        job->peaks[cell * channels + i] = peaks[i];
    }
}

/* Cells are small and maps are close to shifts, so each cell moves as its centre does. */
static inline void sum_moved_cell(const CellSums *job, ptrdiff_t channels, ptrdiff_t top, ptrdiff_t left, Size size,
                                  ptrdiff_t cell) {
    const double *map = job->map, half_height = (double)(size.height - 1) / 2,
                 half_width = (double)(size.width - 1) / 2;
    const double x = (double)left + half_width, y = (double)top + half_height;
    const double scale = 1 / (map[6] * x + map[7] * y + map[8]);
    Span down, across;
    place_span((map[0] * x + map[1] * y + map[2]) * scale - half_width, size.width, job->side, job->size.width,
               &across);
    place_span((map[3] * x + map[4] * y + map[5]) * scale - half_height, size.height, job->side, job->size.height,
               &down);
    sum_cell(job, channels, &down, &across, cell);
}

void sum_cells(const CellSums *job) {
    ASSERT((job->channels == 1 || job->channels == 3) && job->side <= MAX_CELL_SIDE);
    const ptrdiff_t side = job->side, height = job->window.height, width = job->window.width;
    ptrdiff_t cell = 0;
    for (ptrdiff_t top = 0; top < height; top += side)
        for (ptrdiff_t left = 0; left < width; left += side, cell++) {
            const Size size = {height - top < side ? height - top : side, width - left < side ? width - left : side};
            if (job->channels == 1) sum_moved_cell(job, 1, top, left, size, cell);
            else sum_moved_cell(job, 3, top, left, size, cell);
        }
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
