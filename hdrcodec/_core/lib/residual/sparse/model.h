/* What the sparse coder's encoder and decoder share: rows, runs, contexts, prediction and adaptive probabilities. */

enum sparse_symbol { SAME_AS_WEST, SAME_AS_OTHER, BACKGROUND, RECALLED, FIRST_SIZE, ESCAPE = 15, SYMBOLS };

enum {
    SLOT_BITS = 15,
    SLOWEST_RATE = 512,
    RECENT_WORDS = 256,
    SIZE_WINDOW = ESCAPE - FIRST_SIZE - 1, /* how far above the least size a symbol reaches */
    USUAL_SIZE = 5,                        /* where in that window the expected size lies */
    SIZE_DETAILS = USUAL_SIZE + 1,
    RUN_CONTEXTS = 8,
    ORDER_BIAS = 4,
    NEW_WEST = 5, /* the bits of a pattern that a new word sets for the sample after it */
};

#define LEAST_STATE ((uint64_t)1 << 31)

/* Symbol s has the slots from starts[s] up to starts[s + 1]. */
struct distribution {
    _Alignas(32) uint16_t starts[SYMBOLS + 1];
    int16_t rate;
};

struct distributions {
    struct distribution samples[SIZE_DETAILS * 64], runs[RUN_CONTEXTS], escape, recent_high, recent_low[SYMBOLS];
};

/* The current row and the one above it, of the plane and of its reference, as 32-bit words. */
struct rows {
    uint32_t *here, *above, *reference, *reference_above;
    struct column {
        uint32_t level, size; /* as the latest sample outside a run left them. A size is in sixteenths of a bit. */
    } *columns;
};

/* What the samples to the left leave for the next one. */
struct history {
    uint32_t west, slope, earlier_slope; /* the level at W, W less NW, and the same a sample earlier */
    uint32_t size, count;                /* the recent size of residuals, and the number of new words */
    int west_pattern, detail;
};

/* `value` is not 0. */
INLINE int leading_zeros(uint64_t value) {
#if defined(__GNUC__)
    return __builtin_clzll(value);
#else
    int zeros = 0;
    for (; !(value >> 48); value <<= 16) zeros += 16;
    return zeros + 15 - leading_bit((uint32_t)(value >> 48));
#endif
}

INLINE int bit_length(uint32_t value) { return 63 - leading_zeros(2 * (uint64_t)value + 1); }

static const uint16_t symbol_numbers[SYMBOLS] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

static void start_distributions(struct distributions *all) {
    struct distribution even = {.rate = 16384};
    for (int i = 0; i <= SYMBOLS; i++) even.starts[i] = (uint16_t)((i << SLOT_BITS) / SYMBOLS);
    for (size_t at = 0; at < sizeof *all; at += sizeof even) memcpy((uint8_t *)all + at, &even, sizeof even);
}

/* `is_later` marks the symbols after the one that occurred. The rate falls as 1 / n does, which is to count them. */
INLINE void adapt(struct distribution *it, vector starts, vector is_later) {
    const vector goal = v_add(v_load(symbol_numbers), v_and(is_later, v_splat((1 << SLOT_BITS) - SYMBOLS)));
    v_store(it->starts, v_add(starts, v_times_high_signed(v_subtract(goal, starts), v_splat(it->rate))));
    if (it->rate > SLOWEST_RATE) it->rate = (int16_t)(it->rate - (it->rate * it->rate >> 16));
}

static void fill_words(uint32_t *words, int count, uint32_t word) {
    for (int x = 0; x < count; x++) words[x] = word;
}

static struct rows start_rows(const struct sparse_strip *strip) {
    const int pitch = strip->width + 2 * SPARSE_MARGIN;
    uint32_t *first = strip->room + SPARSE_MARGIN;
    fill_words(strip->room, 2 * pitch, strip->background);
    fill_words(strip->room + 2 * pitch, (SPARSE_ROWS - 2) * pitch, 0);
    return (struct rows){first, first + pitch, first + 2 * pitch, first + 3 * pitch, (void *)(first + 4 * pitch)};
}

static void widen_row(const struct sparse_strip *strip, const void *restrict words, int y, uint32_t *restrict row) {
    const size_t width = (size_t)strip->width, start = (size_t)y * width;
    if (strip->word_size == 1) for (size_t x = 0; x < width; x++) row[x] = ((const uint8_t *)words)[start + x];
    else if (strip->word_size == 2) for (size_t x = 0; x < width; x++) row[x] = ((const uint16_t *)words)[start + x];
    else memcpy(row, (const uint32_t *)words + start, width * sizeof *row);
}

INLINE void step_down(uint32_t **here, uint32_t **above, int width) {
    uint32_t *done = *here, *next = *above;
    done[-1] = next[-1] = done[0];
    done[width] = done[width - 1];
    *here = next, *above = done;
}

INLINE void start_row(const struct sparse_strip *strip, int y, struct rows *rows) {
    step_down(&rows->here, &rows->above, strip->width);
    rows->columns[strip->width] = rows->columns[strip->width - 1];
    if (!strip->reference) return;
    step_down(&rows->reference, &rows->reference_above, strip->width);
    widen_row(strip, strip->reference, y, rows->reference);
}

/* At the start of a row and after a run, W is the same as N and NW. */
INLINE void level_off(struct history *history, const struct column *column) {
    history->west = column->level;
    history->slope = history->earlier_slope = 0;
    history->west_pattern = 0;
}

