/* Takes the tiles under a region to the caller's buffers. */
#include "reader.h"

/* What one call wants. The base is decoded when the first tile needs it. */
struct request {
    const hdrcodec_file *file;
    int left, top, right, bottom;
    const struct view *views; /* for each channel of the part, from the region's corner */
    struct base base;
    int base_origin, base_first, base_end;
};

static struct tile_job job_for(const struct request *request, const struct group *group, int x, int y) {
    const hdrcodec_file *file = request->file;
    struct tile_job job = {.allows_fast = file->allows_fast,
                           .is_rgbe = file->info.parts[group->part].rgbe,
                           .width = smaller(group->tile_width, group->width - x),
                           .height = smaller(group->tile_height, group->height - y),
                           .strip_rows = group->strip_rows,
                           .channels = group->channel_count,
                           .left = larger(request->left - x, 0),
                           .top = larger(request->top - y, 0),
                           .base_components = hdr_base_fits(file, group) ? file->base_components : 0};
    job.right = smaller(request->right - x, job.width);
    job.bottom = smaller(request->bottom - y, job.height);
    for (int i = 0; i < job.channels; i++) {
        struct view *view = &job.outputs[i];
        job.types[i] = (enum sample_type)channel_of(file, group, i)->type;
        *view = request->views[group->channels[i]];
        if (view->samples)
            view->samples += (y + job.top - request->top) * view->row_stride +
                             (x + job.left - request->left) * view->column_stride;
    }
    if (job.base_components && request->base.pixels) job.base = hdr_base_from(file, &request->base, x, y);
    return job;
}

static bool decode_tile(struct context *context, const struct request *request, const struct group *group, int x,
                        int y) {
    const struct memory earlier = context->memory;
    const size_t columns = (size_t)covering(group->width, group->tile_width),
                 number = (size_t)(y / group->tile_height) * columns + (size_t)(x / group->tile_width);
    struct tile_job job = job_for(request, group, x, y);
    job.body = hdr_chunk_body(context, request->file, &request->file->tiles[group->first_tile + number]);
    hdr_decode_tile(context, &job);
    hdr_release(context, earlier);
    return is_fine(context);
}

static int rounded_down(int value, int step) { return value - value % step; }

static void decode_group(struct context *context, struct request *request, const struct group *group) {
    for (int y = rounded_down(request->top, group->tile_height); y < request->bottom; y += group->tile_height)
        for (int x = rounded_down(request->left, group->tile_width); x < request->right; x += group->tile_width) {
            if (decode_tile(context, request, group, x, y)) continue;
            if (context->outcome != NEEDS_BASE) return;
            context->outcome = FINE;
            if (!hdr_decode_base(context, request->file, request->base_origin, request->base_first, request->base_end,
                                 &request->base) ||
                !decode_tile(context, request, group, x, y))
                return;
        }
}

static bool is_wanted(const struct request *request, const struct group *group, size_t part) {
    for (int i = 0; group->part == part && i < group->channel_count; i++)
        if (request->views[group->channels[i]].samples) return true;
    return false;
}

/* Widen the rows of the base to those under the group's wanted strips. */
static void include_strips(struct request *request, const struct group *group) {
    const int origin = rounded_down(request->top, group->tile_height),
              last_tile = rounded_down(request->bottom - 1, group->tile_height),
              last_strip = last_tile + rounded_down(request->bottom - 1 - last_tile, group->strip_rows);
    request->base_origin = smaller(request->base_origin, origin);
    request->base_first = smaller(request->base_first, origin + rounded_down(request->top - origin, group->strip_rows));
    request->base_end = larger(request->base_end, smaller(last_strip + group->strip_rows, group->height));
}

static bool expect(struct context *context, bool condition, const char *message) {
    return condition ? is_fine(context) : hdr_fail(context, BAD_ARGUMENT, message, "");
}

/* Whether `count` items, `stride` apart, end within `room` bytes. */
static bool fits(size_t count, size_t stride, size_t item_size, size_t room) {
    return item_size <= room && room <= PTRDIFF_MAX && stride <= PTRDIFF_MAX &&
           count - 1 <= (room - item_size) / stride;
}

