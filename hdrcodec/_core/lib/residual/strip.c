/* Restores a strip: each plane's words, then the channels, their checksum and the caller's window. */
#include "coder.h"

/* Point `channels` at each channel's samples. Radiance pixels and float64 samples are joined from several planes. */
static bool join_channels(struct strip_work *work, uint8_t *channels[MAX_CHANNELS]) {
    const struct tile_job *job = work->tile->job;
    uint8_t *bytes = job->is_rgbe ? hdr_allocate(work->context, work->samples, 4) : NULL;
    if (bytes)
        work->context->kernels->join_rgbe(work->rasters[0], work->rasters[1], work->rasters[2], work->samples, bytes);
    for (size_t at = 0, count = bytes && job->mantissas ? 3 * work->samples : 0; at < count; at++)
        bytes[at] = job->mantissas[bytes[at]];
    for (int i = 0, lower = job->channels; i < job->channels; i++) {
        channels[i] = bytes ? bytes + (size_t)i * work->samples : work->rasters[i];
        if (job->types[i] != FLOAT64) continue;
        const uint32_t *high = work->rasters[i], *low = work->rasters[lower++];
        uint64_t *both = hdr_allocate(work->context, work->samples, sizeof *both);
        for (size_t at = 0, count = both ? work->samples : 0; at < count; at++)
            both[at] = (uint64_t)high[at] << 32 | low[at];
        channels[i] = (uint8_t *)both;
    }
    return is_fine(work->context);
}

static bool check_channels(struct strip_work *work, uint8_t *const channels[MAX_CHANNELS]) {
    uint32_t crc = 0;
    for (int i = 0; i < work->tile->job->channels; i++) {
        const int size = size_of_type(work->tile->job->types[i]);
        swap_if_big_endian(channels[i], work->samples, size);
        crc = work->context->kernels->checksum(crc, channels[i], work->samples * (size_t)size);
        swap_if_big_endian(channels[i], work->samples, size);
    }
    return CHECKS_OUT(crc == (uint32_t)work->tile->strip_checksums[work->index]) ||
           hdr_fail(work->context, DAMAGED, "the HDR master is damaged: restored samples fail their checksum", "");
}

/* Whether the outputs are the three or four interleaved channels of one array. If so, `order` is their order in it. */
static bool is_interleaved(const struct tile_job *job, int order[MAX_CHANNELS]) {
    const int size = size_of_type(job->types[0]);
    uintptr_t first = UINTPTR_MAX;
    unsigned seen = 0;
    for (int i = 0; i < job->channels; i++)
        first = (uintptr_t)job->outputs[i].samples < first ? (uintptr_t)job->outputs[i].samples : first;
    for (int i = 0; i < job->channels; i++) {
        const struct view *view = &job->outputs[i];
        const uintptr_t offset = (uintptr_t)view->samples - first, place = offset / (uintptr_t)size;
        if (!first || size_of_type(job->types[i]) != size || place >= (uintptr_t)job->channels ||
            view->column_stride != size * job->channels || view->row_stride != job->outputs[0].row_stride ||
            ((uintptr_t)view->samples | (uintptr_t)view->row_stride) % (uintptr_t)size)
            return false;
        order[place] = i;
        seen |= 1u << place;
    }
    return job->channels >= 3 && size <= 4 && seen + 1 == 1u << job->channels;
}

static void copy_row(const uint8_t *from, size_t width, int size, uint8_t *to, ptrdiff_t stride) {
    if (stride == size) memcpy(to, from, width * (size_t)size);
    else if (size == 1) for (size_t x = 0; x < width; x++, to += stride) *to = from[x];
    else if (size == 2) for (size_t x = 0; x < width; x++, to += stride) memcpy(to, from + 2 * x, 2);
    else if (size == 4) for (size_t x = 0; x < width; x++, to += stride) memcpy(to, from + 4 * x, 4);
    else for (size_t x = 0; x < width; x++, to += stride) memcpy(to, from + 8 * x, 8);
}

/* Copy the part of the strip that lies in the job's window to its outputs. */
static void deliver(const struct strip_work *work, uint8_t *const channels[MAX_CHANNELS]) {
    const struct tile_job *job = work->tile->job;
    const int top = work->index * job->strip_rows;
    const size_t width = (size_t)(job->right - job->left);
    int order[MAX_CHANNELS] = {0};
    const bool is_one_array = HAS_INTERLEAVE && is_interleaved(job, order);
    for (int y = larger(top, job->top); y < smaller(top + work->shape.rows, job->bottom); y++) {
        const void *rows[MAX_CHANNELS];
        for (int place = 0; place < job->channels; place++) {
            const int i = is_one_array ? order[place] : place, size = size_of_type(job->types[i]);
            const struct view *view = &job->outputs[i];
            rows[place] = channels[i] + ((y - top) * job->width + job->left) * size;
            if (!is_one_array && view->samples)
                copy_row(rows[place], width, size, view->samples + (y - job->top) * view->row_stride,
                         view->column_stride);
        }
        const struct view *first = &job->outputs[order[0]];
        if (is_one_array)
            work->context->kernels->interleave(rows, job->channels, size_of_type(job->types[0]), width,
                                               first->samples + (y - job->top) * first->row_stride);
    }
}

bool hdr_restore_strips(struct context *context, const struct tile *tile) {
    const struct tile_job *job = tile->job;
    const uint8_t *next = tile->streams;
    const int32_t *length = tile->stream_lengths;
    for (int index = 0; index * job->strip_rows < job->bottom && is_fine(context); index++) {
        const struct memory earlier = context->memory;
        const bool is_wanted = (index + 1) * job->strip_rows > job->top;
        struct strip_work work = {context, tile, index, .shape = strip_shape(job, index)};
        uint8_t *channels[MAX_CHANNELS];
        work.samples = (size_t)work.shape.rows * (size_t)work.shape.width;
        for (int i = 0; i < tile->plane_count; i++) {
            const struct plane *plane = &tile->planes[i];
            const struct bytes stream = {next, plane->has_streams ? (uint32_t)*length++ : 0};
            if (is_wanted && is_fine(context)) plane->coder->restore(&work, plane, stream);
            ASSERT(!is_wanted || !is_fine(context) || work.rasters[i]);
            next += stream.size;
        }
        if (is_wanted && is_fine(context) && join_channels(&work, channels) && check_channels(&work, channels))
            deliver(&work, channels);
        hdr_release(context, earlier);
    }
    return is_fine(context);
}
