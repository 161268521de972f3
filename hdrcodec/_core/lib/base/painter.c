#include "kernels.h"

enum { CHECKED_AT_ONCE = 1 << 17 }; /* bytes: enough to repay the checksum's set-up, and still in the cache */

static size_t pitch_of(const struct component *component) { return 8 * (size_t)component->columns; }

bool hdr_start_painting(struct context *context, const struct frame *frame, struct jpeg_job *job,
                        struct painter *painter) {
    const int height = 8 * frame->down;
    const size_t room = (size_t)frame->width + 32;
    *painter = (struct painter){.job = job, .frame = frame, .next_row = job->first_row, .checked_row = job->first_row};
    painter->first_unit_row = larger(job->first_row - 1, 0) / height;
    painter->end_unit_row = smaller(job->end_row / height + 1, frame->unit_rows);
    painter->sums = hdr_allocate(context, room, sizeof(uint16_t));
    for (int i = 0; i < frame->count; i++) {
        const struct component *component = &frame->components[i];
        painter->samples[i] =
            hdr_allocate(context, 16 * (size_t)component->down * pitch_of(component), sizeof(uint16_t));
        if ((painter->upsampled[i] = hdr_allocate(context, room, sizeof(uint16_t))) != NULL)
            memset(painter->upsampled[i], 0, room * sizeof(uint16_t));
    }
    job->checksum = 0;
    return is_fine(context);
}

static uint16_t *row_of(const struct painter *painter, int index, int row) {
    const struct component *component = &painter->frame->components[index];
    return painter->samples[index] + (size_t)(row % (16 * component->down)) * pitch_of(component);
}

static const uint16_t *full_row(const struct kernels *kernels, const struct painter *painter, int index, int y) {
    const struct component *component = &painter->frame->components[index];
    const int across = painter->frame->across / component->across, down = painter->frame->down / component->down;
    const int near = y / down, far = down == 2 ? larger(smaller(near - 1 + y % 2 * 2, component->height - 1), 0) : near;
    if (across == 1 && down != 2) return row_of(painter, index, near);
    const struct upsampling job = {
        row_of(painter, index, near), row_of(painter, index, far), component->width, across, down, y % 2};
    kernels->upsample(&job, painter->sums, painter->upsampled[index]);
    return painter->upsampled[index];
}

static enum fault check_ranges(const struct frame *frame, int unit_row) {
    for (const struct component *it = frame->components; it < frame->components + frame->count; it++)
        for (int row = unit_row * it->down; row < smaller((unit_row + 1) * it->down, covering(it->height, 8)); row++)
            for (int column = 0; column < covering(it->width, 8); column++)
                if (!hdr_is_in_range(block_of(it, row, column), it->steps)) return OUT_OF_RANGE;
    return SOUND;
}

enum fault hdr_paint(const struct kernels *kernels, struct painter *painter, int unit_row) {
    const struct frame *frame = painter->frame;
    struct jpeg_job *job = painter->job;
    if (!job->pixels) return check_ranges(frame, unit_row);
    for (int i = 0; i < frame->count; i++) {
        const struct component *it = &frame->components[i];
        for (int row = unit_row * it->down; row < (unit_row + 1) * it->down; row++)
            kernels->inverse_dct(block_of(it, row, 0), it->columns, it->steps, row_of(painter, i, 8 * row),
                                 pitch_of(it));
    }
    const size_t pitch = (size_t)frame->width * (size_t)frame->count;
    const int ready = unit_row == frame->unit_rows - 1 ? frame->height : (unit_row + 1) * 8 * frame->down - 1;
    for (; painter->next_row < smaller(ready, job->end_row); painter->next_row++) {
        const uint16_t *rows[MAX_COMPONENTS];
        for (int i = 0; i < frame->count; i++) rows[i] = full_row(kernels, painter, i, painter->next_row);
        kernels->to_rgb(rows, frame->count, frame->width,
                        job->pixels + (size_t)(painter->next_row - job->first_row) * pitch);
    }
    const size_t unchecked = (size_t)(painter->next_row - painter->checked_row) * pitch;
    if (unchecked >= CHECKED_AT_ONCE || painter->next_row == job->end_row) {
        job->checksum = kernels->checksum(
            job->checksum, job->pixels + (size_t)(painter->checked_row - job->first_row) * pitch, unchecked);
        painter->checked_row = painter->next_row;
    }
    return SOUND;
}
