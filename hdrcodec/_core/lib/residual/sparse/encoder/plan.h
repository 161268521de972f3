/* Chooses a strip's background, reference and predictor, on a sample of its rows. */

enum { PLAN_ROW_STEP = 8, PLAN_TRIALS = 24 /* of each predictor, in a row */ };

enum { LEAST_NOISE_BITS = 5, STRETCH_BITS = 8, NOISE_LOSS = 3 /* the estimate, which errs high, may be a third */ };

#define FOR_SAMPLED_ROWS(strip) \
    for (int y = smaller(PLAN_ROW_STEP / 2, (strip)->rows - 1); y < (strip)->rows; y += PLAN_ROW_STEP)

INLINE uint32_t folded_residual(uint32_t word, uint32_t predicted, int word_bits) {
    const int32_t residual = (int32_t)((word - predicted) << (32 - word_bits)) >> (32 - word_bits);
    return (uint32_t)residual << 1 ^ (uint32_t)(residual >> 31);
}

/* How many of the `most` words from the first on equal `word`. */
INLINE int run_length(const uint32_t *words, int most, uint32_t word) {
    int length = 0;
    while (length < most && !any(toggle(load(words + length), splat(word)))) length += LANES;
    while (length < most && words[length] == word) length++;
    return smaller(length, most);
}

/* Whether a noisy strip codes the words from `x` on as a flat stretch. A single repeat would not repay its lengths. */
INLINE bool starts_flat(const struct sparse_strip *strip, const struct rows *rows, int x) {
    const uint32_t *here = rows->here + x;
    return here[0] == strip->background ||
           (here[0] == here[1] && x + 1 < strip->width && (here[0] == here[-1] || here[0] == rows->above[x]));
}

/* The word that most repeats have, if one has a majority: Boyer and Moore's vote. */
static uint32_t choose_background(const struct sparse_strip *strip, const void *words, uint32_t *row) {
    uint32_t leader = 0;
    int lead = 0;
    FOR_SAMPLED_ROWS(strip) {
        widen_row(strip, words, y, row);
        for (int x = 1; x < strip->width; x++) {
            if (row[x] != row[x - 1]) continue;
            const int votes = run_length(row + x, strip->width - x, row[x]);
            lead += row[x] == leader ? votes : -votes;
            if (lead < 0) leader = row[x], lead = -lead;
            x += votes;
        }
    }
    return leader;
}

/* Changes that the two planes share speak for a reference. Its others cut runs short, which costs time and bytes. */
static int reference_merit(const struct sparse_strip *strip, const void *words, const void *other, struct rows rows) {
    int merit = 0;
    FOR_SAMPLED_ROWS(strip) {
        widen_row(strip, words, y, rows.here);
        widen_row(strip, other, y, rows.reference);
        for (int x = 1; x < strip->width; x++)
            merit += (rows.reference[x] != rows.reference[x - 1]) * (2 * (rows.here[x] != rows.here[x - 1]) - 1);
    }
    return merit;
}

/* Add the bits that each predictor leaves of one sample. The reference is subtracted where `mask` is set. */
INLINE void try_sample(const struct rows *rows, int x, uint32_t mask, int word_bits, int costs[SPARSE_PREDICTORS]) {
    uint32_t here[3], above[4];
    for (int i = 0; i < 3; i++) here[i] = rows->here[x - 2 + i] - (rows->reference[x - 2 + i] & mask);
    for (int i = 0; i < 4; i++) above[i] = rows->above[x - 2 + i] - (rows->reference_above[x - 2 + i] & mask);
    const struct column columns[2] = {{above[2], 0}, {above[3], 0}};
    const struct history history = {here[1], here[1] - above[1], here[0] - above[0], .count = 0};
    UNROLLED for (int i = 0; i < SPARSE_PREDICTORS; i++)
        costs[i] += bit_length(folded_residual(here[2], predict_sparse(i, columns, &history), word_bits));
}