static struct view view_of(struct context *context, const hdrcodec_output *output, const hdrcodec_channel *channel,
                           hdrcodec_region region) {
    const size_t across = output->column_stride ? output->column_stride : channel->sample_size;
    if (!expect(context, output->samples && fits(region.width, across, channel->sample_size, output->size),
                "a buffer is too small"))
        return (struct view){NULL, 0, 0};
    const size_t row_size = (region.width - 1) * across + channel->sample_size,
                 down = output->row_stride ? output->row_stride : row_size - channel->sample_size + across;
    expect(context, fits(region.height, down, row_size, output->size), "a buffer is too small");
    return (struct view){output->samples, (ptrdiff_t)down, (ptrdiff_t)across};
}

static struct view *views_of(struct context *context, const hdrcodec_part *part, const hdrcodec_output *outputs,
                             size_t count, hdrcodec_region region) {
    const hdrcodec_channel *first = &part->channels[outputs->channel];
    struct view *views = hdr_allocate(context, part->channel_count, sizeof *views);
    for (size_t i = 0; views && i < part->channel_count; i++) views[i] = (struct view){NULL, 0, 0};
    for (const hdrcodec_output *it = outputs; it < outputs + count && is_fine(context); it++) {
        if (!expect(context, it->channel < part->channel_count, "there is no such channel")) break;
        const hdrcodec_channel *channel = &part->channels[it->channel];
        expect(context, !views[it->channel].samples, "a channel is asked for twice");
        expect(context, channel->width == first->width && channel->height == first->height,
               "the channels differ in size");
        views[it->channel] = view_of(context, it, channel, region);
    }
    return is_fine(context) ? views : NULL;
}

static bool is_within(uint32_t start, uint32_t length, uint32_t side) {
    return start < side && length && length <= side - start;
}

bool hdr_decode_part(struct context *context, const hdrcodec_file *file, size_t index, const hdrcodec_region *wanted,
                     const hdrcodec_output *outputs, size_t output_count) {
    if (!expect(context, index < file->info.part_count, "there is no such part")) return false;
    const hdrcodec_part *part = &file->info.parts[index];
    if (!expect(context, outputs && output_count && outputs->channel < part->channel_count, "there is no such channel"))
        return false;
    const hdrcodec_channel *first = &part->channels[outputs->channel];
    const hdrcodec_region region = wanted ? *wanted : (hdrcodec_region){0, 0, first->width, first->height};
    if (!expect(context,
                is_within(region.x, region.width, first->width) && is_within(region.y, region.height, first->height),
                "the region is empty, or leaves the picture"))
        return false;
    struct request request = {file, (int)region.x, (int)region.y, (int)(region.x + region.width),
                              (int)(region.y + region.height), views_of(context, part, outputs, output_count, region),
                              .base_origin = MAX_SIDE, .base_first = MAX_SIDE};
    const struct group *end = file->groups + file->group_count;
    for (const struct group *group = file->groups; group < end && is_fine(context); group++)
        if (is_wanted(&request, group, index)) include_strips(&request, group);
    for (const struct group *group = file->groups; group < end && is_fine(context); group++)
        if (is_wanted(&request, group, index)) decode_group(context, &request, group);
    return is_fine(context);
}

struct view **hdr_lay_out(struct context *context, const hdrcodec_info *info, uint8_t *samples) {
    struct view **views = hdr_allocate(context, info->part_count, sizeof *views);
    for (size_t i = 0; i < info->part_count && is_fine(context); i++) {
        views[i] = hdr_allocate(context, info->parts[i].channel_count, sizeof **views);
        for (size_t j = 0; views[i] && j < info->parts[i].channel_count; j++) {
            const hdrcodec_channel *channel = &info->parts[i].channels[j];
            const size_t pitch = channel->width * channel->sample_size;
            views[i][j] = (struct view){samples, (ptrdiff_t)pitch, (ptrdiff_t)channel->sample_size};
            samples += pitch * channel->height;
        }
    }
    return views;
}

bool hdr_decode_all(struct context *context, const hdrcodec_file *file, uint8_t *samples) {
    const struct memory earlier = context->memory;
    struct view **views = hdr_lay_out(context, &file->info, samples);
    struct request request = {.file = file};
    hdr_decode_whole_base(context, file, &request.base);
    for (size_t i = 0; i < file->group_count && is_fine(context); i++) {
        const struct group *group = &file->groups[i];
        request.right = group->width, request.bottom = group->height, request.views = views[group->part];
        decode_group(context, &request, group);
    }
    hdr_release(context, earlier);
    return is_fine(context);
}
