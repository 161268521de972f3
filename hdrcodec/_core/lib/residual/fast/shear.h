/* Between a strip's rows and its sheared columns, sixteen rows at a time. Where all of those have a sample in eight
 * columns, a transpose moves them; at the two ends they move one by one. */

/* The columns, counted from the group's first, that transposes cover. */
INLINE struct span transposed_span(int width) {
    const int first = 2 * (GROUP_ROWS - 1);
    return (struct span){first, first + larger(width - first, 0) / 8 * 8};
}

#define FOR_EACH_AT_ENDS(count, width, middle, statement)                                                 \
    for (int y = 0; y < (count); y++) {                                                                   \
        for (int x = 0; x < smaller((middle).first - 2 * y, width); x++) statement;                       \
        for (int x = (middle).last - 2 * y; x < (width); x++) statement;                                  \
    }

static void shear_group(const uint16_t *const rows[GROUP_ROWS], int count, int width, uint16_t *cells) {
    const struct span middle = transposed_span(width);
    for (int column = middle.first; column < middle.last; column += 8) {
        vector block[8];
        UNROLLED for (int y = 0; y < 8; y++)
            block[y] = v_load_halves(rows[y] + column - 2 * y, rows[y + 8] + column - 2 * y - 16);
        transpose(block);
        UNROLLED for (int i = 0; i < 8; i++) v_store(cells + (ptrdiff_t)(column + i) * STRIDE, block[i]);
    }
    FOR_EACH_AT_ENDS(count, width, middle, cells[(ptrdiff_t)(x + 2 * y) * STRIDE + y] = rows[y][x])
}

/* `room` holds sixteen rows, if the source has a table. */
static void fast_shear(const struct geometry *shape, const struct fast_source *source, uint16_t *room,
                       uint16_t *plane) {
    const ptrdiff_t stride = source->column_stride;
    for (int top = 0; top < shape->rows; top += GROUP_ROWS) {
        const int count = smaller(GROUP_ROWS, shape->rows - top);
        const uint16_t *rows[GROUP_ROWS], *restrict table = source->table;
        for (int y = 0; y < GROUP_ROWS; y++) {
            const uint8_t *restrict samples = source->samples + (top + smaller(y, count - 1)) * source->row_stride;
            rows[y] = table ? room + smaller(y, count - 1) * shape->width : (const void *)samples;
            if (!table || y >= count) continue;
            uint16_t *restrict row = room + y * shape->width;
            UNROLLED for (int x = 0; x < shape->width; x++) row[x] = table[samples[x * stride]];
        }
        shear_group(rows, count, shape->width, plane + (ptrdiff_t)2 * top * STRIDE + top);
    }
    fast_pad_start(plane, source->before);
    for (int column = 0; column < shape->columns; column++) fast_pad(shape, plane, column);
    fast_pad_end(shape, plane);
}

/* `raster` has room for a multiple of sixteen rows. */
static void fast_unshear(const struct geometry *shape, const uint16_t *plane, uint16_t *raster) {
    const ptrdiff_t width = shape->width;
    const struct span middle = transposed_span(shape->width);
    for (int top = 0; top < shape->rows; top += GROUP_ROWS, raster += GROUP_ROWS * width) {
        const uint16_t *cells = plane + (ptrdiff_t)2 * top * STRIDE + top;
        for (int column = middle.first; column < middle.last; column += 8) {
            vector block[8];
            UNROLLED for (int i = 0; i < 8; i++) block[i] = v_load(cells + (ptrdiff_t)(column + i) * STRIDE);
            transpose(block);
            UNROLLED for (int y = 0; y < 8; y++)
                v_store_halves(raster + column + y * (width - 2), raster + column + (y + 8) * (width - 2), block[y]);
        }
        FOR_EACH_AT_ENDS(smaller(GROUP_ROWS, shape->rows - top), shape->width, middle,
                         raster[y * width + x] = cells[(ptrdiff_t)(x + 2 * y) * STRIDE + y])
    }
}
