/* Non-local means, equation (2), with a patch size and a bandwidth for each pixel.
 *
 * One offset of the search window is handled at a time for a whole cell of pixels. Squared differences
 * are integers, so that running sums give each patch's distance exactly, at the same cost for any patch size. */

#define CELL_WIDTH 128
#define CELL_HEIGHT 32
#define DISTANCE_UNIT 2048.0f
#define MAX_DIFFERENCE 4096.0f /* in noise variances; a patch full of these still fits 31 bits */

typedef struct {
    ptrdiff_t top, left, height, width;
    int reach;       /* the largest patch radius in the cell */
    unsigned in_use; /* bit r is set if a pixel has radius r */
    int32_t radii[CELL_HEIGHT][CELL_WIDTH];
    float decay[CELL_HEIGHT][CELL_WIDTH];
    float precision[MAX_CHANNELS][CELL_HEIGHT + 2 * MAX_PATCH_RADIUS][CELL_WIDTH + 2 * MAX_PATCH_RADIUS];
    /* For each radius, the sum of the patch-wide runs of all earlier rows, modulo 2^32. */
    uint32_t running[MAX_PATCH_RADIUS][CELL_HEIGHT + 2 * MAX_PATCH_RADIUS + 1][CELL_WIDTH];
    float sums[MAX_CHANNELS][CELL_HEIGHT][CELL_WIDTH];
    float weights[CELL_HEIGHT][CELL_WIDTH];
} Cell;

/* The index in an input of the sample under output pixel (y, x). */
static inline ptrdiff_t input_index(const NoisyPlanes *planes, ptrdiff_t channel, ptrdiff_t y, ptrdiff_t x) {
    const ptrdiff_t rows = planes->height + 2 * planes->margin, columns = planes->width + 2 * planes->margin;
    return (channel * rows + y + planes->margin) * columns + x + planes->margin;
}

/* exp(-x) as (1 - x / 32)^32, within 0.01. The floor keeps the powers clear of subnormal numbers. */
static inline float falling_exponential(float x) {
    float power = 1.0f - x * (1.0f / 32);
    const int32_t is_small = -(int32_t)(power < 0.25f);
    int32_t bits;
    memcpy(&bits, &power, sizeof bits);
    bits &= ~is_small;
    memcpy(&power, &bits, sizeof power);
    power *= power;
    power *= power;
    power *= power;
    power *= power;
    return power * power;
}

static void load_patches(const Averaging *job, Cell *cell) {
    cell->in_use = 0;
    cell->reach = 0;
    for (ptrdiff_t y = 0; y < cell->height; y++)
        for (ptrdiff_t x = 0; x < cell->width; x++) {
            const ptrdiff_t index = (cell->top + y) * job->planes.width + cell->left + x;
            const int radius = job->radii[index], side = 2 * radius + 1;
            ASSERT(radius >= 1 && radius <= MAX_PATCH_RADIUS && radius + job->search <= job->planes.margin);
            cell->radii[y][x] = radius;
            cell->decay[y][x] = job->decay[index] / (DISTANCE_UNIT * (float)(side * side));
            cell->in_use |= 1u << radius;
            cell->reach = radius > cell->reach ? radius : cell->reach;
        }
}

static void load_precision(const NoisyPlanes *planes, Cell *cell) {
    const float scale = DISTANCE_UNIT / (float)planes->channels;
    for (ptrdiff_t channel = 0; channel < planes->channels; channel++)
        for (ptrdiff_t row = 0; row < cell->height + 2 * cell->reach; row++) {
            const float *variance = planes->variance + input_index(planes, channel, cell->top + row - cell->reach,
                                                                   cell->left - cell->reach);
            for (ptrdiff_t x = 0; x < cell->width + 2 * cell->reach; x++)
                cell->precision[channel][row][x] = scale / variance[x];
        }
}

static inline void measure_row(const NoisyPlanes *planes, const Cell *cell, ptrdiff_t row, ptrdiff_t offset,
                               int32_t *restrict differences) {
    const ptrdiff_t count = cell->width + 2 * cell->reach;
    float total[CELL_WIDTH + 2 * MAX_PATCH_RADIUS] = {0};
    for (ptrdiff_t channel = 0; channel < planes->channels; channel++) {
        const float *noisy =
            planes->noisy + input_index(planes, channel, cell->top + row - cell->reach, cell->left - cell->reach);
        for (ptrdiff_t x = 0; x < count; x++) {
            const float difference = noisy[x] - noisy[x + offset];
            total[x] += difference * difference * cell->precision[channel][row][x];
        }
    }
    for (ptrdiff_t x = 0; x < count; x++)
        total[x] = total[x] < MAX_DIFFERENCE * DISTANCE_UNIT ? total[x] : MAX_DIFFERENCE * DISTANCE_UNIT;
    for (ptrdiff_t x = 0; x < count; x++)
        differences[x] = (int32_t)total[x];
}

