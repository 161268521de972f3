/* The fields of a wavelet plane, and the tables that its strips share: section 1 of wavelet.md. */
#ifndef HDR_WAVELET_FIELDS_H
#define HDR_WAVELET_FIELDS_H

#include "residual/model.h"

/* Pixels of the tile in ascending order, counted row by row, and for a `Changes` each component's values there. */
struct pixel_list {
    struct numbers gaps, listed[COLOURS];
    const uint32_t *places, *values[COLOURS];
};

struct wavelet_plane {
    uint32_t guide_count, word_shift;
    struct model_fields guides[COLOURS]; /* only the fields of a `Guide` are used */
    struct numbers knot_runs, knot_rises, bands;
    struct model_fields tokens; /* only `token_weights` is used */
    struct pixel_list corrections, black, negatives[COLOURS], patches;

    struct wavelet_model model;
    struct guide_source guide_source; /* without the base itself */
    const uint32_t *curve, *slots;
    int last_level;
};

void hdr_read_wavelet(struct cursor *cursor, struct plane *plane);
void hdr_expand_wavelet(struct context *context, const struct tile *tile, struct plane *plane);

#endif
