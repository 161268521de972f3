/* Decoding one sparse plane of a strip. Symbols take turns in two rANS states, so that they overlap in time. */

/* Past either end it reads the last bytes again, and the positions go on counting. */
struct sparse_reader {
    uint64_t state, other_state;
    const uint8_t *bytes;
    size_t raw_position; /* in bits */
    size_t at, last;     /* four bytes before the next word, and eight before the end */
};

INLINE void pass_turn(struct sparse_reader *reader, uint64_t state) {
    const uint64_t word =
        (uint32_t)big_endian_64(reader->bytes + (reader->at < reader->last ? reader->at : reader->last));
    const uint64_t hungry = 0 - (uint64_t)(state < LEAST_STATE); /* a branch here would often be mispredicted */
    reader->state = reader->other_state;
    reader->other_state = state << (hungry & 32) | (word & hungry);
    reader->at += hungry & 4;
}

INLINE int take_symbol(struct sparse_reader *reader, struct distribution *from) {
    const uint32_t slot = reader->state & ((1 << SLOT_BITS) - 1);
    const vector starts = v_load(from->starts), is_later = v_is_less_signed(v_splat((int)slot), starts);
    const size_t symbol = (size_t)(SYMBOLS - 1 - v_count(is_later));
    const uint32_t start = from->starts[symbol], frequency = from->starts[symbol + 1] - start;
    adapt(from, starts, is_later);
    pass_turn(reader, frequency * (reader->state >> SLOT_BITS) + slot - start);
    return (int)symbol;
}

/* At least 57 raw bits, from the top down. */
INLINE uint64_t peek_raw(const struct sparse_reader *reader) {
    const size_t at = reader->raw_position / 8;
    return big_endian_64(reader->bytes + (at < reader->last ? at : reader->last)) << reader->raw_position % 8;
}

/* A number of `size` bits, whose leading one is not stored unless `is_least`. `size` is below 64. */
INLINE uint32_t take_number(struct sparse_reader *reader, int size, bool is_least) {
    const size_t count = (size_t)(size - !is_least);
    const uint64_t marked = peek_raw(reader) >> 1 | (uint64_t)!is_least << 63;
    reader->raw_position += count;
    return (uint32_t)(marked >> (63 - count));
}

INLINE int take_length(struct sparse_reader *reader, struct distribution *from) {
    const int size = take_symbol(reader, from);
    return size ? (int)take_number(reader, size, false) : 0;
}

/* Stores whole vectors, which the row's margin has room for. */
INLINE void fill_run(uint32_t *words, int count, uint32_t word) {
    for (int x = 0; x < count; x += LANES) store(words + x, splat(word));
}

INLINE uint32_t take_new_word(const struct sparse_strip *strip, const struct rows *rows, ptrdiff_t x, int symbol,
                              struct distributions *all, struct history *history, struct sparse_reader *reader) {
    struct column *column = &rows->columns[x];
    const uint32_t expected = expected_size(column, history), offset = subtracted(strip, rows, x);
    int size = smaller(least_size(expected) + symbol - FIRST_SIZE, 32);
    bool is_least = symbol == FIRST_SIZE;
    if (symbol == ESCAPE) {
        symbol = take_symbol(reader, &all->escape);
        size = escape_size(strip) - symbol, is_least = symbol == ESCAPE;
    }
    const uint32_t folded = take_number(reader, size, is_least), residual = folded >> 1 ^ (0u - (folded & 1));
    const uint32_t word = (predict_sparse(strip->predictor, column, history) + offset + residual) & word_mask(strip);
    note_new_word(history, column, word - offset, expected, size);
    return word;
}

/* False if a run is shorter than nothing. */
INLINE bool decode_row(const struct sparse_strip *strip, const struct rows *rows, struct distributions *all,
                       uint32_t recent[RECENT_WORDS], struct history *history, struct sparse_reader *reader) {
    level_off(history, rows->columns);
    for (ptrdiff_t x = 0; x < strip->width; x++) {
        int pattern = pattern_at(rows, x, history);
        if (starts_run(pattern)) {
            const int reach = run_reach(rows, (int)x, strip->width);
            const int length = reach - take_length(reader, run_distribution(all, (int)x, reach, strip->width));
            if (length < 0) return false;
            fill_run(rows->here + x, length, rows->above[x]);
            if ((x += length) == strip->width) break;
            level_off(history, &rows->columns[x]);
            pattern = pattern_at(rows, x, history);
        }
        const int symbol = take_symbol(reader, sample_distribution(all, pattern, history));
        uint32_t word;
        if (symbol >= FIRST_SIZE) {
            word = take_new_word(strip, rows, x, symbol, all, history, reader);
            rows->here[x] = recent[(history->count - 1) % RECENT_WORDS] = word;
            continue;
        }
        if (symbol == RECALLED) {
            const int high = take_symbol(reader, &all->recent_high);
            word = recent[SYMBOLS * high + take_symbol(reader, &all->recent_low[high])];
        } else {
            const uint32_t known[] = {rows->here[x - 1], other_neighbour(rows, x), strip->background};
            word = known[symbol];
        }
        note_known_word(strip, rows, x, rows->here[x] = word, history);
    }
    return true;
}