static inline void extend_running_sums(Cell *cell, ptrdiff_t row, const int32_t *restrict centres) {
    const ptrdiff_t width = cell->width;
    uint32_t run[CELL_WIDTH];
    for (ptrdiff_t x = 0; x < width; x++)
        run[x] = (uint32_t)centres[x];
    for (int radius = 1; radius <= cell->reach; radius++) {
        for (ptrdiff_t x = 0; x < width; x++)
            run[x] += (uint32_t)centres[x - radius] + (uint32_t)centres[x + radius];
        if (cell->in_use >> radius & 1)
            for (ptrdiff_t x = 0; x < width; x++)
                cell->running[radius - 1][row + 1][x] = cell->running[radius - 1][row][x] + run[x];
    }
}

static inline void weigh_row(const Cell *cell, ptrdiff_t y, float *restrict weights) {
    const ptrdiff_t width = cell->width;
    uint32_t distances[CELL_WIDTH] = {0};
    for (int radius = 1; radius <= cell->reach; radius++) {
        if (!(cell->in_use >> radius & 1))
            continue;
        const uint32_t *above = cell->running[radius - 1][y + cell->reach - radius];
        const uint32_t *below = cell->running[radius - 1][y + cell->reach + radius + 1];
        for (ptrdiff_t x = 0; x < width; x++)
            distances[x] |= (below[x] - above[x]) & (0u - (cell->radii[y][x] == radius));
    }
    for (ptrdiff_t x = 0; x < width; x++)
        weights[x] = falling_exponential((float)(int32_t)distances[x] * cell->decay[y][x]);
}

/* Sums are of differences from the pixel itself, so a flat area comes back exactly. */
static inline void add_row(const NoisyPlanes *planes, Cell *cell, ptrdiff_t y, ptrdiff_t offset,
                           const float *restrict weights) {
    const ptrdiff_t width = cell->width;
    for (ptrdiff_t x = 0; x < width; x++)
        cell->weights[y][x] += weights[x];
    for (ptrdiff_t channel = 0; channel < planes->channels; channel++) {
        const float *restrict noisy = planes->noisy + input_index(planes, channel, cell->top + y, cell->left);
        float *restrict sums = cell->sums[channel][y];
        for (ptrdiff_t x = 0; x < width; x++)
            sums[x] += weights[x] * (noisy[x + offset] - noisy[x]);
    }
}

static void add_offset(const NoisyPlanes *planes, Cell *cell, ptrdiff_t offset) {
    int32_t differences[CELL_WIDTH + 2 * MAX_PATCH_RADIUS];
    float weights[CELL_WIDTH];
    for (ptrdiff_t row = 0; row < cell->height + 2 * cell->reach; row++) {
        measure_row(planes, cell, row, offset, differences);
        extend_running_sums(cell, row, differences + cell->reach);
    }
    for (ptrdiff_t y = 0; y < cell->height; y++) {
        weigh_row(cell, y, weights);
        add_row(planes, cell, y, offset, weights);
    }
}

static void store_cell(const NoisyPlanes *planes, const Cell *cell) {
    for (ptrdiff_t channel = 0; channel < planes->channels; channel++)
        for (ptrdiff_t y = 0; y < cell->height; y++) {
            const float *noisy = planes->noisy + input_index(planes, channel, cell->top + y, cell->left);
            float *result = planes->result + (channel * planes->height + cell->top + y) * planes->width + cell->left;
            for (ptrdiff_t x = 0; x < cell->width; x++)
                result[x] = noisy[x] + cell->sums[channel][y][x] / cell->weights[y][x];
        }
}

static void average_cell(const Averaging *job, Cell *cell) {
    const NoisyPlanes *planes = &job->planes;
    load_patches(job, cell);
    load_precision(planes, cell);
    memset(cell->sums, 0, sizeof cell->sums);
    memset(cell->weights, 0, sizeof cell->weights);
    for (int down = -job->search; down <= job->search; down++)
        for (int across = -job->search; across <= job->search; across++)
            add_offset(planes, cell, down * (planes->width + 2 * planes->margin) + across);
    store_cell(planes, cell);
}

static bool average(const Averaging *job) {
    ASSERT(job->planes.channels <= MAX_CHANNELS);
    const ptrdiff_t height = job->planes.height, width = job->planes.width;
    Cell *cell = calloc(1, sizeof *cell);
    if (!cell)
        return false;
    for (cell->top = 0; cell->top < height; cell->top += CELL_HEIGHT)
        for (cell->left = 0; cell->left < width; cell->left += CELL_WIDTH) {
            cell->height = height - cell->top < CELL_HEIGHT ? height - cell->top : CELL_HEIGHT;
            cell->width = width - cell->left < CELL_WIDTH ? width - cell->left : CELL_WIDTH;
            average_cell(job, cell);
        }
    free(cell);
    return true;
}
