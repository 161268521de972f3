/* The encoder's fitting: least squares on the blocks' second moments, and the fast coder's token tables. */
#ifndef HDR_FITTING_H
#define HDR_FITTING_H

#include "kernels.h"

enum {
    WEIGHT_ONE = 128,
    MAX_FITTED_TAPS = (int)FAST_MAX_TAPS > (int)MAX_TAPS ? (int)FAST_MAX_TAPS : (int)MAX_TAPS,
};

#define UNIT_ERROR (48.0 * 48.0) /* the squared error of a typical sample, as the moments kernels scale it */
#define RIDGE (30 * UNIT_ERROR)

/* Each block has moment_count(taps) moments. Its features are the taps, and then the target. */
struct blocks {
    const float *moments;
    size_t count;
    int taps;
};

/* Where the moment of two features is stored. `row` is the later one. */
static inline size_t moment_place(int row, int column) {
    ASSERT(column >= 0 && row >= 0 && row <= MAX_FITTED_TAPS);
    const int pairs = row / 2, earlier_cells = (pairs / 2 + 1) * ((pairs + 1) / 2);
    return (size_t)((earlier_cells + column / 4) * LANES + row % 2 * 4 + column % 4);
}

static inline const float *moments_of(const struct blocks *blocks, size_t block) {
    ASSERT(block < blocks->count);
    return blocks->moments + block * moment_count(blocks->taps);
}

/* Ridge regression of summed moments towards `prior`, which also keeps flat or repeated taps solvable. */
void solve_real(const double *sums, int taps, const double *prior, double ridge, double *weights);
/* The same, in units of 1 / WEIGHT_ONE. */
void solve_rounded(const double *sums, int taps, const double *prior, double ridge, int32_t *weights);

/* The one row of weights that suits these blocks best. */
void fit_single(const struct blocks *blocks, int32_t *weights);
/* For each of `count` sets, weights that are not negative. The `first` ones are the prior of all. */
void fit_scale(const struct blocks *blocks, const uint8_t *sets, int count, const double *first, double *weights);

/* A plane's weight sets, and each block's choice among them. */
struct sets {
    int32_t *weights; /* [MAX_SETS][taps] */
    int count;
    uint8_t *of_block;
};

struct search {
    const struct kernels *kernels;
    int samples;    /* that a block's moments are of */
    int first_sets; /* to split a lone set into */
    int rounds;
    const uint32_t *training; /* the blocks that all rounds but the last look at */
    size_t training_count;
    const int32_t *fixed; /* [fixed_count][taps]: candidate sets that are not refitted */
    int fixed_count;
};

size_t clustering_bytes(const struct blocks *blocks);
/* Improves on `sets`, in that much `memory`. */
void fit_sets(const struct blocks *blocks, const struct search *search, struct sets *sets, void *memory);

/* Three fields of a fast model, and table * FAST_TOKENS + token for each context and fine token. */
struct fitted_tables {
    int32_t *context_tables; /* [FAST_CONTEXTS] */
    uint8_t *shifts;         /* [FAST_CONTEXTS] */
    int32_t *token_weights;  /* [FAST_CONTEXTS][FAST_TOKENS] */
    uint16_t *by_symbol;     /* [FAST_CONTEXTS][FINE_TOKENS] */
};

/* For `counts` by context and fine token. Returns the number of tables. */
int fit_fast_tables(const uint32_t *counts, const struct fitted_tables *out);

/* The ids that occur, in the order of their keys. Each array has room for IDS. */
struct tally {
    int64_t *keys, *ids, *counts;
};

/* Keys run from 0 to 2 * `middle` - 1. A key's id is it XORed with one of `flips`, the second from `middle` on.
 * Returns how many occur. `histogram` is IDS zeros. */
size_t tally_ids(const uint16_t *ids, size_t count, size_t middle, const uint16_t flips[2], uint32_t *histogram,
                 const struct tally *out);
/* The level of each ascending key, by interpolation between knots that are 2^`shift` keys apart. */
void interpolate_levels(const int64_t *keys, size_t count, int shift, const int32_t *rises, int64_t *levels);
/* The bits per sample that a plane through three neighbours saves in levels over ranks, at every `step`-th row and
 * column. `ranks` is by id, and each is below `count`. */
double curve_saving(const uint16_t *ids, size_t height, size_t width, size_t step, const uint16_t *ranks,
                    const int64_t *levels, size_t count);
/* Flags the values that are about as common as their neighbours in order, and returns the bits that a palette of
 * only those would save on their samples. `room` holds 3 * (count + 1) numbers. */
double find_common(const int64_t *counts, size_t count, double *room, bool *is_common);
/* Clears the flag of each block that holds an id which `is_rare`. Blocks are `rows` by 2^`shift` sheared columns. */
void clear_rare_blocks(const uint16_t *ids, size_t height, size_t width, const bool *is_rare, size_t rows, int shift,
                       size_t across, uint8_t *flags);
ptrdiff_t identify(const uint32_t *samples, size_t count, size_t limit, uint16_t *ids, uint32_t *values);

/* The share of words that differ from W or N, or whose N does from NW, in one row of every `step`. It is 1 if no word
 * there has such neighbours. */
double busy_share(const void *words, size_t height, size_t width, size_t word_size, size_t step);

#endif
