/* The wavelet encoder's steps on one strip. Its settings are fitted in Python, between the steps. */
#ifndef HDR_WAVELET_STRIPS_H
#define HDR_WAVELET_STRIPS_H

#include "kernels.h"

enum {
    SYMBOLS = 32 * WAVELET_CONTEXTS,
    PREDICTORS = 2 * COLOURS - 1, /* the guides, then the earlier components */
    PREDICTION_MOMENTS = PREDICTORS * (PREDICTORS + 1),
    SCALE_MOMENTS = (NEIGHBOURS + 1) * (NEIGHBOURS + 2),
};

/* Each component's levels from the strip's first row on, row by row. */
struct strip_levels {
    uint16_t *planes[COLOURS];
};

void analyse_levels(struct context *context, const struct wavelet_strip *strip, const struct strip_levels *levels);
/* For each coded band of each component, add up the products of the predictors with the same and the coefficient. */
void measure_prediction(const struct wavelet_strip *strip, const struct wavelet_model *model, double *moments);
/* `roundings` has one for each of those bands, and `counts` gains their coefficients that are not 0. */
void quantise_bands(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                    const float *roundings, uint32_t *counts);
/* For each of those bands, add up the products of the features and 1 with the same and the magnitude. */
void measure_scales(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                    double *moments);
/* `symbols` are laid out as the coefficients are, and `counts` gains how often each occurs. */
void find_symbols(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                  uint16_t *symbols, uint32_t *counts);
/* `frequencies` are by symbol. Returns the start of the stream, which stops at `end`. */
uint8_t *write_bands(const struct wavelet_strip *strip, const struct wavelet_model *model, const uint16_t *symbols,
                     const uint32_t *frequencies, uint8_t *end);
/* What the decoder will make of the quantised coefficients, which this uses up. */
void synthesise_levels(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                       int last, const struct strip_levels *levels);
/* From `count` words of each component to the four planes of Radiance's bytes. */
void words_to_radiance(const struct kernels *kernels, const uint32_t *words, size_t count, uint8_t *planes);

static inline size_t wavelet_capacity(const struct wavelet_strip *strip) {
    return 4 * ((size_t)strip->components * strip->shape.size + 2 * WAVELET_STATES);
}

#endif
