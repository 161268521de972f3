/* The module `filters`, which filters.pyi describes. */
#include "../loan.h"

#include <string.h>

#include "filters/filters.h"

enum { READ = 0, WRITE = PyBUF_WRITABLE };

static const Py_buffer *borrow_typed(struct loan *loan, PyObject *object, const char *format, int access) {
    const Py_buffer *view = borrow_view(loan, object, access | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT);
    require(loan, view && view->len > 0 && !strcmp(view->format, format), "an array is empty or has the wrong type");
    return loan->failed ? NULL : view;
}

/* Exactly `count` items. */
static void *items(struct loan *loan, PyObject *object, const char *format, ptrdiff_t count, int access) {
    const Py_buffer *view = borrow_typed(loan, object, format, access);
    require(loan, view && view->len == count * view->itemsize, "an array has the wrong size");
    return loan->failed ? NULL : view->buf;
}

/* Exactly `count` float32 planes of a size. */
static float *planes(struct loan *loan, PyObject *object, ptrdiff_t count, Size size, int access) {
    return items(loan, object, "f", count * size.height * size.width, access);
}

/* The length of an axis. The last axis is -1. */
static ptrdiff_t typed_side(struct loan *loan, PyObject *object, const char *format, int axis) {
    const Py_buffer *view = borrow_typed(loan, object, format, READ);
    require(loan, view && view->ndim >= -axis, "an array has too few dimensions");
    return loan->failed ? 0 : view->shape[view->ndim + axis];
}

static ptrdiff_t side(struct loan *loan, PyObject *object, int axis) { return typed_side(loan, object, "f", axis); }

static Size size_of(struct loan *loan, PyObject *object) {
    return (Size){side(loan, object, -2), side(loan, object, -1)};
}

/* Ends a function whose kernel allocates. */
#define RUN_AND_RETURN(...)        \
    bool had_memory = true;        \
    RUN(had_memory = __VA_ARGS__); \
    return had_memory ? DONE : settle(&loan, PyErr_NoMemory())

FUNCTION(convolve) {
    PyObject *source, *taps, *target;
    int step;
    ARGUMENTS("OOiO", &source, &taps, &step, &target);
    require(&loan, step == 1 || step == 2, "the step must be 1 or 2");
    Convolution job = {.size = size_of(&loan, source), .step = step, .tap_count = side(&loan, taps, -1)};
    require(&loan, job.tap_count <= MAX_TAPS, "too many taps");
    Size halved = {(job.size.height + 1) / 2, (job.size.width + 1) / 2};
    job.source = planes(&loan, source, 1, job.size, READ);
    job.taps = items(&loan, taps, "f", job.tap_count, READ);
    job.target = planes(&loan, target, 1, step == 2 ? halved : job.size, WRITE);
    RUN_AND_RETURN(convolve(&job));
}

FUNCTION(sweep) {
    PyObject *state, *source, *couplings;
    Py_ssize_t first, last;
    Sweep job;
    ARGUMENTS("OOOpnnff", &state, &source, &couplings, &job.is_vertical, &first, &last, &job.diagonal, &job.gain);
    job.size = size_of(&loan, state);
    job.state = planes(&loan, state, 1, job.size, WRITE);
    job.source = planes(&loan, source, 1, job.size, READ);
    job.couplings = planes(&loan, couplings, 1, job.size, READ);
    job.first = first;
    job.last = last;
    ptrdiff_t lines = job.is_vertical ? job.size.width : job.size.height;
    require(&loan, 0 <= first && first < last && last <= lines, "the lines are outside the plane");
    RUN_AND_RETURN(sweep(&job));
}

FUNCTION(warp) {
    PyObject *source, *maps, *target, *ceilings;
    int portable = 0;
    ARGUMENTS("OOOO|p", &source, &maps, &target, &ceilings, &portable);
    Warp job = {.size = {side(&loan, source, -3), side(&loan, source, -2)}, .channels = side(&loan, source, -1)};
    job.window = (Size){side(&loan, target, -3), side(&loan, target, -2)};
    job.count = side(&loan, target, -4);
    require(&loan, job.channels == 1 || job.channels == 3, "there must be 1 or 3 channels");
    job.source = planes(&loan, source, job.channels, job.size, READ);
    job.maps = items(&loan, maps, "d", 9 * job.count, READ);
    job.target = planes(&loan, target, job.count * job.channels, job.window, WRITE);
    job.ceilings = ceilings == Py_None ? NULL : planes(&loan, ceilings, job.count, job.window, WRITE);
    RUN(warp(&job, portable));
    return DONE;
}

