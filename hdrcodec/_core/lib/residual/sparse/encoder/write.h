/* Writing one sparse plane of a strip. The model runs forwards and lists its steps, and rANS takes them backwards. */

enum { PLACE_BITS = 12 };

struct sparse_tables {
    struct distributions all;
    uint32_t recent[RECENT_WORDS];
    uint8_t places[1 << PLACE_BITS]; /* by a word's hash: where in `recent` it may be */
};

struct sparse_writer {
    struct sparse_step *next;
    uint8_t *raw;
    uint64_t bits; /* the lowest `count` of them belong at `raw` */
    unsigned count;
};

INLINE void store_big_endian(uint8_t *to, uint64_t value, int size) {
    uint8_t bytes[8];
    UNROLLED for (int i = 0; i < size; i++) bytes[i] = (uint8_t)(value >> 8 * (size - 1 - i));
    memcpy(to, bytes, (size_t)size);
}

INLINE void put_symbol(struct sparse_writer *writer, struct distribution *to, int symbol) {
    *writer->next++ = (struct sparse_step){to->starts[symbol], (uint16_t)(to->starts[symbol + 1] - to->starts[symbol])};
    adapt(to, v_load(to->starts), v_is_less_signed(v_splat(symbol), v_load(symbol_numbers)));
}

/* The lowest `count` bits of a number, at most 56. */
INLINE void put_raw(struct sparse_writer *writer, uint64_t number, int count) {
    writer->bits = writer->bits << count | (number & (((uint64_t)1 << count) - 1));
    writer->count += (unsigned)count;
    store_big_endian(writer->raw, writer->bits << 1 << (63 - writer->count), 8);
    writer->raw += writer->count / 8;
    writer->count %= 8;
}

INLINE void put_length(struct sparse_writer *writer, struct distribution *to, int length) {
    const int size = bit_length((uint32_t)length);
    put_symbol(writer, to, size);
    put_raw(writer, (uint32_t)length, larger(size - 1, 0));
}

/* Returns the size that the decoder takes the residual to have. */
INLINE int put_residual(struct sparse_writer *writer, struct distribution *to, struct distribution *escape,
                        uint32_t folded, int least, int most) {
    int size = larger(bit_length(folded), least);
    if (size <= least + SIZE_WINDOW) {
        put_symbol(writer, to, FIRST_SIZE + size - least);
        put_raw(writer, folded, size - (size > least));
        return size;
    }
    size = larger(size, most - ESCAPE);
    put_symbol(writer, to, ESCAPE);
    put_symbol(writer, escape, most - size);
    put_raw(writer, folded, size - (size > most - ESCAPE));
    return size;
}

/* A word that no neighbour has. It is recalled if it is recent, and its place is a smaller number than its residual. */
INLINE void put_word(const struct sparse_strip *strip, const struct rows *rows, ptrdiff_t x, struct distribution *to,
                     struct sparse_tables *tables, struct history *history, struct sparse_writer *writer) {
    struct column *column = &rows->columns[x];
    const uint32_t word = rows->here[x], level = word - subtracted(strip, rows, x);
    const uint32_t folded =
        folded_residual(level, predict_sparse(strip->predictor, column, history), 8 * strip->word_size);
    uint8_t *place = &tables->places[word * 0x9E3779B1u >> (32 - PLACE_BITS)];
    if ((tables->recent[*place] == word) & (folded > (uint32_t)smaller((int)history->count, RECENT_WORDS))) {
        put_symbol(writer, to, RECALLED);
        put_symbol(writer, &tables->all.recent_high, *place / SYMBOLS);
        put_symbol(writer, &tables->all.recent_low[*place / SYMBOLS], *place % SYMBOLS);
        note_known_word(strip, rows, x, word, history);
        return;
    }
    const uint32_t expected = expected_size(column, history);
    const int size = put_residual(writer, to, &tables->all.escape, folded, least_size(expected), escape_size(strip));
    tables->recent[*place = (uint8_t)history->count] = word;
    note_new_word(history, column, level, expected, size);
}

