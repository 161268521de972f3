/* The interface between the tile decoder and its coders, which coders.h lists. */
#ifndef HDR_CODER_H
#define HDR_CODER_H

#include "tile.h"

/* A plane of the tile. */
struct plane {
    int index, word_size;
    bool is_float, is_signed, is_difference;
    uint32_t mapping;
    const struct coder *coder;
    bool has_streams; /* one for each strip. It starts as true, and `read` may clear it. */
    void *state;      /* the coder's own: `state_size` bytes, which start as zeros */
};

struct tile {
    const struct tile_job *job;
    struct plane planes[MAX_PLANES];
    int plane_count, strip_count, streams_per_strip;
    const int32_t *strip_checksums, *stream_lengths;
    const uint8_t *streams;
};

/* The strip that is being restored. Memory that a coder takes from `context` lasts until the strip is done. */
struct strip_work {
    struct context *context;
    const struct tile *tile;
    int index;
    struct geometry shape;
    size_t samples;
    void *rasters[MAX_PLANES]; /* each plane's words, row by row */
    void *kept[MAX_PLANES];    /* what each plane's coder keeps for its later planes */
};

/* Each step runs for all planes of the tile, in their order, before the next step starts. A step reports a failure
 * in the context. A coder that codes several planes together gives the streams to the first of them, and fills the
 * rasters of all when that one is restored. */
struct coder {
    /* Whether a plane with this mapping is the coder's, in a file that has this job's features. */
    bool (*owns)(const struct tile_job *job, uint32_t mapping);
    size_t state_size;
    /* Read the fields that follow `mapping`. This and `check` are NULL if there are none. */
    void (*read)(struct cursor *cursor, struct plane *plane);
    /* Check them against the job and the other planes, without allocating. */
    void (*check)(struct context *context, const struct tile *tile, const struct plane *plane);
    /* Build the tables that all strips share. NULL if there are none. */
    void (*expand)(struct context *context, const struct tile *tile, struct plane *plane);
    /* Set the plane's entry in `work->rasters`. */
    void (*restore)(struct strip_work *work, const struct plane *plane, struct bytes stream);
};

static inline struct geometry strip_shape(const struct tile_job *job, int strip) {
    return geometry_of(smaller(job->strip_rows, job->height - strip * job->strip_rows), job->width);
}

/* The nearest plane before this one that has the same coder, or NULL. `plane` may be NULL too. */
static inline const struct plane *previous_plane(const struct plane *plane) {
    for (int back = 1; plane && back <= plane->index; back++)
        if (plane[-back].coder == plane->coder) return plane - back;
    return NULL;
}

/* A raster has room for a multiple of this many rows, so that kernels can store whole vectors of rows. */
enum { RASTER_ROW_STEP = 16 };

static inline size_t padded_samples(const struct strip_work *work) {
    return (size_t)covering(work->shape.rows, RASTER_ROW_STEP) * RASTER_ROW_STEP * (size_t)work->shape.width;
}

/* Allocate the plane's entry in `work->rasters`, and return it. */
static inline void *new_raster(struct strip_work *work, const struct plane *plane) {
    ASSERT(!work->rasters[plane->index]);
    return work->rasters[plane->index] = hdr_allocate(work->context, padded_samples(work), (size_t)plane->word_size);
}

/* Runs `statement` with `word` as the type of words of this size, and `words` as the raster. */
#define WITH_WORDS(size, raster, statement)                                         \
    switch (size) {                                                                 \
        case 1: { typedef uint8_t word; word *words = raster; statement; } break;   \
        case 2: { typedef uint16_t word; word *words = raster; statement; } break;  \
        default: { typedef uint32_t word; word *words = raster; statement; }        \
    }

/* The format's words are little-endian. This is its own inverse. */
static inline void swap_if_big_endian(uint8_t *bytes, size_t count, int size) {
    const uint16_t one = 1;
    for (size_t i = 0; !*(const uint8_t *)&one && i < count; i++, bytes += size)
        for (int low = 0, high = size - 1; low < high; low++, high--) {
            const uint8_t byte = bytes[low];
            bytes[low] = bytes[high];
            bytes[high] = byte;
        }
}

/* Restore the wanted strips, check them, and copy their windows out. */
bool hdr_restore_strips(struct context *context, const struct tile *tile);

#endif