FUNCTION(look_up) {
    PyObject *signals, *tops, *radiances, *weights, *radiance, *weight, *level;
    LookUp job;
    ARGUMENTS("OOOOfOOO", &signals, &tops, &radiances, &weights, &job.peak, &radiance, &weight, &level);
    const Size size = size_of(&loan, level);
    job.pixels = size.height * size.width;
    job.channels = side(&loan, signals, -1);
    job.entries = typed_side(&loan, radiances, "d", -1);
    require(&loan, job.channels == 1 || job.channels == 3, "there must be 1 or 3 channels");
    require(&loan, job.entries <= 1 << 16, "the tables are too long");
    job.signals = planes(&loan, signals, job.channels, size, READ);
    job.tops = tops == Py_None ? NULL : planes(&loan, tops, 1, size, READ);
    job.radiances = items(&loan, radiances, "d", job.entries, READ);
    job.weights = items(&loan, weights, "d", job.entries, READ);
    job.radiance = items(&loan, radiance, "d", job.pixels * job.channels, WRITE);
    job.weight = items(&loan, weight, "d", job.pixels, WRITE);
    job.level = planes(&loan, level, 1, size, WRITE);
    RUN(look_up(&job));
    return DONE;
}

FUNCTION(sum_cells) {
    static const double identity[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
    PyObject *samples, *sums, *peaks, *map = NULL;
    int cell_side, height = 0, width = 0;
    ARGUMENTS("OiOO|O(ii)", &samples, &cell_side, &sums, &peaks, &map, &height, &width);
    require(&loan, cell_side > 0 && cell_side <= MAX_CELL_SIDE, "the side is out of range");
    CellSums job = {.side = cell_side > 0 ? cell_side : 1, .channels = typed_side(&loan, samples, "d", -1)};
    require(&loan, job.channels == 1 || job.channels == 3, "there must be 1 or 3 channels");
    job.size = (Size){typed_side(&loan, samples, "d", -3), typed_side(&loan, samples, "d", -2)};
    job.window = map ? (Size){height, width} : job.size;
    require(&loan, job.window.height > 0 && job.window.width > 0, "the window is empty");
    const ptrdiff_t rows = typed_side(&loan, sums, "d", -3), columns = typed_side(&loan, sums, "d", -2);
    require(&loan, rows == (job.window.height - 1) / job.side + 1 && columns == (job.window.width - 1) / job.side + 1,
            "an array has the wrong size");
    job.samples = items(&loan, samples, "d", job.size.height * job.size.width * job.channels, READ);
    job.map = map ? items(&loan, map, "d", 9, READ) : identity;
    job.sums = items(&loan, sums, "d", rows * columns * job.channels, WRITE);
    job.peaks = items(&loan, peaks, "d", rows * columns * job.channels, WRITE);
    RUN(sum_cells(&job));
    return DONE;
}

FUNCTION(add_to_mean) {
    PyObject *samples, *weights, *totals, *total_weights;
    ARGUMENTS("OOOO", &samples, &weights, &totals, &total_weights);
    const ptrdiff_t pixels = typed_side(&loan, weights, "d", -2) * typed_side(&loan, weights, "d", -1);
    const ptrdiff_t channels = typed_side(&loan, samples, "d", -1);
    require(&loan, channels == 1 || channels == 3, "there must be 1 or 3 channels");
    const double *from = items(&loan, samples, "d", pixels * channels, READ);
    const double *by = items(&loan, weights, "d", pixels, READ);
    double *to = items(&loan, totals, "d", pixels * channels, WRITE);
    double *so_far = items(&loan, total_weights, "d", pixels, WRITE);
    RUN(add_to_mean(pixels, channels, from, by, to, so_far));
    return DONE;
}

FUNCTION(sum_entries) {
    PyObject *codes, *table, *sums;
    ARGUMENTS("OOO", &codes, &table, &sums);
    const Size size = size_of(&loan, sums);
    const ptrdiff_t channels = typed_side(&loan, codes, "H", -1), entries = side(&loan, table, -1);
    require(&loan, channels == 1 || channels == 3, "there must be 1 or 3 channels");
    const uint16_t *from = items(&loan, codes, "H", size.height * size.width * channels, READ);
    const float *values = items(&loan, table, "f", entries, READ);
    float *to = planes(&loan, sums, 1, size, WRITE);
    RUN(sum_entries(size.height * size.width, channels, from, values, entries, to));
    return DONE;
}

FUNCTION(haar_split) {
    PyObject *plane, *bands;
    ARGUMENTS("OO", &plane, &bands);
    Size size = size_of(&loan, bands);
    float *from = planes(&loan, plane, 4, size, READ), *to = planes(&loan, bands, 4, size, WRITE);
    RUN(haar_split(size, from, to));
    return DONE;
}

FUNCTION(haar_join) {
    PyObject *low, *details, *plane;
    ARGUMENTS("OOO", &low, &details, &plane);
    Size size = size_of(&loan, low);
    float *means = planes(&loan, low, 1, size, READ), *steps = planes(&loan, details, 3, size, READ);
    float *to = planes(&loan, plane, 4, size, WRITE);
    RUN(haar_join(size, means, steps, to));
    return DONE;
}

FUNCTION(bilateral) {
    PyObject *plane, *spread, *result;
    int radius;
    float sigma;
    ARGUMENTS("OOifO", &plane, &spread, &radius, &sigma, &result);
    Size size = size_of(&loan, plane);
    float *from = planes(&loan, plane, 1, size, READ), *deviations = planes(&loan, spread, 1, size, READ);
    float *to = planes(&loan, result, 1, size, WRITE);
    RUN_AND_RETURN(bilateral(size, from, deviations, radius, sigma, to));
}

FUNCTION(bayes_shrink) {
    PyObject *band, *noise, *result;
    ARGUMENTS("OOO", &band, &noise, &result);
    Size size = size_of(&loan, band);
    float *from = planes(&loan, band, 1, size, READ), *deviations = planes(&loan, noise, 1, size, READ);
    float *to = planes(&loan, result, 1, size, WRITE);
    RUN_AND_RETURN(bayes_shrink(size, from, deviations, to));
}

FUNCTION(sobel) {
    PyObject *plane, *result;
    ARGUMENTS("OO", &plane, &result);
    Size size = size_of(&loan, plane);
    float *from = planes(&loan, plane, 1, size, READ), *to = planes(&loan, result, 1, size, WRITE);
    RUN(sobel(size, from, to));
    return DONE;
}

/* One of the denoiser's inputs, which have a margin. */
static const float *padded(struct loan *loan, PyObject *object, const NoisyPlanes *job) {
    Size size = {job->height + 2 * job->margin, job->width + 2 * job->margin};
    return planes(loan, object, job->channels, size, READ);
}

static NoisyPlanes noisy_planes(struct loan *loan, PyObject *noisy, PyObject *variance, PyObject *result, int margin) {
    Size size = size_of(loan, result);
    ptrdiff_t channels = side(loan, result, -3);
    NoisyPlanes job = {.channels = channels, .height = size.height, .width = size.width, .margin = margin};
    require(loan, job.channels <= MAX_CHANNELS, "too many channels");
    job.noisy = padded(loan, noisy, &job);
    job.variance = padded(loan, variance, &job);
    job.result = planes(loan, result, job.channels, size, WRITE);
    return job;
}

static bool radii_fit(const uint8_t *radii, ptrdiff_t count, int room) {
    bool fit = true;
    for (ptrdiff_t i = 0; i < count; i++) fit &= (radii[i] >= 1) & (radii[i] <= MAX_PATCH_RADIUS) & (radii[i] <= room);
    return fit;
}

FUNCTION(average) {
    PyObject *noisy, *variance, *result, *radii, *decay;
    unsigned char search, margin;
    int portable = 0;
    ARGUMENTS("OOOOObb|p", &noisy, &variance, &result, &radii, &decay, &search, &margin, &portable);
    Averaging job = {.planes = noisy_planes(&loan, noisy, variance, result, margin), .search = search};
    ptrdiff_t pixels = job.planes.height * job.planes.width;
    job.radii = items(&loan, radii, "B", pixels, READ);
    job.decay = items(&loan, decay, "f", pixels, READ);
    require(&loan, job.radii && radii_fit(job.radii, pixels, margin - search), "a patch radius is out of range");
    RUN_AND_RETURN(denoiser(portable)->average(&job));
}

FUNCTION(shrink_blocks) {
    PyObject *noisy, *variance, *result, *spectrum;
    int portable = 0;
    ARGUMENTS("OOOO|p", &noisy, &variance, &result, &spectrum, &portable);
    Shrinking job = {.planes = noisy_planes(&loan, noisy, variance, result, BLOCK)};
    job.spectrum = planes(&loan, spectrum, job.planes.channels, (Size){BLOCK, BLOCK}, READ);
    RUN_AND_RETURN(denoiser(portable)->shrink_blocks(&job));
}

FUNCTION(shrink_groups) {
    PyObject *noisy, *variance, *result, *spectrum, *guide;
    int portable = 0;
    ARGUMENTS("OOOOO|p", &noisy, &variance, &result, &spectrum, &guide, &portable);
    Grouping job = {.planes = noisy_planes(&loan, noisy, variance, result, GROUP_MARGIN)};
    job.spectrum = planes(&loan, spectrum, job.planes.channels, (Size){BLOCK, BLOCK}, READ);
    job.guide = padded(&loan, guide, &job.planes);
    RUN_AND_RETURN(denoiser(portable)->shrink_groups(&job));
}

static bool offsets_fit(const int8_t *offsets, ptrdiff_t count, int room) {
    bool fit = true;
    for (ptrdiff_t i = 0; i < 2 * count; i++) fit &= (offsets[i] >= -room) & (offsets[i] <= room);
    return fit;
}

FUNCTION(pool) {
    PyObject *picture, *variance, *values, *offsets, *sums;
    unsigned char count, patch, margin;
    int portable = 0;
    Pooling job;
    ARGUMENTS("OOOObbbffO|p", &picture, &variance, &values, &offsets, &count, &patch, &margin, &job.allowance,
              &job.decay, &sums, &portable);
    require(&loan, count <= MAX_OFFSETS && patch <= MAX_POOL_PATCH, "too many offsets, or too large a patch");
    job.size = size_of(&loan, sums);
    job.margin = margin, job.patch = patch, job.offset_count = count;
    job.channels = side(&loan, picture, -3), job.value_count = side(&loan, sums, -3);
    Size wide = {job.size.height + 2 * margin, job.size.width + 2 * margin};
    job.picture = planes(&loan, picture, job.channels, wide, READ);
    job.variance = planes(&loan, variance, job.channels, wide, READ);
    job.values = planes(&loan, values, job.value_count, wide, READ);
    job.sums = planes(&loan, sums, job.value_count, job.size, WRITE);
    job.offsets = items(&loan, offsets, "b", 2 * count, READ);
    require(&loan, job.offsets && offsets_fit(job.offsets, count, margin - patch), "an offset passes the margin");
    RUN_AND_RETURN(pool(&job, portable));
}

static PyMethodDef methods[] = {
    METHOD(pool),       METHOD(warp),          METHOD(convolve),      METHOD(sweep),
    METHOD(haar_split), METHOD(haar_join),     METHOD(bilateral),     METHOD(bayes_shrink),
    METHOD(sobel),      METHOD(shrink_blocks), METHOD(shrink_groups), METHOD(average),
    METHOD(look_up),    METHOD(sum_cells),     METHOD(add_to_mean),   METHOD(sum_entries),
    END_OF_METHODS,
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "filters", .m_methods = methods};

PyMODINIT_FUNC PyInit_filters(void) { return PyModuleDef_Init(&definition); }
