/* Tridiagonal solves along rows or columns. Neighbouring lines advance together, so that they vectorise. */
#include <stdlib.h>

#include "filters/filters.h"

/* Rows are gathered sample by sample, and few at a time stay in cache. Columns are read in long runs. */
#define ROW_LANES 8
#define COLUMN_LANES 64

/* Lines that are solved together. The strides are in samples. */
typedef struct {
    ptrdiff_t start, lanes, lane_stride, length, stride;
} Strip;

/* Gaussian elimination. Tracking each pivot's excess over its coupling avoids all subtraction. */
static inline void eliminate(const Sweep *job, Strip strip, float *restrict ratios, float *restrict values) {
    ASSERT(strip.lanes >= 1 && strip.lanes <= COLUMN_LANES);
    const float diagonal = job->diagonal;
    float excess[COLUMN_LANES], carried[COLUMN_LANES];
    for (ptrdiff_t lane = 0; lane < strip.lanes; lane++) {
        excess[lane] = diagonal;
        carried[lane] = 0;
    }
    for (ptrdiff_t i = 0; i < strip.length; i++, ratios += strip.lanes, values += strip.lanes) {
        const float *couplings = job->couplings + strip.start + i * strip.stride;
        const float *state = job->state + strip.start + i * strip.stride;
        for (ptrdiff_t lane = 0; lane < strip.lanes; lane++) {
            const float coupling = couplings[lane * strip.lane_stride];
            const float inverse = 1 / (excess[lane] + coupling);
            ratios[lane] = coupling * inverse;
            values[lane] = (state[lane * strip.lane_stride] + carried[lane]) * inverse;
            excess[lane] = diagonal + ratios[lane] * excess[lane];
            carried[lane] = coupling * values[lane];
        }
    }
}

static inline void substitute(Strip strip, const float *restrict ratios, float *restrict values) {
    for (ptrdiff_t i = (strip.length - 2) * strip.lanes; i >= 0; i -= strip.lanes)
        for (ptrdiff_t lane = 0; lane < strip.lanes; lane++)
            values[i + lane] += ratios[i + lane] * values[i + strip.lanes + lane];
}

static inline void update_run(const Sweep *job, ptrdiff_t start, ptrdiff_t count, const float *solution,
                              ptrdiff_t stride) {
    const float gain = job->gain, *source = job->source + start;
    float *restrict state = job->state + start;
    if (gain == 0)
        for (ptrdiff_t x = 0; x < count; x++)
            state[x] = solution[x * stride];
    else
        for (ptrdiff_t x = 0; x < count; x++)
            state[x] = source[x] - state[x] + gain * solution[x * stride];
}

static inline void sweep_rows(const Sweep *job, ptrdiff_t top, ptrdiff_t lanes, float *scratch) {
    const ptrdiff_t width = job->size.width;
    const Strip strip = {.start = top * width, .lanes = lanes, .lane_stride = width, .length = width, .stride = 1};
    float *values = scratch + lanes * width;
    eliminate(job, strip, scratch, values);
    substitute(strip, scratch, values);
    for (ptrdiff_t lane = 0; lane < lanes; lane++)
        update_run(job, (top + lane) * width, width, values + lane, lanes);
}

static void sweep_columns(const Sweep *job, ptrdiff_t left, ptrdiff_t lanes, float *scratch) {
    const ptrdiff_t height = job->size.height, width = job->size.width;
    const Strip strip = {.start = left, .lanes = lanes, .lane_stride = 1, .length = height, .stride = width};
    float *values = scratch + lanes * height;
    eliminate(job, strip, scratch, values);
    substitute(strip, scratch, values);
    for (ptrdiff_t y = 0; y < height; y++)
        update_run(job, y * width + left, lanes, values + y * lanes, 1);
}

static ptrdiff_t lesser(ptrdiff_t one, ptrdiff_t other) {
    return one < other ? one : other;
}

bool sweep(const Sweep *job) {
    ASSERT(0 <= job->first && job->first < job->last);
    ASSERT(job->last <= (job->is_vertical ? job->size.width : job->size.height));
    const ptrdiff_t lanes = lesser(job->last - job->first, job->is_vertical ? COLUMN_LANES : ROW_LANES);
    const ptrdiff_t length = job->is_vertical ? job->size.height : job->size.width;
    float *scratch = malloc(2 * (size_t)lanes * (size_t)length * sizeof(float));
    if (!scratch) return false;
    ptrdiff_t line = job->first;
    if (job->is_vertical) {
        for (; line < job->last; line += COLUMN_LANES)
            sweep_columns(job, line, lesser(job->last - line, COLUMN_LANES), scratch);
    } else {
        for (; line + ROW_LANES <= job->last; line += ROW_LANES)
            sweep_rows(job, line, ROW_LANES, scratch);
        for (; line < job->last; line++)
            sweep_rows(job, line, 1, scratch);
    }
    free(scratch);
    return true;
}