/* Which neighbours differ, as six bits. A run starts where the lowest five are 0. */
INLINE int pattern_at(const struct rows *rows, ptrdiff_t x, const struct history *history) {
    const uint32_t *above = rows->above + x, *reference = rows->reference + x;
    return history->west_pattern + 2 * (above[0] != above[1]) + 8 * (above[0] != above[-1]) +
           16 * (reference[0] != reference[-1]) + 32 * (reference[0] != rows->reference_above[x]);
}

INLINE bool starts_run(int pattern) { return !(pattern & 31); }

/* How far a run from `x` can go: for as long as the row above and the reference stay as they are. */
INLINE int run_reach(const struct rows *rows, int x, int width) {
    const uint32_t word = rows->above[x], *ahead = rows->above + 1, reference = rows->reference[x];
    int end = x + 1;
    while (end < width && !any(either(toggle(load(ahead + end), splat(word)),
                                      toggle(load(rows->reference + end), splat(reference)))))
        end += LANES;
    while (end < width && ahead[end] == word && rows->reference[end] == reference) end++;
    return smaller(end, width) - x;
}

INLINE struct distribution *run_distribution(struct distributions *all, int x, int reach, int width) {
    return &all->runs[smaller(bit_length((uint32_t)reach) - 1, 6) / 2 + 4 * (x + reach == width)];
}

/* The first of N, NE and NW that differs from W. */
INLINE uint32_t other_neighbour(const struct rows *rows, ptrdiff_t x) {
    const uint32_t west = rows->here[x - 1], *above = rows->above + x;
    return above[0] != west ? above[0] : above[1] != west ? above[1] : above[-1];
}

INLINE uint32_t expected_size(const struct column *column, const struct history *history) {
    return (2 * history->size + column[0].size + column[1].size + 2) / 4;
}

/* The detail is that of the latest new word's expected size, so that a symbol need not wait for the one before it. */
INLINE struct distribution *sample_distribution(struct distributions *all, int pattern, const struct history *history) {
    return &all->samples[(unsigned)(64 * history->detail + pattern)];
}

INLINE int least_size(uint32_t expected) { return larger((int)((expected + 8) / 16) - USUAL_SIZE, 0); }

INLINE int escape_size(const struct sparse_strip *strip) { return strip->word_size == 4 ? 32 : 16; }
INLINE uint32_t word_mask(const struct sparse_strip *strip) { return ~0u >> (32 - 8 * strip->word_size); }

/* A word's level is the word less this. */
INLINE uint32_t subtracted(const struct sparse_strip *strip, const struct rows *rows, ptrdiff_t x) {
    return rows->reference[x] & (0u - strip->subtracts);
}

INLINE uint32_t predict_sparse(enum sparse_predictor predictor, const struct column *column,
                               const struct history *history) {
    const uint32_t west = history->west, planar = column->level + history->slope;
    const int32_t rise = (int32_t)(column->level - west);
    if (predictor == PLANAR_PREDICTOR) return planar;
    if (predictor == CURVED_PREDICTOR) return planar + history->slope - history->earlier_slope;
    if (predictor == MEAN_PREDICTOR)
        return west + (uint32_t)((3 * (int64_t)rise + (int32_t)(column[1].level - west) + 4) >> 3);
    return west + (uint32_t)larger(smaller((int32_t)(planar - west), larger(rise, 0)), smaller(rise, 0));
}

INLINE void note_level(struct history *history, struct column *column, uint32_t level) {
    history->earlier_slope = history->slope;
    history->slope = level - column->level;
    *column = (struct column){history->west = level, history->size};
}

INLINE void note_new_word(struct history *history, struct column *column, uint32_t level, uint32_t expected, int size) {
    history->size = (expected + 16 * (uint32_t)size) / 2;
    history->detail = smaller((int)((expected + 8) / 16), USUAL_SIZE);
    history->west_pattern = NEW_WEST;
    history->count++;
    note_level(history, column, level);
}

/* The background says nothing about its surroundings, so it takes the level of a neighbour. */
INLINE void note_known_word(const struct sparse_strip *strip, const struct rows *rows, ptrdiff_t x, uint32_t word,
                            struct history *history) {
    const uint32_t *above = rows->above + x, north_east = rows->columns[x + 1].level, west = history->west;
    const uint32_t borrowed = above[1] == strip->background ? west : north_east,
                   own = word - subtracted(strip, rows, x);
    history->west_pattern = (word != above[1]) + 4 * (word != above[0]);
    note_level(history, &rows->columns[x], word == strip->background ? borrowed : own);
}

/* The order of a noisy sample's Golomb code. */
INLINE int golomb_order(uint32_t expected) { return (int)((expected + ORDER_BIAS) / 16); }

/* The size comes from the code's zeros alone, so that the next code need not wait for this one's other bits. */
INLINE void note_noisy_word(struct history *history, struct column *column, uint32_t level, uint32_t expected,
                            int zeros) {
    history->size = (expected + 16 * (uint32_t)larger(golomb_order(expected) + zeros - !zeros, 0)) / 2;
    note_level(history, column, level);
}

/* The columns of a flat stretch take after the nearer of its two neighbours, if it has any. */
INLINE void bridge_flat(struct column *columns, int start, int stop, int width) {
    if (!start && stop == width) return;
    const int middle = !start ? 0 : stop == width ? width : (start + stop) / 2;
    const struct column left = columns[larger(start - 1, 0)], right = columns[stop];
    for (int x = start; x < middle; x++) columns[x] = left;
    for (int x = middle; x < stop; x++) columns[x] = right;
}
