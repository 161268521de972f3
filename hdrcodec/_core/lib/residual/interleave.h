/* From a strip's planes to the caller's pixels. */

#define INTERLEAVE(type, count)                                                            \
    for (; x < width; x++)                                                                 \
        UNROLLED for (int i = 0; i < count; i++) ((type *)pixels)[count * x + (size_t)i] = ((const type *)from[i])[x]

/* One row of three or four planes of one item size, to pixels that are aligned for it. */
static void interleave(const void *const *planes, int count, int item_size, size_t width, void *restrict pixels) {
    const void *from[4] = {planes[0], planes[1], planes[2], planes[count - 1]};
    size_t x = 0;
#if HAS_SHUFFLES
    static const uint8_t threes[16] = {0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13};
    for (; count == 3 && item_size == 2 && x + 17 <= width; x += 16) {
        vector colours[3], parts[4];
        UNROLLED for (int i = 0; i < 3; i++) colours[i] = v_load((const uint16_t *)from[i] + x);
        UNROLLED for (int i = 0; i < 4; i++) {
            const vector outer = i < 2 ? v_zip_low(colours[0], colours[2]) : v_zip_high(colours[0], colours[2]);
            const vector inner = i < 2 ? v_zip_low(colours[1], colours[1]) : v_zip_high(colours[1], colours[1]);
            parts[i] =
                v_shuffle(i % 2 ? v_zip_high(outer, inner) : v_zip_low(outer, inner), v_load_halves(threes, threes));
        }
        v_store_twelves((uint8_t *)pixels + 6 * x, 4, parts);
    }
#endif
    if (item_size == 1 && count == 3) INTERLEAVE(uint8_t, 3);
    if (item_size == 1 && count == 4) INTERLEAVE(uint8_t, 4);
    if (item_size == 2 && count == 3) INTERLEAVE(uint16_t, 3);
    if (item_size == 2 && count == 4) INTERLEAVE(uint16_t, 4);
    if (item_size == 4 && count == 3) INTERLEAVE(uint32_t, 3);
    if (item_size == 4 && count == 4) INTERLEAVE(uint32_t, 4);
}

/* The four planes of Radiance's bytes, one after the other (section 5.1). */
static void join_rgbe(const uint16_t *restrict peak, const uint32_t *restrict red, const uint32_t *restrict blue,
                      size_t count, uint8_t *planes) {
    uint8_t *restrict reds = planes, *restrict greens = reds + count, *restrict blues = greens + count,
                      *restrict exponents = blues + count;
    for (size_t i = 0; i < count; i++)
        greens[i] = (uint8_t)(peak[i] - (uint32_t)larger(larger((int32_t)red[i], (int32_t)blue[i]), 0));
    for (size_t i = 0; i < count; i++) reds[i] = (uint8_t)(greens[i] + red[i]);
    for (size_t i = 0; i < count; i++) blues[i] = (uint8_t)(greens[i] + blue[i]);
    for (size_t i = 0; i < count; i++) exponents[i] = (uint8_t)(peak[i] >> 8);
}
