/* From coefficients to pixels: sections 4.1 to 4.3 of the specification. */

INLINE wide weigh_two(vector zipped, int first, int second) {
    const int16_t pair[2] = {(int16_t)first, (int16_t)second};
    return w_dot(zipped, v_splat_pair(pair));
}

/* One pass for half of the columns. The inputs are the rows 0 and 4, 2 and 6, 1 and 3, and 5 and 7, zipped. */
INLINE void transform_columns(const vector in[4], int shift, wide out[8]) {
    const wide rounding = w_splat(1 << (shift - 1));
    const wide sum = w_add(weigh_two(in[0], 8192, 8192), rounding),
               gap = w_add(weigh_two(in[0], 8192, -8192), rounding);
    const wide outer = weigh_two(in[1], 10703, 4433), inner = weigh_two(in[1], 4433, -10704);
    const wide even[4] = {w_add(sum, outer), w_add(gap, inner), w_subtract(gap, inner), w_subtract(sum, outer)};
    const wide odd[4] = {
        w_add(weigh_two(in[2], 11363, 9633), weigh_two(in[3], 6437, 2260)),
        w_add(weigh_two(in[2], 9633, -2259), weigh_two(in[3], -11362, -6436)),
        w_add(weigh_two(in[2], 6437, -11362), weigh_two(in[3], 2261, 9633)),
        w_add(weigh_two(in[2], 2260, -6436), weigh_two(in[3], 9633, -11363)),
    };
    UNROLLED for (int i = 0; i < 4; i++) {
        out[i] = w_right_signed(w_add(even[i], odd[i]), shift);
        out[7 - i] = w_right_signed(w_subtract(even[i], odd[i]), shift);
    }
}

INLINE void transform(vector rows[8], int shift) {
    static const int partners[4][2] = {{0, 4}, {2, 6}, {1, 3}, {5, 7}};
    vector lows[4], highs[4];
    wide left_columns[8], right_columns[8];
    UNROLLED for (int i = 0; i < 4; i++) {
        lows[i] = v_zip_low(rows[partners[i][0]], rows[partners[i][1]]);
        highs[i] = v_zip_high(rows[partners[i][0]], rows[partners[i][1]]);
    }
    transform_columns(lows, shift, left_columns);
    transform_columns(highs, shift, right_columns);
    UNROLLED for (int i = 0; i < 8; i++) rows[i] = v_narrow(left_columns[i], right_columns[i]);
    transpose(rows);
}

INLINE vector as_byte(vector a) { return v_lesser_signed(v_greater_signed(a, v_splat(0)), v_splat(255)); }

/* An even `count` of blocks, side by side, to eight rows of samples. */
static void inverse_dct(const int16_t *blocks, int count, const uint16_t *steps, uint16_t *samples, size_t pitch) {
    for (; count > 0; count -= 2, blocks += 2 * BLOCK_SIZE, samples += 16) {
        vector rows[8];
        UNROLLED for (int i = 0; i < 8; i++)
            rows[i] = v_times(v_load_halves(blocks + 8 * i, blocks + BLOCK_SIZE + 8 * i),
                              v_load_halves(steps + 8 * i, steps + 8 * i));
        transform(rows, 11);
        transform(rows, 18);
        UNROLLED for (int i = 0; i < 8; i++)
            v_store(samples + (size_t)i * pitch, as_byte(v_add(rows[i], v_splat(128))));
    }
}

/* `sums` has room for two more than the component's width. */
static void upsample(const struct upsampling *job, uint16_t *restrict sums, uint16_t *restrict row) {
    const uint16_t *restrict near = job->near, *restrict far = job->far;
    const int width = job->width, is_odd = job->is_odd;
    if (job->across == 1 && job->down == 2) {
        for (int x = 0; x < width; x++) row[x] = (uint16_t)(3 * near[x] + far[x] + 1 + is_odd) >> 2;
    } else if (job->across == 2 && job->down <= 2 && width > 2) {
        const uint16_t even = job->down == 2 ? 8 : 4, odd = job->down == 2 ? 7 : 8; /* else `far` is `near` */
        for (size_t x = 0; x < (size_t)width; x++) sums[x + 1] = (uint16_t)(3 * near[x] + far[x]);
        sums[0] = sums[1];
        sums[width + 1] = sums[width];
        for (size_t x = 0; x < (size_t)width; x++) {
            row[2 * x] = (uint16_t)(3 * sums[x + 1] + sums[x] + even) >> 4;
            row[2 * x + 1] = (uint16_t)(3 * sums[x + 1] + sums[x + 2] + odd) >> 4;
        }
    } else {
        for (int x = 0; x < width * job->across; x++) row[x] = near[x / job->across];
    }
}

/* (a * factor + 32768) >> 16 */
INLINE vector times_rounded(vector a, int factor) {
    return v_right_signed(v_add(v_times_high_signed(v_add(a, a), v_splat(factor)), v_splat(1)), 1);
}

INLINE wide green_share(vector zipped) {
    return w_right_signed(w_add(weigh_two(zipped, -22554, 18734), w_splat(32768)), 16);
}

/* The factors are those of 4.3, less the multiples of 65536 that make them fit 16 bits. */
INLINE void colours_at(const uint16_t *const rows[3], int x, vector rgb[3]) {
    const vector luma = v_load(rows[0] + x);
    const vector blue = v_subtract(v_load(rows[1] + x), v_splat(128)),
                 red = v_subtract(v_load(rows[2] + x), v_splat(128));
    const vector green = v_narrow(green_share(v_zip_low(blue, red)), green_share(v_zip_high(blue, red)));
    rgb[0] = as_byte(v_add(v_add(luma, red), times_rounded(red, 26345)));
    rgb[1] = as_byte(v_add(v_subtract(luma, red), green));
    rgb[2] = as_byte(v_add(v_add(luma, v_add(blue, blue)), times_rounded(blue, -14942)));
}

/* The rows can be read up to a multiple of 16 samples. */
static void to_rgb(const uint16_t *const rows[3], int components, int width, uint8_t *restrict pixels) {
    int x = 0;
    vector rgb[3];
    for (; components == 1 && x < width; x++) pixels[x] = (uint8_t)rows[0][x];
#if HAS_SHUFFLES
    static const uint8_t threes[16] = {0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14};
    for (; x + 18 <= width; x += 16, pixels += 48) { /* each store has four bytes too many, which the next covers */
        colours_at(rows, x, rgb);
        const vector red_green = v_or(rgb[0], v_left(rgb[1], 8)), order = v_load_halves(threes, threes);
        const vector low = v_shuffle(v_zip_low(red_green, rgb[2]), order),
                     high = v_shuffle(v_zip_high(red_green, rgb[2]), order);
        v_store_twelves(pixels, 2, (vector[]){low, high});
    }
#endif
    for (; x < width; x += 16) {
        uint16_t lanes_of[3][16];
        colours_at(rows, x, rgb);
        for (int i = 0; i < 3; i++) v_store(lanes_of[i], rgb[i]);
        for (int i = 0; i < smaller(16, width - x); i++)
            for (int colour = 0; colour < 3; colour++) *pixels++ = (uint8_t)lanes_of[colour][i];
    }
}
