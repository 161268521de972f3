/* The sparse coder: section 11 of the specification. It is for planes in which most samples repeat a neighbour.
 * Runs cost almost no time, and its probabilities adapt, so there is nothing to fit and no table to expand. */
#ifndef HDR_SPARSE_H
#define HDR_SPARSE_H

#include "common/fields.h"
#include "common/invariants.h"

enum sparse_predictor { MEDIAN_PREDICTOR, PLANAR_PREDICTOR, MEAN_PREDICTOR, CURVED_PREDICTOR, SPARSE_PREDICTORS };

enum { SPARSE_MARGIN = 16 /* spare words on both sides of a row */, SPARSE_ROWS = 6 };

/* One plane of one strip, and the fields that start its stream. */
struct sparse_strip {
    int rows, width, word_size;
    const void *reference; /* the words of an earlier plane, or NULL */
    enum sparse_predictor predictor;
    bool subtracts; /* whether it is the difference from the reference that is predicted */
    bool is_noisy;  /* whether it is coded as flat stretches and Golomb codes */
    uint32_t background;
    uint32_t *room; /* `sparse_room` words */
};

static inline size_t sparse_room(int width) { return SPARSE_ROWS * (size_t)(width + 2 * SPARSE_MARGIN); }

/* The slots of a symbol that the encoder has still to write. */
struct sparse_step {
    uint16_t start, frequency;
};

/* A sample takes at most a run's symbol and three more, of 15 bits each, and 12 + 31 raw bits.
 * In a noisy strip it takes three symbols, and 2 + 64 raw bits. */
enum { SPARSE_SAMPLE_STEPS = 4, SPARSE_SAMPLE_SYMBOL_BYTES = 8, SPARSE_SAMPLE_RAW_BYTES = 9, SPARSE_STATE_BYTES = 16 };

/* The raw bits are written forwards, and the states and their words backwards. Both pointers move as they are. */
struct sparse_output {
    struct sparse_step *steps;
    uint8_t *raw_end, *symbols_start;
};

/* Each is explained where it is defined. Those after `decode` are the encoder's. */
struct sparse_kernels {
    bool (*decode)(const struct sparse_strip *, struct bytes stream, size_t raw_size, void *words);
    int (*plan)(struct sparse_strip *, const void *words, const void *const *earlier, int count);
    void (*write)(const struct sparse_strip *, const void *words, struct sparse_output *);
};

#endif