/* Returns how many samples it tried. */
static int try_row(const struct sparse_strip *strip, const struct rows *rows, int costs[2 * SPARSE_PREDICTORS]) {
    int changes = 0, trials = 0;
    for (int x = 0; x < strip->width; x++) changes += rows->here[x] != rows->here[x - 1];
    for (int x = 2, step = 1 + changes / PLAN_TRIALS; changes && x < strip->width; x += step) {
        const uint32_t word = rows->here[x], west = rows->here[x - 1], north = rows->above[x];
        if (word == west || word == north || word == strip->background) continue;
        if (west == strip->background || north == strip->background) continue;
        try_sample(rows, x, 0, 8 * strip->word_size, costs);
        if (strip->reference) try_sample(rows, x, ~0u, 8 * strip->word_size, costs + SPARSE_PREDICTORS);
        trials++;
    }
    return trials;
}

/* Returns the mean size of the residuals that it leaves, in bits. */
static int choose_predictor(struct sparse_strip *strip, const void *words) {
    struct rows rows = start_rows(strip);
    int costs[2 * SPARSE_PREDICTORS] = {0}, best = 0, trials = 0;
    FOR_SAMPLED_ROWS(strip) {
        for (int row = larger(y - 1, 0); row <= y; row++) {
            start_row(strip, row, &rows);
            widen_row(strip, words, row, rows.here);
        }
        trials += try_row(strip, &rows, costs);
    }
    for (int i = 1; i < (strip->reference ? 2 : 1) * SPARSE_PREDICTORS; i++) best = costs[i] < costs[best] ? i : best;
    strip->predictor = (enum sparse_predictor)(best % SPARSE_PREDICTORS), strip->subtracts = best >= SPARSE_PREDICTORS;
    return costs[best] / larger(trials, 1);
}

/* Whether Golomb codes would take few more bits than the adaptive symbols, for residuals of about `size` bits.
 * They make nothing of words that recur outside flat stretches, and each of those costs its lengths. */
static bool is_mere_noise(const struct sparse_strip *strip, const void *words, int size, struct rows rows) {
    uint32_t recent[RECENT_WORDS] = {0};
    int bits = 0, lost = 0;
    if (size < LEAST_NOISE_BITS) return false;
    FOR_SAMPLED_ROWS(strip) {
        widen_row(strip, words, larger(y - 1, 0), rows.above);
        widen_row(strip, words, y, rows.here);
        for (int x = 1; x < strip->width; x++) {
            const uint32_t word = rows.here[x], west = rows.here[x - 1];
            if (starts_flat(strip, &rows, x)) {
                lost += STRETCH_BITS;
                x += run_length(rows.here + x, strip->width - x, word) - 1;
                continue;
            }
            uint32_t *place = &recent[word * 0x9E3779B1u >> 24];
            lost += word == west || word == rows.above[x] ? size : *place == word ? size / 2 : 0;
            bits += size, *place = word;
        }
    }
    return lost < bits / NOISE_LOSS;
}

/* Set the strip's fields. `earlier` are the planes before it, latest first, or NULL where they cannot be its
 * reference. `is_noisy` stays set only if it was. Returns how many planes back the reference lies, or 0. */
static int sparse_plan(struct sparse_strip *strip, const void *words, const void *const *earlier, int count) {
    const struct rows rows = start_rows(strip);
    int back = 0;
    strip->background = choose_background(strip, words, rows.here);
    for (int i = 0, best = 0; i < count; i++) {
        const int merit = earlier[i] ? reference_merit(strip, words, earlier[i], rows) : 0;
        if (merit > best + best / 8) best = merit, back = i + 1;
    }
    strip->reference = back ? earlier[back - 1] : NULL;
    const int size = choose_predictor(strip, words);
    strip->is_noisy = strip->is_noisy && is_mere_noise(strip, words, size, rows);
    return back;
}
