/* The blocks of a sequential scan (T.81, F.2.2). */

/* Reads the coefficients after the one at `k`, up to a code that is no term or the end of the block.
 * Returns the place of the last one read. */
INLINE size_t read_terms(const struct term *terms, struct bits *bits, size_t k, int16_t *block) {
    for (;;) {
        top_up(bits);
        UNROLLED for (int i = 0; i < TERMS_AT_ONCE; i++) {
            const struct term *term = &terms[bits->window >> (64 - SHORT_CODE)];
            const unsigned length = term->length;
            if (k + term->step >= BLOCK_SIZE) return k;
            k += term->step;
            block[hdr_places[k]] = (int16_t)((bits->window >> ((0 - length) % 64)) + term->offset);
            bits->window <<= length;
            bits->count -= (int)length;
        }
    }
}

INLINE enum fault read_block(const struct member *member, struct bits *bits, int32_t *prediction, int16_t *block) {
    top_up(bits);
    int size = read_symbol(bits, &member->dc);
    if (size > MAX_DC_SIZE) return CORRUPT;
    *prediction += take_signed(bits, size);
    if (*prediction < -VALUE_LIMIT || *prediction >= VALUE_LIMIT) return OUT_OF_RANGE;
    UNROLLED for (int i = 0; i < BLOCK_SIZE; i += 16) v_store((uint16_t *)block + i, v_splat(0));
    block[0] = (int16_t)*prediction;
    size_t k = 0;
    while ((k = read_terms(member->terms, bits, k, block)) < BLOCK_SIZE - 1) {
        const int symbol = read_symbol(bits, &member->ac);
        size = symbol & 15;
        if ((unsigned)size - 1 >= MAX_AC_SIZE && symbol != 16 * LONGEST_RUN) return symbol ? CORRUPT : SOUND;
        k += (size_t)(symbol >> 4) + 1;
        block[hdr_places[k]] = (int16_t)take_signed(bits, size);
    }
    return k == BLOCK_SIZE - 1 ? SOUND : CORRUPT;
}

/* Read `count` units of a row. The caller checks for an overrun. */
static enum fault read_sequential(const struct scan *scan, struct interval *interval, int row, int column, int count) {
    struct bits bits = interval->bits; /* a local copy stays in registers */
    int16_t *starts[MAX_COMPONENTS][4];
    for (int i = 0; i < scan->count; i++)
        for (int y = 0; y < scan->members[i].down; y++)
            starts[i][y] = block_of(scan->members[i].component, row * scan->members[i].down + y, 0);
    enum fault fault = SOUND;
    for (; count && !fault && !has_overrun(&bits); count--, column++) {
        for (int i = 0; i < scan->count; i++) {
            const struct member *member = &scan->members[i];
            for (int y = 0; y < member->down; y++)
                for (int x = column * member->across; x < (column + 1) * member->across && !fault; x++)
                    fault = read_block(member, &bits, &interval->predictions[i], starts[i][y] + x * BLOCK_SIZE);
        }
    }
    interval->bits = bits;
    return fault;
}
