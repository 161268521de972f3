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

/* out = left * transpose(right), summed in one fixed order: a BLAS would round by processor and thread count.
 * `depth` is a multiple of eight and `columns` a multiple of four. */

INLINE float real_total(reals a) {
    float at[LANES];
    real_store(at, a);
    return ((at[0] + at[4]) + (at[1] + at[5])) + ((at[2] + at[6]) + (at[3] + at[7]));
}

static void multiply(const float *const *left_rows, size_t rows, const float *right_rows, size_t columns, size_t depth,
                     float *out) {
    for (size_t row = 0; row < rows; row += 2) {
        size_t chosen[2] = {row, row + 1 < rows ? row + 1 : row};
        for (size_t column = 0; column < columns; column += 4) {
            reals sums[8];
            for (int i = 0; i < 8; i++) sums[i] = real_splat(0);
            for (size_t step = 0; step < depth; step += LANES)
                for (size_t i = 0; i < 8; i++)
                    sums[i] = real_add(sums[i], real_times(real_load(left_rows[chosen[i / 4]] + step),
                                                           real_load(right_rows + (column + i % 4) * depth + step)));
            for (size_t i = 0; i < 8; i++) out[chosen[i / 4] * columns + column + i % 4] = real_total(sums[i]);
        }
    }
}
