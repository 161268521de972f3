/* Thresholds the DCT of overlapping 8 x 8 blocks, and averages the blocks with more weight on sparse ones. */

#define BLOCK_STEP 2

typedef struct {
    ptrdiff_t rows, columns;
    float spectrum[BLOCK * BLOCK];  /* by horizontal, then vertical frequency */
    float *noisy, *shrunk;          /* the current row of blocks, transformed vertically */
    float *block_weights;           /* of the current row of blocks, summed for each column */
    float *sums, *weights;          /* of the whole plane */
} Strip;

static void hard_gains(const float *restrict signal, const float *restrict spectrum, float variance,
                       float *restrict gains) {
    for (int index = 0; index < BLOCK * BLOCK; index++)
        gains[index] = signal[index] * signal[index] > variance * spectrum[index] ? 1.0f : 0.0f;
}

/* Returns the block's weight: the inverse of the noise that the gains let through. */
static float apply_gains(float *restrict coefficients, const float *restrict gains) {
    float passed[BLOCK] = {0};
    for (int index = 0; index < BLOCK * BLOCK; index++)
        coefficients[index] *= gains[index];
    for (int row = 0; row < BLOCK; row++)
        for (int lane = 0; lane < BLOCK; lane++)
            passed[lane] += gains[row * BLOCK + lane] * gains[row * BLOCK + lane];
    return 1.0f / (((passed[0] + passed[4]) + (passed[2] + passed[6])) +
                   ((passed[1] + passed[5]) + (passed[3] + passed[7])));
}

static void shrink_block(Strip *strip, ptrdiff_t left, float variance) {
    float coefficients[BLOCK * BLOCK], gains[BLOCK * BLOCK];
    transform_block(strip->noisy + left * BLOCK, coefficients);
    hard_gains(coefficients, strip->spectrum, variance, gains);
    gains[0] = 1.0f;
    const float weight = apply_gains(coefficients, gains);
    add_block(coefficients, weight, strip->shrunk + left * BLOCK);
    for (int x = 0; x < BLOCK; x++)
        strip->block_weights[left + x] += weight * TAPER[x];
}

static void shrink_row(const Shrinking *job, Strip *strip, ptrdiff_t channel, ptrdiff_t top) {
    const ptrdiff_t columns = strip->columns, start = (channel * strip->rows + top) * columns;
    const float *variance = job->planes.variance + start + BLOCK / 2 * (columns + 1);
    transform_columns(job->planes.noisy + start, columns, strip->noisy);
    memset(strip->shrunk, 0, (size_t)columns * BLOCK * sizeof(float));
    memset(strip->block_weights, 0, (size_t)columns * sizeof(float));
    /* Alternate rows are staggered by a pixel, so that the blocks meet every column at every phase. */
    for (ptrdiff_t left = 1 + top / BLOCK_STEP % 2; left + BLOCK < columns; left += BLOCK_STEP)
        shrink_block(strip, left, variance[left]);
    add_columns(strip->shrunk, columns, strip->sums + top * columns);
    for (int y = 0; y < BLOCK; y++)
        for (ptrdiff_t x = 0; x < columns; x++)
            strip->weights[(top + y) * columns + x] += TAPER[y] * strip->block_weights[x];
}

static void shrink_plane(const Shrinking *job, Strip *strip, ptrdiff_t channel) {
    const NoisyPlanes *planes = &job->planes;
    for (int index = 0; index < BLOCK * BLOCK; index++)
        strip->spectrum[index] = job->spectrum[(channel * BLOCK + index % BLOCK) * BLOCK + index / BLOCK];
    memset(strip->sums, 0, (size_t)(strip->rows * strip->columns) * sizeof(float));
    memset(strip->weights, 0, (size_t)(strip->rows * strip->columns) * sizeof(float));
    for (ptrdiff_t top = BLOCK_STEP; top + BLOCK < strip->rows; top += BLOCK_STEP)
        shrink_row(job, strip, channel, top);
    for (ptrdiff_t y = 0; y < planes->height; y++) {
        const ptrdiff_t start = (y + BLOCK) * strip->columns + BLOCK;
        float *result = planes->result + (channel * planes->height + y) * planes->width;
        for (ptrdiff_t x = 0; x < planes->width; x++)
            result[x] = strip->sums[start + x] / strip->weights[start + x];
    }
}

static bool shrink_blocks(const Shrinking *job) {
    ASSERT(job->planes.margin == BLOCK);
    Strip strip = {.rows = job->planes.height + 2 * BLOCK, .columns = job->planes.width + 2 * BLOCK};
    float *memory = malloc((size_t)((2 * BLOCK + 1 + 2 * strip.rows) * strip.columns) * sizeof(float));
    if (!memory)
        return false;
    strip.noisy = memory;
    strip.shrunk = strip.noisy + BLOCK * strip.columns;
    strip.block_weights = strip.shrunk + BLOCK * strip.columns;
    strip.sums = strip.block_weights + strip.columns;
    strip.weights = strip.sums + strip.rows * strip.columns;
    for (ptrdiff_t channel = 0; channel < job->planes.channels; channel++)
        shrink_plane(job, &strip, channel);
    free(memory);
    return true;
}
