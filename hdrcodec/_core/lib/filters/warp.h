/* Resampling through projective maps, with the six-tap cubic of Keys (1981).
 * The maps are close to shifts, so runs of pixels have their taps side by side, and vectorise without gathers. */

#define TAPS 6
#define BEFORE 2 /* taps ahead of the sample at or before the position */
#define OVERSHOOT 0.2f
#define CHUNK 64 /* pixels */

/* Where a chunk's pixels lie along one axis: the first tap of each pixel, and how far each sample is past its third. */
typedef struct {
    int32_t first[CHUNK];
    float fractions[CHUNK * 3];
} Taps;

/* A position outside the source, or NaN, moves to its edge. */
static inline void place_taps(const double *positions, int count, int channels, ptrdiff_t side, Taps *restrict taps) {
    const double last = (double)((side < INT32_MAX ? side : INT32_MAX) - 1);
    float fractions[CHUNK];
    for (ptrdiff_t x = 0; x < count; x++) {
        const double above = positions[x] > 0 ? positions[x] : 0, inside = above < last ? above : last;
        const int32_t whole = (int32_t)inside;
        taps->first[x] = whole - BEFORE;
        fractions[x] = (float)(inside - whole);
    }
    for (ptrdiff_t x = 0; x < count; x++)
        for (int channel = 0; channel < channels; channel++) taps->fractions[x * channels + channel] = fractions[x];
}

/* The cubic's weights at a fraction `t`: those of linear interpolation, plus multiples of the outermost two. */
static inline void weigh_taps(float t, float weights[TAPS]) {
    const float rest = 1 - t, bend = t * rest * (1.0f / 12), first = bend * rest, last = bend * t;
    weights[0] = first;
    weights[1] = -8 * first - last;
    weights[2] = rest + (12 * first - 4 * last);
    weights[3] = t + (12 * last - 4 * first);
    weights[4] = -8 * last - first;
    weights[5] = last;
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

/* `count` samples, whose fractions start at `start`. Each one's taps lie one place after those of the last. */
static inline void interpolate(const float *block, ptrdiff_t stride, int channels, const Taps *down, const Taps *across,
                               ptrdiff_t start, ptrdiff_t count, float *restrict samples) {
    for (ptrdiff_t i = 0; i < count; i++) {
        float vertical[TAPS], horizontal[TAPS], sum = 0;
        weigh_taps(down->fractions[start + i], vertical);
        weigh_taps(across->fractions[start + i], horizontal);
        for (int x = 0; x < TAPS; x++) {
            const float *column = block + i + x * channels;
            float value = vertical[0] * column[0];
            for (int y = 1; y < TAPS; y++) value += vertical[y] * column[y * stride];
            sum += horizontal[x] * value;
        }
        samples[i] = sum;
    }
}

static inline float lesser(float a, float b) { return a < b ? a : b; }
static inline float greater(float a, float b) { return a > b ? a : b; }

/* Limits ringing to near the range of the four pixels around, and gives their largest sample. NaN stays. */
static inline void limit_ringing(const float *above, const float *below, int channels, ptrdiff_t count,
                                 float *restrict samples, float *restrict ceilings) {
    float highs[CHUNK * 3];
    for (ptrdiff_t i = 0; i < count * channels; i++) {
        const float a = above[i], b = above[channels + i], c = below[i], d = below[channels + i];
        const float low = lesser(lesser(a, b), lesser(c, d)), high = greater(greater(a, b), greater(c, d));
        samples[i] = lesser(high + OVERSHOOT * fabsf(high), greater(low - OVERSHOOT * fabsf(low), samples[i]));
        highs[i] = high;
    }
    for (ptrdiff_t x = 0; x < count; x++) {
        float ceiling = -INFINITY;
        for (int channel = 0; channel < channels; channel++) ceiling = greater(ceiling, highs[x * channels + channel]);
        ceilings[x] = ceiling;
    }
}

/* The end of the run of pixels from `x` whose taps are side by side and inside the source. It may be `x`. */
static inline int run_end(const Warp *job, const Taps *down, const Taps *across, int x, int count) {
    const int32_t top = down->first[x], left = across->first[x];
    if (left < 0 || top < 0 || top > job->size.height - TAPS) return x;
    const ptrdiff_t room = job->size.width - TAPS + 1 - left;
    const int stop = room < count - x ? x + (int)(room > 0 ? room : 0) : count;
    int breaks = 0; /* Most runs reach the stop, and this way of finding that out vectorises. */
    for (ptrdiff_t i = x; i < stop; i++) breaks |= (down->first[i] != top) | (across->first[i] - (int)(i - x) != left);
    if (!breaks) return stop;
    int end = x;
    while (down->first[end] == top && across->first[end] - (end - x) == left) end++;
    return end;
}

/* `count` pixels of row `y` of a window, from column `from`. The first is pixel `start` of the target. */
static inline void warp_chunk(const Warp *job, int channels, const double *map, double from, double y, int count,
                              ptrdiff_t start) {
    double columns[CHUNK], rows[CHUNK];
    for (int i = 0; i < count; i++) {
        const double x = from + i, scale = 1 / (map[6] * x + map[7] * y + map[8]);
        columns[i] = (map[0] * x + map[1] * y + map[2]) * scale;
        rows[i] = (map[3] * x + map[4] * y + map[5]) * scale;
    }
    Taps down, across;
    place_taps(columns, count, channels, job->size.width, &across);
    place_taps(rows, count, channels, job->size.height, &down);
    for (int x = 0, length; x < count; x += length) {
        const int end = run_end(job, &down, &across, x, count);
        float copy[TAPS * TAPS * 3], *samples = job->target + (start + x) * channels;
        if (end == x) gather(job, down.first[x], across.first[x], copy);
        const ptrdiff_t stride = (end > x ? job->size.width : TAPS) * channels;
        const float *block = end > x ? job->source + down.first[x] * stride + across.first[x] * channels : copy;
        length = end > x ? end - x : 1;
        interpolate(block, stride, channels, &down, &across, x * channels, length * channels, samples);
        const float *nearest = block + BEFORE * (stride + channels);
        if (job->ceilings)
            limit_ringing(nearest, nearest + stride, channels, length, samples, job->ceilings + start + x);
    }
}

static inline void warp_channels(const Warp *job, int channels) {
    const ptrdiff_t width = job->window.width;
    for (ptrdiff_t index = 0; index < job->count; index++)
        for (ptrdiff_t y = 0; y < job->window.height; y++)
            for (ptrdiff_t x = 0; x < width; x += CHUNK)
                warp_chunk(job, channels, job->maps + 9 * index, (double)x, (double)y,
                           (int)(width - x < CHUNK ? width - x : CHUNK), (index * job->window.height + y) * width + x);
}

static void warp_windows(const Warp *job) {
    ASSERT(job->channels == 1 || job->channels == 3);
    if (job->channels == 1) warp_channels(job, 1);
    else warp_channels(job, 3);
}
