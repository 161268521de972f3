/* Decodes one TILE chunk: sections 5 to 7 of the specification. */
#ifndef HDR_TILE_H
#define HDR_TILE_H

#include "kernels.h"

enum { MAX_CHANNELS = 4, MAX_PLANES = 2 * MAX_CHANNELS, MAX_TILE_SIDE = 4096, MIN_STRIP_ROWS = 8 };
enum sample_type { UINT8, UINT16, UINT32, FLOAT16, FLOAT32, FLOAT64, SINT8, SINT16, SINT32 };

/* An empty chunk announces each addition to the format (section 8), as in `Feature` of _model/structs.py. */
enum feature { FAST_FEATURE, SIGN_FEATURE, FILM_FEATURE, NEAR_FEATURE, RUNS_FEATURE, FEATURES };
#define FEATURE_TAGS "FAST", "SIGN", "FILM", "NEAR", "RUNS"

static inline bool has_feature(unsigned features, enum feature feature) { return features >> feature & 1; }

static inline int size_of_type(enum sample_type type) {
    if (type >= SINT8) return 1 << (type - SINT8);
    return type == FLOAT64 ? 8 : type < FLOAT16 ? 1 << type : 2 << (type - FLOAT16);
}

/* Samples in the caller's memory. Strides are in bytes. */
struct view {
    uint8_t *samples;
    ptrdiff_t row_stride, column_stride;
};

enum { MANTISSAS = 256 };

struct tile_job {
    struct bytes body;
    unsigned features; /* bit n is set if the file has the chunk of feature n */
    unsigned lossy_channels; /* bit n is set if the group's channel n is marked as lossy */
    bool is_rgbe;
    const uint8_t *mantissas; /* what each coded Radiance mantissa stands for, or NULL if for itself */
    int width, height, strip_rows, channels;
    enum sample_type types[MAX_CHANNELS];
    int left, top, right, bottom;       /* the window that is wanted, within the tile */
    struct view outputs[MAX_CHANNELS];  /* from the window's corner; without samples if unwanted */
    int base_components;                /* 0 if the turned base has not the group's size */
    struct view base;                   /* from the tile's corner. Only the rows of wanted strips are read. */
};

/* If the tile is guided and `base` has no samples, it fails at once with NEEDS_BASE. */
bool hdr_decode_tile(struct context *context, const struct tile_job *job);

#endif
