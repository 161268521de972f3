/* Stacks similar blocks, applies Wiener gains to the stack's spectrum (a DCT within blocks and a Haar transform across
 * them), and averages the blocks with more weight on sparse stacks. This is the collaborative filter of Dabov, Foi,
 * Katkovnik and Egiazarian. Blocks that overlap share noise, so each group has its own variances.
 *
 * Coefficients are in order of horizontal, then vertical frequency. */

#define MIN_SHARE 0.05f /* a floor on variances, as a share of that of blocks that do not overlap */

typedef float Stack[GROUP][AREA];

/* Rows of blocks, transformed vertically. Row y of the plane is at y % WINDOW. */
typedef struct {
    float *noisy, *guide, *shrunk;
    float *block_weights;  /* at each block's first column */
    float *sums, *weights; /* of the whole plane; the weights are yet to be spread downwards */
    float spectrum[AREA];
} Channel;

typedef struct {
    ptrdiff_t rows, columns;
    Channel channels[MAX_CHANNELS];
    float overlap[BLOCK][BLOCK]; /* by shift and frequency: the correlation of white noise's coefficients */
    ptrdiff_t starts[GROUP]; /* the current group's blocks, as columns of the rows above */
    Stack spread;                /* its coefficients' variances, over those of one block */
} Workspace;

static void measure_overlap(Workspace *work) {
    float impulses[BLOCK][BLOCK] = {{0}}, basis[BLOCK][BLOCK];
    for (int x = 0; x < BLOCK; x++) {
        impulses[x][x] = 1;
        forward(impulses[x], 1, basis[x], 1);
    }
    for (int shift = 0; shift < BLOCK; shift++)
        for (int x = 0; x + shift < BLOCK; x++)
            for (int frequency = 0; frequency < BLOCK; frequency++)
                work->overlap[shift][frequency] += basis[x][frequency] * basis[x + shift][frequency];
}

/* The covariance between the sum of `count` blocks and the sum of the next `count`. */
static void measure_covariance(const Workspace *work, const Place *places, int count, float *restrict covariance) {
    memset(covariance, 0, AREA * sizeof(float));
    for (int first = 0; first < count; first++)
        for (int second = count; second < 2 * count; second++) {
            const int down = abs(places[first].down - places[second].down);
            const int across = abs(places[first].across - places[second].across);
            if ((down | across) >= BLOCK)
                continue;
            for (int row = 0; row < BLOCK; row++)
                for (int lane = 0; lane < BLOCK; lane++)
                    covariance[row * BLOCK + lane] += work->overlap[across][row] * work->overlap[down][lane];
        }
}

static void measure_spread(Workspace *work, const Place *places) {
    for (int member = 0; member < GROUP; member++)
        for (int index = 0; index < AREA; index++)
            work->spread[member][index] = 1;
    for (int gap = 1; gap < GROUP; gap *= 2)
        for (int first = 0; first < GROUP; first += 2 * gap) {
            float covariance[AREA], *restrict sum = work->spread[first], *restrict step = work->spread[first + gap];
            const float least = MIN_SHARE * 2 * (float)gap;
            measure_covariance(work, places + first, gap, covariance);
            for (int index = 0; index < AREA; index++) {
                const float apart = sum[index] + step[index];
                const float added = apart + 2 * covariance[index], taken = apart - 2 * covariance[index];
                sum[index] = added > least ? added : least;
                step[index] = taken > least ? taken : least;
            }
        }
}

static inline void butterfly(float *restrict first, float *restrict second, float scale) {
    for (int index = 0; index < AREA; index++) {
        const float sum = first[index] + second[index], difference = first[index] - second[index];
        first[index] = scale * sum;
        second[index] = scale * difference;
    }
}

static void transform_group(const Workspace *work, const float *rows, Stack stack) {
    for (int member = 0; member < GROUP; member++)
        transform_block(rows + work->starts[member] * BLOCK, stack[member]);
    for (int gap = 1; gap < GROUP; gap *= 2)
        for (int first = 0; first < GROUP; first += 2 * gap)
            butterfly(stack[first], stack[first + gap], 1);
}

static void add_group(const Workspace *work, Stack stack, float weight, const Channel *channel) {
    for (int gap = GROUP / 2; gap; gap /= 2)
        for (int first = 0; first < GROUP; first += 2 * gap)
            butterfly(stack[first], stack[first + gap], 0.5f);
    for (int member = 0; member < GROUP; member++) {
        add_block(stack[member], weight, channel->shrunk + work->starts[member] * BLOCK);
        channel->block_weights[work->starts[member]] += weight;
    }
}

