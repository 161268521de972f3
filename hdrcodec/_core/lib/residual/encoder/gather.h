/* From the caller's pixels to a plane. With a constant step, the compiler vectorises the copy. */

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