/* The samples of a noisy strip from `x` up to `stop`. False if a code is longer than any word needs. */
INLINE bool decode_noise(const struct sparse_strip *strip, const struct rows *rows, ptrdiff_t x, ptrdiff_t stop,
                         struct sparse_reader *reader) {
    struct history history = {.size = rows->columns[x].size};
    level_off(&history, &rows->columns[x]);
    for (; x < stop; x++) {
        struct column *column = &rows->columns[x];
        const uint32_t expected = expected_size(column, &history), offset = subtracted(strip, rows, x);
        const int zeros = leading_zeros(peek_raw(reader) | 1), size = golomb_order(expected) + zeros;
        if (size > 32) return false;
        reader->raw_position += (size_t)zeros + 1;
        const uint32_t folded = take_number(reader, size, !zeros), residual = folded >> 1 ^ (0u - (folded & 1));
        rows->here[x] = (predict_sparse(strip->predictor, column, &history) + offset + residual) & word_mask(strip);
        note_noisy_word(&history, column, rows->here[x] - offset, expected, zeros);
    }
    return true;
}

/* Flat and noisy stretches take turns. False if one does not fit the row, or a pair of them is empty. */
INLINE bool decode_noisy_row(const struct sparse_strip *strip, const struct rows *rows, struct distributions *all,
                             struct sparse_reader *reader) {
    for (int x = 0, stop; x < strip->width; x = stop) {
        const uint32_t known[] = {strip->background, rows->here[x - 1], rows->above[x]};
        const int kind = take_symbol(reader, &all->escape);
        if (kind > 2) return false;
        const int gap = take_length(reader, &all->runs[kind]), start = gap ? x + gap - 1 : strip->width;
        stop = gap ? start + take_length(reader, &all->runs[3]) : strip->width;
        if (stop > strip->width || stop == x) return false;
        fill_run(rows->here + x, start - x, known[kind]);
        if (!decode_noise(strip, rows, start, stop, reader)) return false;
        bridge_flat(rows->columns, x, start, strip->width);
    }
    return true;
}

static void narrow_row(const struct sparse_strip *strip, const uint32_t *restrict row, int y, void *restrict words) {
    const size_t width = (size_t)strip->width, start = (size_t)y * width;
    if (strip->word_size == 1) for (size_t x = 0; x < width; x++) ((uint8_t *)words)[start + x] = (uint8_t)row[x];
    else if (strip->word_size == 2)
        for (size_t x = 0; x < width; x++) ((uint16_t *)words)[start + x] = (uint16_t)row[x];
    else memcpy((uint32_t *)words + start, row, width * sizeof *row);
}

INLINE bool is_state(uint64_t state) { return state >= LEAST_STATE && !(state >> 63); }

/* `stream` starts at the raw bits. True if all of it is read, and both states are back at their least. */
static bool sparse_decode(const struct sparse_strip *strip_in, struct bytes stream, size_t raw_size, void *words) {
    const struct sparse_strip strip = *strip_in; /* a local copy cannot alias the rows, so it stays in registers */
    if (stream.size < SPARSE_STATE_BYTES || raw_size > stream.size - SPARSE_STATE_BYTES) return false;
    struct sparse_reader reader = {big_endian_64(stream.start + raw_size), big_endian_64(stream.start + raw_size + 8),
                                   stream.start, 0, raw_size + SPARSE_STATE_BYTES - 4, stream.size - 8};
    if (!is_state(reader.state) || !is_state(reader.other_state)) return false;
    struct distributions all;
    struct history history = {.count = 0};
    struct rows rows = start_rows(&strip);
    uint32_t recent[RECENT_WORDS] = {0};
    start_distributions(&all);
    for (int y = 0; y < strip.rows; y++) {
        start_row(&strip, y, &rows);
        if (!(strip.is_noisy ? decode_noisy_row(&strip, &rows, &all, &reader)
                             : decode_row(&strip, &rows, &all, recent, &history, &reader)))
            return false;
        narrow_row(&strip, rows.here, y, words);
    }
    return (reader.raw_position + 7) / 8 == raw_size && reader.at + 4 == stream.size &&
           reader.state == LEAST_STATE && reader.other_state == LEAST_STATE;
}