/* Adds the squares of the gains to `passed`. */
static void wiener(float *restrict values, const float *restrict signal, const float *restrict noise,
                   const float *restrict spread, float *restrict passed) {
    for (int index = 0; index < AREA; index++) {
        const float power = signal[index] * signal[index], gain = power / (power + noise[index] * spread[index]);
        values[index] *= gain;
        passed[index] += gain * gain;
    }
}

/* The inverse of the noise that a group lets through. */
static float group_weight(const float *restrict passed, const float *restrict spectrum) {
    float lanes[BLOCK] = {0};
    for (int row = 0; row < BLOCK; row++)
        for (int lane = 0; lane < BLOCK; lane++)
            lanes[lane] += passed[row * BLOCK + lane] * spectrum[row * BLOCK + lane];
    const float sum = ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
    return spectrum[0] / (spectrum[0] + sum);
}

static void shrink_group(const Workspace *work, const Channel *channel, float variance) {
    Stack stack, signal;
    float noise[AREA], passed[AREA] = {0};
    for (int index = 0; index < AREA; index++)
        noise[index] = variance * channel->spectrum[index];
    transform_group(work, channel->noisy, stack);
    const float mean = stack[0][0];
    transform_group(work, channel->guide, signal);
    for (int member = 0; member < GROUP; member++)
        wiener(stack[member], signal[member], noise, work->spread[member], passed);
    stack[0][0] = mean;
    passed[0] = 0;
    add_group(work, stack, group_weight(passed, channel->spectrum), channel);
}

/* Whether any block in the group of the one at (top, left) overlaps the result. */
static bool meets_result(const NoisyPlanes *planes, ptrdiff_t top, ptrdiff_t left, const Place *places) {
    for (int member = 0; member < GROUP; member++) {
        const ptrdiff_t y = top - GROUP_SEARCH + places[member].down - GROUP_MARGIN;
        const ptrdiff_t x = left - GROUP_SEARCH + places[member].across - GROUP_MARGIN;
        if (y > -BLOCK && y < planes->height && x > -BLOCK && x < planes->width)
            return true;
    }
    return false;
}

/* Filters the group of the block at (top, left). */
static void shrink_matches(const Grouping *job, Workspace *work, ptrdiff_t top, ptrdiff_t left, const Place *places) {
    for (int member = 0; member < GROUP; member++)
        work->starts[member] = (top - GROUP_SEARCH + places[member].down) % WINDOW * work->columns + left -
                               GROUP_SEARCH + places[member].across;
    measure_spread(work, places);
    const float *variance = job->planes.variance + (top + BLOCK / 2) * work->columns + left + BLOCK / 2;
    for (ptrdiff_t index = 0; index < job->planes.channels; index++)
        shrink_group(work, &work->channels[index], variance[index * work->rows * work->columns]);
}

static void open_row(const Grouping *job, const Workspace *work, ptrdiff_t y) {
    const ptrdiff_t columns = work->columns, slot = y % WINDOW * columns;
    for (ptrdiff_t index = 0; index < job->planes.channels; index++) {
        const Channel *channel = &work->channels[index];
        const ptrdiff_t start = (index * work->rows + y) * columns;
        transform_columns(job->planes.noisy + start, columns, channel->noisy + slot * BLOCK);
        transform_columns(job->guide + start, columns, channel->guide + slot * BLOCK);
        memset(channel->shrunk + slot * BLOCK, 0, (size_t)columns * BLOCK * sizeof(float));
        memset(channel->block_weights + slot, 0, (size_t)columns * sizeof(float));
    }
}

static void add_weights(const float *restrict block_weights, ptrdiff_t columns, float *restrict weights) {
    for (ptrdiff_t x = BLOCK; x < columns; x++) {
        float sum = 0;
        for (int shift = 0; shift < BLOCK; shift++)
            sum += TAPER[shift] * block_weights[x - shift];
        weights[x] = sum;
    }
}

static void close_row(const Grouping *job, const Workspace *work, ptrdiff_t y) {
    const ptrdiff_t columns = work->columns, slot = y % WINDOW * columns;
    for (ptrdiff_t index = 0; index < job->planes.channels; index++) {
        const Channel *channel = &work->channels[index];
        add_columns(channel->shrunk + slot * BLOCK, columns, channel->sums + y * columns);
        add_weights(channel->block_weights + slot, columns, channel->weights + y * columns);
    }
}

