/* Sums of planes over each pixel's neighbours, weighted by the similarity of their patches.
 * A cell's weights are found once for all offsets, and then serve every plane. */

#define CELL_WIDTH 96
#define CELL_HEIGHT 8
#define GROUP 4 /* offsets that are summed at a time */
_Static_assert(MAX_OFFSETS % GROUP == 0, "the last group of offsets fits the arrays");
#define PATCH_ROW (CELL_WIDTH + 2 * MAX_POOL_PATCH)

typedef struct {
    ptrdiff_t top, left, height, width;
    float differences[CELL_HEIGHT + 2 * MAX_POOL_PATCH][PATCH_ROW];
    ptrdiff_t steps[MAX_OFFSETS]; /* the offsets, as distances in an input */
    float weights[CELL_HEIGHT][MAX_OFFSETS][CELL_WIDTH];
} Cell;

/* The index in an input of the sample under pixel (y, x) of the cell. */
static inline ptrdiff_t input_index(const Pooling *job, const Cell *cell, ptrdiff_t plane, ptrdiff_t y, ptrdiff_t x) {
    const ptrdiff_t rows = job->size.height + 2 * job->margin, columns = job->size.width + 2 * job->margin;
    return (plane * rows + cell->top + y + job->margin) * columns + cell->left + x + job->margin;
}

/* Much like exp(-x), but exactly 0 from 12 on, so that no light leaks from far brighter pixels. */
static inline float falling_exponential(float x) {
    float power = 1.0f - x * (1.0f / 16);
    power = power > 0.25f ? power : 0.0f;
    power *= power;
    power *= power;
    power *= power;
    return power * power;
}

static void compare_row(const Pooling *job, const Cell *cell, ptrdiff_t y, ptrdiff_t step, float *restrict row) {
    const ptrdiff_t count = cell->width + 2 * job->patch;
    memset(row, 0, PATCH_ROW * sizeof *row);
    for (ptrdiff_t channel = 0; channel < job->channels; channel++) {
        const ptrdiff_t start = input_index(job, cell, channel, y, -job->patch);
        const float *picture = job->picture + start, *variance = job->variance + start;
        for (ptrdiff_t x = 0; x < count; x++) {
            const float difference = picture[x] - picture[x + step];
            row[x] += difference * difference / (variance[x] + variance[x + step]);
        }
    }
}

static void weigh_row(const Pooling *job, const Cell *cell, ptrdiff_t y, float *restrict weights) {
    const int side = 2 * job->patch + 1;
    const float scale = job->decay / (float)(side * side * job->channels), allowance = job->decay * job->allowance;
    float columns[PATCH_ROW] = {0}, patches[CELL_WIDTH] = {0};
    for (int down = 0; down < side; down++)
        for (ptrdiff_t x = 0; x < PATCH_ROW; x++) columns[x] += cell->differences[y + down][x];
    for (int across = 0; across < side; across++)
        for (ptrdiff_t x = 0; x < CELL_WIDTH; x++) patches[x] += columns[x + across];
    for (ptrdiff_t x = 0; x < CELL_WIDTH; x++) {
        const float excess = patches[x] * scale - allowance;
        weights[x] = falling_exponential(excess > 0 ? excess : 0);
    }
}

/* Four neighbours at a time, so that the sums are loaded and stored less often. */
static void sum_row(const Pooling *job, const Cell *cell, ptrdiff_t plane, ptrdiff_t y, float *restrict sums) {
    const float *values = job->values + input_index(job, cell, plane, y, 0);
    const ptrdiff_t width = cell->width;
    memset(sums, 0, (size_t)width * sizeof *sums);
    for (ptrdiff_t offset = 0; offset < job->offset_count; offset += GROUP) {
        const float(*weights)[CELL_WIDTH] = cell->weights[y] + offset;
        const ptrdiff_t *steps = cell->steps + offset;
        const float *a = values + steps[0], *b = values + steps[1], *c = values + steps[2], *d = values + steps[3];
        for (ptrdiff_t x = 0; x < width; x++)
            sums[x] += (weights[0][x] * a[x] + weights[1][x] * b[x]) + (weights[2][x] * c[x] + weights[3][x] * d[x]);
    }
}

static void pool_cell(const Pooling *job, Cell *cell) {
    for (ptrdiff_t offset = 0; offset < job->offset_count; offset++) {
        for (ptrdiff_t row = 0; row < cell->height + 2 * job->patch; row++)
            compare_row(job, cell, row - job->patch, cell->steps[offset], cell->differences[row]);
        for (ptrdiff_t y = 0; y < cell->height; y++) weigh_row(job, cell, y, cell->weights[y][offset]);
    }
    for (ptrdiff_t plane = 0; plane < job->value_count; plane++)
        for (ptrdiff_t y = 0; y < cell->height; y++) {
            const ptrdiff_t row = plane * job->size.height + cell->top + y;
            sum_row(job, cell, plane, y, job->sums + row * job->size.width + cell->left);
        }
}

static bool pool_cells(const Pooling *job) {
    ASSERT(job->offset_count <= MAX_OFFSETS && job->patch <= MAX_POOL_PATCH);
    const ptrdiff_t height = job->size.height, width = job->size.width;
    Cell *cell = calloc(1, sizeof *cell); /* The last group is filled up with weights of 0. */
    if (!cell) return false;
    for (ptrdiff_t i = 0; i < job->offset_count; i++)
        cell->steps[i] = job->offsets[2 * i] * (width + 2 * job->margin) + job->offsets[2 * i + 1];
    for (cell->top = 0; cell->top < height; cell->top += CELL_HEIGHT)
        for (cell->left = 0; cell->left < width; cell->left += CELL_WIDTH) {
            cell->height = height - cell->top < CELL_HEIGHT ? height - cell->top : CELL_HEIGHT;
            cell->width = width - cell->left < CELL_WIDTH ? width - cell->left : CELL_WIDTH;
            pool_cell(job, cell);
        }
    free(cell);
    return true;
}
