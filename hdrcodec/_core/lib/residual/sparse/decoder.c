/* The sparse coder's entry in the table. A plane has no fields: each strip's stream starts with its own. */
#include "residual/coder.h"

static bool owns(const struct tile_job *job, uint32_t mapping) {
    return has_feature(job->features, RUNS_FEATURE) && mapping == SPARSE;
}

static void restore(struct strip_work *work, const struct plane *plane, struct bytes stream) {
    struct context *context = work->context;
    struct cursor cursor = {context, stream, "the HDR master is invalid: a sparse stream is malformed at "};
    struct sparse_strip strip = {work->shape.rows, work->shape.width, plane->word_size, NULL, .subtracts = false};
    const int back = (int)hdr_read_count(&cursor, 0, (uint32_t)plane->index, "reference");
    const uint32_t predictor = hdr_read_count(&cursor, 0, 4 * SPARSE_PREDICTORS - 1, "predictor");
    strip.background = hdr_read_count(&cursor, 0, ~0u >> (32 - 8 * plane->word_size), "background");
    const uint32_t raw_size = hdr_read_count(&cursor, 0, UINT32_MAX, "raw_size");
    if (!hdr_require(context, plane[-back].word_size == plane->word_size, "reference")) return;
    strip.reference = back ? work->rasters[plane->index - back] : NULL;
    strip.predictor = predictor % SPARSE_PREDICTORS, strip.subtracts = predictor / SPARSE_PREDICTORS % 2;
    strip.is_noisy = predictor >= 2 * SPARSE_PREDICTORS;
    void *raster = new_raster(work, plane);
    strip.room = hdr_allocate(context, sparse_room(strip.width), sizeof *strip.room);
    if (is_fine(context))
        hdr_require(context, context->kernels->sparse.decode(&strip, cursor.rest, raw_size, raster), "stream");
}

const struct coder hdr_sparse_coder = {.owns = owns, .restore = restore};
