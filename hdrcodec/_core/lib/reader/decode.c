/* Takes the tiles under some regions to the caller's memory, in two rounds of tasks: first the base's bands and the
 * reading of tiles that threads will share, then the tiles. */
#include "reader.h"

enum { LEAST_TASK_PIXELS = 1 << 17 }; /* each task on a tile expands the tile's models again */

/* What is wanted of one group. The views start at the region's corner, and have no samples for unwanted channels. */
struct window {
    int left, top, right, bottom;
    struct view views[MAX_CHANNELS];
};

/* Some rows of a tile whose corner is at (x, y). */
struct tile_task {
    const struct group *group;
    const struct window *window;
    size_t tile;
    int x, y, top, bottom;
    struct shared_tile *shared; /* NULL if this task reads the tile itself */
    bool is_done;
};

struct shared_tile {
    struct tile_task whole;
    uint8_t *room;
    struct bytes body;
    bool is_partial;
};

struct decoding {
    const hdrcodec_file *file;
    bool checks_all;
    struct base base;
    struct list tasks;
    struct shared_tile *shared;
    size_t unread_count; /* of those */
};

static int rounded_down(int value, int step) { return value - value % step; }

static int first_strip(const struct tile_task *task) { return (task->top - task->y) / task->group->strip_rows; }
static int end_strip(const struct tile_task *task) { return covering(task->bottom - task->y, task->group->strip_rows); }

static struct tile_job job_for(const struct decoding *decoding, const struct tile_task *task) {
    const hdrcodec_file *file = decoding->file;
    const struct group *group = task->group;
    const struct window *window = task->window;
    struct tile_job job = {.features = file->features,
                           .is_rgbe = file->info.parts[group->part].rgbe,
                           .mantissas = file->mantissas[group->part],
                           .width = smaller(group->tile_width, group->width - task->x),
                           .height = smaller(group->tile_height, group->height - task->y),
                           .strip_rows = group->strip_rows,
                           .channels = group->channel_count,
                           .left = larger(window->left - task->x, 0),
                           .top = task->top - task->y,
                           .bottom = task->bottom - task->y,
                           .base_components = hdr_base_fits(file, group) ? file->base_components : 0};
    job.right = smaller(window->right - task->x, job.width);
    for (int i = 0; i < job.channels; i++) {
        struct view *view = &job.outputs[i];
        job.types[i] = (enum sample_type)channel_of(file, group, i)->type;
        if (file->info.lossy && file->info.lossy[group->part][group->channels[i]]) job.lossy_channels |= 1u << i;
        *view = window->views[i];
        if (view->samples)
            view->samples += (task->top - window->top) * view->row_stride +
                             (task->x + job.left - window->left) * view->column_stride;
    }
    if (job.base_components && decoding->base.pixels) job.base = hdr_base_from(file, &decoding->base, task->x, task->y);
    return job;
}

static uint8_t *room_for_tile(struct context *context, const hdrcodec_file *file, size_t tile) {
    return hdr_allocate(context, hdr_room_for_chunk(file, &file->tiles[tile]), 1);
}

static void read_tile(struct context *context, const hdrcodec_file *file, struct shared_tile *tile) {
    const struct tile_task *task = &tile->whole;
    if (!is_fine(context)) return;
    tile->body = hdr_read_strips(context, file, task->tile, first_strip(task), end_strip(task), tile->room);
    tile->is_partial = tile->body.size;
    if (!tile->is_partial) tile->body = hdr_read_chunk(context, file, &file->tiles[task->tile], tile->room);
}

static void prepare(struct context *context, void *job, size_t index) {
    struct decoding *decoding = job;
    const size_t bands = decoding->base.bands.count;
    if (index < bands) hdr_decode_band(context, &decoding->base.bands, index);
    else read_tile(context, decoding->file, &decoding->shared[index - bands]);
}

static void decode_tile(struct context *context, void *shared_job, size_t index) {
    const struct decoding *decoding = shared_job;
    const hdrcodec_file *file = decoding->file;
    struct tile_task *task = (struct tile_task *)decoding->tasks.items + index;
    if (task->is_done) return;
    const struct memory earlier = context->memory;
    struct shared_tile own = {*task, .room = task->shared ? NULL : room_for_tile(context, file, task->tile)};
    if (!task->shared) read_tile(context, file, &own);
    const struct shared_tile *tile = task->shared ? task->shared : &own;
    struct tile_job job = job_for(decoding, task);
    job.body = tile->body;
    if (!hdr_decode_tile(context, &job) && context->outcome == DAMAGED && tile->is_partial) {
        context->outcome = FINE; /* the list's lengths are only hints */
        job.body = hdr_read_chunk(context, file, &file->tiles[task->tile], own.room);
        hdr_decode_tile(context, &job);
    }
    task->is_done = is_fine(context);
    if (context->outcome == NEEDS_BASE) context->outcome = FINE;
    hdr_release(context, earlier);
}

