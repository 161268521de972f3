/* Fits the fast coder's token tables. As in the general coder, a weight is the square root of a count. */
#include <math.h>

#include "residual/encoder/fitting.h"

enum {
    CLASSES = FAST_CONTEXTS / 2,
    UNSHIFTED_CLASSES = 14, /* those in which the mean error is below four codes */
    MIN_COUNT = 2500,       /* a rarer context saves less than its own table would cost */
};

static uint32_t total_of(const uint32_t *counts, int length) {
    uint32_t total = 0;
    for (int i = 0; i < length; i++) total += counts[i];
    return total;
}

/* Each context's table, and each table's shift. Rare contexts join the next ones. Returns the number of tables. */
static int share_tables(const uint32_t *counts, int tables[FAST_CONTEXTS], uint8_t *shifts) {
    uint32_t totals[FAST_CONTEXTS], held = 0, remaining = 0;
    for (int context = 0; context < FAST_CONTEXTS; context++)
        totals[context] = total_of(counts + context * FINE_TOKENS, FINE_TOKENS);
    int count = 0, commonest = 0;
    for (int context = 0; context < FAST_CONTEXTS; context++) {
        const uint32_t total = totals[context];
        if (context % CLASSES == 0) held = 0, remaining = total_of(totals + context, CLASSES);
        const bool is_full = held >= MIN_COUNT && remaining >= MIN_COUNT / 4;
        const bool is_distant = context - commonest > 4 && remaining >= MIN_COUNT / 16;
        if (total && (!held || is_full || is_distant)) count++, commonest = context, held = 0;
        if (total > totals[commonest]) commonest = context;
        if (total) shifts[count - 1] = (uint8_t)(larger(commonest % CLASSES - UNSHIFTED_CLASSES + 2, 0) / 2);
        tables[context] = larger(count - 1, 0);
        held += total;
        remaining -= total;
    }
    return count;
}

/* The token that holds each fine token's residuals. */
static void coarsen(int shift, uint16_t tokens[FINE_TOKENS]) {
    int step = 0;
    for (int fine = 0; fine < FINE_ANCHOR / 2; fine++) {
        const int least = fine < 8 ? fine : (8 + fine % 8) << (fine / 8 - 1);
        for (; step < SIDE_TOKENS - 1; step++) {
            const struct fast_token token = fast_token(SIDE_TOKENS + step, shift);
            if (least < (token.leading + 1) << token.raw_bits) break;
        }
        tokens[2 * fine] = (uint16_t)(SIDE_TOKENS + step);
        tokens[2 * fine + 1] = (uint16_t)(SIDE_TOKENS - 1 - step);
    }
    for (int fine = FINE_ANCHOR; fine < FINE_TOKENS; fine++) tokens[fine] = FAST_TOKENS - 1;
}

/* The rises of one table's weights, and the token of each fine token. */
static void fit_table(const uint32_t fine_counts[FINE_TOKENS], int shift, int32_t *rises, uint16_t *tokens) {
    const double total = total_of(fine_counts, FINE_TOKENS);
    double found[FAST_TOKENS] = {0}, kept[FAST_TOKENS] = {0};
    uint16_t stand_ins[FAST_TOKENS];
    coarsen(shift, tokens);
    for (int fine = 0; fine < FINE_TOKENS; fine++) found[tokens[fine]] += fine_counts[fine];
    /* A token takes a slot from all others. A very rare one does better as the escape, for all its raw bits. */
    for (int token = 0; token < FAST_TOKENS; token++) {
        const int escape = token < SIDE_TOKENS ? 0 : larger(token, 2 * SIDE_TOKENS - 1);
        const double cost = found[token] * (15 - fast_token(token, shift).raw_bits);
        stand_ins[token] = (uint16_t)(cost * FAST_SLOTS < 1.44 * total ? escape : token);
        kept[stand_ins[token]] += found[token];
    }
    for (int fine = 0; fine < FINE_TOKENS; fine++) tokens[fine] = stand_ins[tokens[fine]];
    const double gain = sqrt(fmin(0.3 * total / FAST_SLOTS, 8));
    for (int token = 0, before = 0; token < FAST_TOKENS; token++) {
        /* Every token gets a slot before the rest are shared. */
        const double slots = fmax(kept[token] * (FAST_SLOTS / total) - 1, 0);
        const int weight = larger((int)rint(sqrt(slots) * gain), kept[token] > 0);
        rises[token] = weight - before;
        before = weight;
    }
}

int fit_fast_tables(const uint32_t *counts, const struct fitted_tables *out) {
    int tables[FAST_CONTEXTS];
    const int count = share_tables(counts, tables, out->shifts);
    for (int table = 0, first = 0, end = 0; table < count; table++, first = end) {
        uint32_t fine_counts[FINE_TOKENS] = {0};
        uint16_t tokens[FINE_TOKENS];
        for (; end < FAST_CONTEXTS && tables[end] == table; end++)
            for (int fine = 0; fine < FINE_TOKENS; fine++) fine_counts[fine] += counts[end * FINE_TOKENS + fine];
        fit_table(fine_counts, out->shifts[table], out->token_weights + table * FAST_TOKENS, tokens);
        for (int context = first; context < end; context++) {
            out->context_tables[context] = table && context == first;
            for (int fine = 0; fine < FINE_TOKENS; fine++)
                out->by_symbol[context * FINE_TOKENS + fine] = (uint16_t)(table * FAST_TOKENS + tokens[fine]);
        }
    }
    return count;
}
