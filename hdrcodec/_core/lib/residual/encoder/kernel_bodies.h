/* The encoder's kernels that belong to no coder. They are compiled once per instruction set. */

/* Copies one channel out of interleaved pixels. With a constant step, the compiler vectorises the copy. */
#define GATHER(type, constant)                                                                            \
    if (item_size == sizeof(type) && step == constant) {                                                  \
        for (size_t x = 0; x < width; x++) ((type *)row)[x] = ((const type *)samples)[constant * x];      \
        return;                                                                                           \
    }

/* One row of aligned samples that are `step` samples apart. */
static void pick_plane(const void *restrict samples, size_t step, size_t item_size, size_t width, void *restrict row) {
    GATHER(uint8_t, 3) GATHER(uint8_t, 4)
    GATHER(uint16_t, 3) GATHER(uint16_t, 4)
    GATHER(uint32_t, 3) GATHER(uint32_t, 4)
    for (size_t x = 0; x < width; x++)
        memcpy((uint8_t *)row + x * item_size, (const uint8_t *)samples + x * step * item_size, item_size);
}

/* The product of eight rows with a matrix, summed in one fixed order: a BLAS would round by processor and thread
 * count. Row i of the matrix multiplies the element `places[i]` of each. The matrix is stored as one panel of
 * `count` rows for every eight columns. The rows of `out` are MAX_SETS apart. */
static void multiply(const float *const rows[LANES], const uint16_t *places, size_t count, const float *matrix,
                     size_t columns, float *out) {
    for (size_t column = 0; column < columns; column += LANES) {
        reals sums[LANES];
        UNROLLED for (int row = 0; row < LANES; row++) sums[row] = real_splat(0);
        for (size_t i = 0; i < count; i++) {
            const reals factors = real_load(matrix + i * LANES + column * count);
            UNROLLED for (int row = 0; row < LANES; row++)
                sums[row] = real_add(sums[row], real_times(real_splat(rows[row][places[i]]), factors));
        }
        UNROLLED for (size_t row = 0; row < LANES; row++) real_store(out + row * MAX_SETS + column, sums[row]);
    }
}

static void add_weighted(const float *restrict values, size_t count, double weight, double *restrict sums) {
    for (size_t i = 0; i < count; i++) sums[i] += weight * values[i];
}