static void add_task(struct context *context, struct decoding *decoding, struct tile_task task) {
    struct tile_task *added = hdr_append(context, &decoding->tasks, sizeof task);
    if (added) *added = task;
}

static void add_tiles(struct context *context, struct decoding *decoding, const struct group *group,
                      const struct window *window) {
    const size_t columns = (size_t)covering(group->width, group->tile_width);
    for (int y = rounded_down(window->top, group->tile_height); y < window->bottom; y += group->tile_height)
        for (int x = rounded_down(window->left, group->tile_width); x < window->right; x += group->tile_width) {
            const size_t number = (size_t)(y / group->tile_height) * columns + (size_t)(x / group->tile_width);
            add_task(context, decoding,
                     (struct tile_task){group, window, group->first_tile + number, x, y, larger(y, window->top),
                                        .bottom = smaller(y + group->tile_height, window->bottom)});
        }
}

/* Whole tiles keep threads busiest. Those left over after the last full round are cut between strips. */
static void share_last_tiles(struct context *context, struct decoding *decoding) {
    const size_t threads = thread_count(context), count = decoding->tasks.count % threads;
    if (!count || !(decoding->shared = hdr_allocate(context, count, sizeof *decoding->shared))) return;
    decoding->tasks.count -= count, decoding->unread_count = count;
    for (size_t i = 0; i < count; i++)
        decoding->shared[i].whole = ((struct tile_task *)decoding->tasks.items)[decoding->tasks.count + i];
    for (struct shared_tile *tile = decoding->shared; tile < decoding->shared + count; tile++) {
        struct tile_task task = tile->whole;
        const int first = first_strip(&task), strips = end_strip(&task) - first,
                  pixels = (task.bottom - task.top) * smaller(task.group->tile_width, task.group->width - task.x),
                  pieces = larger(smaller(smaller((int)threads, strips), pixels / LEAST_TASK_PIXELS), 1);
        tile->room = room_for_tile(context, decoding->file, task.tile);
        task.shared = tile;
        for (int i = 1; i <= pieces; i++, task.top = task.bottom) {
            task.bottom = smaller(task.y + (first + strips * i / pieces) * task.group->strip_rows, tile->whole.bottom);
            add_task(context, decoding, task);
        }
    }
}

/* Choose the rows of the base that lie under the wanted strips. Returns whether the list says that a tile needs them.
 */
static bool plan_base(struct decoding *decoding) {
    const struct listed_tile *listed = decoding->file->listed;
    struct base *base = &decoding->base;
    bool is_needed = false;
    *base = decoding->checks_all ? (struct base){.end = MAX_SIDE} : (struct base){MAX_SIDE, MAX_SIDE, .end = 0};
    for (size_t i = 0; i < decoding->tasks.count; i++) {
        const struct tile_task *task = (const struct tile_task *)decoding->tasks.items + i;
        if (!hdr_base_fits(decoding->file, task->group)) continue;
        base->origin = smaller(base->origin, task->y);
        base->first = smaller(base->first, task->y + first_strip(task) * task->group->strip_rows);
        base->end = larger(base->end, task->y + end_strip(task) * task->group->strip_rows);
        is_needed |= listed && listed[task->tile].nbc_length;
    }
    return is_needed || decoding->checks_all;
}

static bool run_rounds(struct context *context, struct decoding *decoding, bool with_base) {
    if (with_base && !hdr_prepare_base(context, decoding->file, &decoding->base)) return false;
    hdr_run_tasks(context,
                  (struct tasks){prepare, decoding, decoding->base.bands.count + decoding->unread_count, false});
    decoding->unread_count = 0;
    if (with_base) hdr_check_base(context, decoding->file, &decoding->base);
    return hdr_run_tasks(context, (struct tasks){decode_tile, decoding, decoding->tasks.count, true});
}

static bool is_done(const struct decoding *decoding) {
    for (size_t i = 0; i < decoding->tasks.count; i++)
        if (!((const struct tile_task *)decoding->tasks.items)[i].is_done) return false;
    return true;
}