INLINE void model_row(const struct sparse_strip *strip, const struct rows *rows, struct sparse_tables *tables,
                      struct history *history, struct sparse_writer *writer) {
    level_off(history, rows->columns);
    for (ptrdiff_t x = 0; x < strip->width; x++) {
        int pattern = pattern_at(rows, x, history);
        if (starts_run(pattern)) {
            const int reach = run_reach(rows, (int)x, strip->width);
            const int length = run_length(rows->here + x, reach, rows->above[x]);
            put_length(writer, run_distribution(&tables->all, (int)x, reach, strip->width), reach - length);
            if ((x += length) == strip->width) break;
            level_off(history, &rows->columns[x]);
            pattern = pattern_at(rows, x, history);
        }
        struct distribution *to = sample_distribution(&tables->all, pattern, history);
        const uint32_t word = rows->here[x];
        const bool is_west = word == rows->here[x - 1], is_other = word == other_neighbour(rows, x);
        if (is_west | is_other | (word == strip->background)) {
            put_symbol(writer, to, !is_west * (BACKGROUND - is_other));
            note_known_word(strip, rows, x, word, history);
        } else {
            put_word(strip, rows, x, to, tables, history, writer);
        }
    }
}

INLINE void put_noise(const struct sparse_strip *strip, const struct rows *rows, ptrdiff_t x, ptrdiff_t stop,
                      struct sparse_writer *writer) {
    struct history history = {.size = rows->columns[x].size};
    level_off(&history, &rows->columns[x]);
    for (; x < stop; x++) {
        struct column *column = &rows->columns[x];
        const uint32_t expected = expected_size(column, &history), level = rows->here[x] - subtracted(strip, rows, x);
        const uint32_t folded =
            folded_residual(level, predict_sparse(strip->predictor, column, &history), 8 * strip->word_size);
        const int order = golomb_order(expected), zeros = larger(bit_length(folded) - order, 0);
        if (zeros > 8) put_raw(writer, 0, zeros - 8);
        const int count = order + zeros - (zeros > 0); /* with any zeros, the closing 1 is `folded`'s leading bit */
        put_raw(writer, folded | (uint64_t)1 << count, smaller(zeros, 8) + 1 + count);
        note_noisy_word(&history, column, level, expected, zeros);
    }
}

INLINE void model_noisy_row(const struct sparse_strip *strip, const struct rows *rows, struct distributions *all,
                            struct sparse_writer *writer) {
    for (int x = 0, stop; x < strip->width; x = stop) {
        const uint32_t word = rows->here[x];
        const int kind = word == strip->background ? 0 : word == rows->here[x - 1] ? 1 : 2 * (word == rows->above[x]);
        const int start = stop = x + run_length(rows->here + x, strip->width - x, kind ? word : strip->background);
        while (stop < strip->width && !starts_flat(strip, rows, stop)) stop++;
        put_symbol(writer, &all->escape, kind);
        put_length(writer, &all->runs[kind], start < strip->width ? start - x + 1 : 0);
        if (start < strip->width) {
            put_length(writer, &all->runs[3], stop - start);
            put_noise(strip, rows, start, stop, writer);
        }
        bridge_flat(rows->columns, x, start, strip->width);
    }
}

/* Returns where the states start. Their words follow them, up to `start`. */
static uint8_t *write_steps(const struct sparse_step *first, const struct sparse_step *step, uint8_t *start) {
    uint64_t state = LEAST_STATE, later_state = LEAST_STATE;
    while (step > first) {
        const uint32_t frequency = (--step)->frequency, is_full = state >> (63 - SLOT_BITS) >= frequency;
        store_big_endian(start - 4, state, 4);
        start -= 4 * is_full;
        const uint64_t kept = state >> 32 * is_full;
        state = later_state;
        later_state = kept + kept / frequency * ((1u << SLOT_BITS) - frequency) + step->start;
    }
    store_big_endian(start - 8, state, 8);
    store_big_endian(start - SPARSE_STATE_BYTES, later_state, 8);
    return start - SPARSE_STATE_BYTES;
}

static void sparse_write(const struct sparse_strip *strip_in, const void *words, struct sparse_output *output) {
    const struct sparse_strip strip = *strip_in;
    struct sparse_tables tables = {.recent = {0}};
    struct sparse_writer writer = {output->steps, output->raw_end, 0, 0};
    struct history history = {.count = 0};
    struct rows rows = start_rows(&strip);
    start_distributions(&tables.all);
    for (int y = 0; y < strip.rows; y++) {
        start_row(&strip, y, &rows);
        widen_row(&strip, words, y, rows.here);
        if (strip.is_noisy) model_noisy_row(&strip, &rows, &tables.all, &writer);
        else model_row(&strip, &rows, &tables, &history, &writer);
    }
    output->raw_end = writer.raw + (writer.count > 0);
    output->symbols_start = write_steps(output->steps, writer.next, output->symbols_start);
}