/* Every block of the grid whose group may meet the result, so that a pixel gets the same estimates wherever a tile
 * ends. `quarters` has room for two rows of the grid. */
static void shrink_grid(const Grouping *job, Workspace *work, Distances *quarters, ptrdiff_t count) {
    const ptrdiff_t first = GROUP_MARGIN - GROUP_SEARCH - GRID_STEP, end = work->rows - GROUP_MARGIN + GROUP_SEARCH;
    ptrdiff_t opened = first - GROUP_SEARCH, closed = opened;
    for (ptrdiff_t row = 0, top = first - GRID_STEP; top < end; row++, top += GRID_STEP) {
        Distances *upper = quarters + (row + 1) % 2 * count, *lower = quarters + row % 2 * count;
        for (; row && opened < top + GROUP_SEARCH; opened++) {
            if (opened - closed == WINDOW)
                close_row(job, work, closed++);
            ASSERT(opened - closed < WINDOW); /* the ring buffer has a free row */
            open_row(job, work, opened);
        }
        for (ptrdiff_t column = 0, left = first; column < count; column++, left += GRID_STEP) {
            const float *quarter = job->planes.noisy + (top + GRID_STEP) * work->columns + left;
            measure_quarter(quarter, work->columns, lower[column].to);
            if (!row || !column)
                continue;
            Place places[GROUP];
            match_block(upper + column - 1, lower + column - 1, places);
            if (meets_result(&job->planes, top, left - GRID_STEP, places))
                shrink_matches(job, work, top, left - GRID_STEP, places);
        }
    }
    while (closed < opened)
        close_row(job, work, closed++);
}

static void store_plane(const NoisyPlanes *planes, const Workspace *work, ptrdiff_t index) {
    for (ptrdiff_t y = 0; y < planes->height; y++) {
        const ptrdiff_t start = (y + GROUP_MARGIN) * work->columns + GROUP_MARGIN;
        const float *sums = work->channels[index].sums + start, *weights = work->channels[index].weights + start;
        float *restrict result = planes->result + (index * planes->height + y) * planes->width;
        for (ptrdiff_t x = 0; x < planes->width; x++) {
            float weight = 0;
            for (int shift = 0; shift < BLOCK; shift++)
                weight += TAPER[shift] * weights[x - shift * work->columns];
            result[x] = sums[x] / weight;
        }
    }
}

static void prepare_channel(const Grouping *job, Workspace *work, ptrdiff_t index, float *memory) {
    Channel *channel = &work->channels[index];
    channel->noisy = memory;
    channel->guide = channel->noisy + WINDOW * BLOCK * work->columns;
    channel->shrunk = channel->guide + WINDOW * BLOCK * work->columns;
    channel->block_weights = channel->shrunk + WINDOW * BLOCK * work->columns;
    channel->sums = channel->block_weights + WINDOW * work->columns;
    channel->weights = channel->sums + work->rows * work->columns;
    for (int each = 0; each < AREA; each++)
        channel->spectrum[each] = job->spectrum[(index * BLOCK + each % BLOCK) * BLOCK + each / BLOCK];
}

static bool shrink_groups(const Grouping *job) {
    enum { ALIGNMENT = BLOCK * sizeof(float) };
    const NoisyPlanes *planes = &job->planes;
    ASSERT(planes->margin == GROUP_MARGIN && planes->channels <= MAX_CHANNELS);
    Workspace work = {.rows = planes->height + 2 * GROUP_MARGIN, .columns = planes->width + 2 * GROUP_MARGIN};
    const ptrdiff_t count = (planes->width + 2 * GROUP_SEARCH + GRID_STEP - 1) / GRID_STEP + 2;
    const ptrdiff_t share = ((3 * BLOCK + 1) * WINDOW + 2 * work.rows) * work.columns / BLOCK * BLOCK + BLOCK;
    const size_t bytes = (size_t)(planes->channels * share) * sizeof(float) + 2 * (size_t)count * sizeof(Distances);
    char *memory = calloc(1, bytes + ALIGNMENT);
    if (!memory)
        return false;
    float *aligned = (float *)(memory + ALIGNMENT - (uintptr_t)memory % ALIGNMENT);
    for (ptrdiff_t index = 0; index < planes->channels; index++)
        prepare_channel(job, &work, index, aligned + index * share);
    measure_overlap(&work);
    shrink_grid(job, &work, (Distances *)(aligned + planes->channels * share), count);
    for (ptrdiff_t index = 0; index < planes->channels; index++)
        store_plane(planes, &work, index);
    free(memory);
    return true;
}