/* Only a whole base has a checksum. If it was edited, that explains the damage better than a strip's checksum does. */
static void blame_base(struct context *context, const hdrcodec_file *file) {
    const struct context cause = *context;
    context->outcome = FINE;
    if (hdr_verify_base(context, file) || context->outcome == PAST_LIMIT || context->outcome == NO_MEMORY)
        *context = cause;
}

static bool decode_windows(struct context *context, const hdrcodec_file *file, const struct window *windows,
                           bool checks_all) {
    const struct memory earlier = context->memory;
    struct decoding decoding = {file, checks_all, .shared = NULL};
    if (checks_all && file->source_chunk.offset) hdr_check_chunk(context, file, &file->source_chunk);
    for (size_t i = 0; i < file->group_count && is_fine(context); i++)
        add_tiles(context, &decoding, &file->groups[i], &windows[i]);
    share_last_tiles(context, &decoding);
    if (is_fine(context) && run_rounds(context, &decoding, plan_base(&decoding)) && !is_done(&decoding))
        run_rounds(context, &decoding, true);
    hdr_release(context, earlier);
    if (context->outcome == DAMAGED && decoding.base.pixels &&
        decoding.base.end - decoding.base.first < (int)file->info.height)
        blame_base(context, file);
    return is_fine(context);
}

static bool is_within(uint32_t start, uint32_t length, uint32_t side) {
    return start < side && length && length <= side - start;
}

static void add_target(struct context *context, const hdrcodec_file *file, const struct target *target,
                       struct window *windows) {
    const hdrcodec_region region = target->region;
    const struct membership member = file->memberships[target->part][target->channel];
    const struct group *group = &file->groups[member.group];
    struct window *window = &windows[member.group];
    if (!expect(context,
                is_within(region.x, region.width, (uint32_t)group->width) &&
                    is_within(region.y, region.height, (uint32_t)group->height),
                BAD_ARGUMENT, "the region is empty, or leaves the picture"))
        return;
    const int left = (int)region.x, top = (int)region.y, right = left + (int)region.width,
              bottom = top + (int)region.height;
    expect(context, !window->views[member.place].samples, BAD_ARGUMENT, "a channel is asked for twice");
    expect(context,
           !window->right ||
               (window->left == left && window->top == top && window->right == right && window->bottom == bottom),
           BAD_ARGUMENT, "the channels differ in their regions");
    window->left = left, window->top = top, window->right = right, window->bottom = bottom;
    window->views[member.place] = target->view;
}

bool hdr_decode(struct context *context, const hdrcodec_file *file, const struct target *targets, size_t count,
                bool checks_all) {
    const struct memory earlier = context->memory;
    expect(context, !is_carried(file), UNSUPPORTED, CARRIES_SOURCE);
    struct window *windows = hdr_allocate(context, file->group_count, sizeof *windows);
    for (size_t i = 0; windows && i < file->group_count; i++) windows[i] = (struct window){.right = 0};
    for (size_t i = 0; i < count && is_fine(context); i++) add_target(context, file, &targets[i], windows);
    hdrcodec_file walked;
    if (is_fine(context) && !decode_windows(context, file, windows, checks_all) &&
        hdr_should_retry(context, file, &walked))
        decode_windows(context, &walked, windows, checks_all);
    hdr_release(context, earlier);
    return is_fine(context);
}

struct view **hdr_decode_all(struct context *context, const hdrcodec_file *file, uint8_t *samples) {
    const hdrcodec_info *info = &file->info;
    struct view **views = hdr_allocate(context, info->part_count, sizeof *views);
    struct target *targets = hdr_allocate(context, file->group_count * MAX_CHANNELS, sizeof *targets);
    size_t count = 0;
    for (size_t part = 0; part < info->part_count && is_fine(context); part++) {
        views[part] = hdr_allocate(context, info->parts[part].channel_count, sizeof **views);
        for (size_t i = 0; views[part] && i < info->parts[part].channel_count; i++) {
            const hdrcodec_channel *channel = &info->parts[part].channels[i];
            const size_t pitch = channel->width * channel->sample_size;
            views[part][i] = (struct view){samples, (ptrdiff_t)pitch, (ptrdiff_t)channel->sample_size};
            targets[count++] = (struct target){part, i, {0, 0, channel->width, channel->height}, views[part][i]};
            samples += pitch * channel->height;
        }
    }
    return hdr_decode(context, file, targets, count, true) ? views : NULL;
}
