/* The HEAD chunk: section 3.1 of the specification. */
#include <float.h>

#include "reader.h"

enum { MAX_HEAD_BYTES = 1 << 22, MAX_ITEMS = 65535, MAX_LEVEL = 31, TABLED = 2 };

static void read_base(struct cursor *cursor, hdrcodec_file *file) {
    file->info.width = hdr_read_count(cursor, 1, MAX_SIDE, "width");
    file->info.height = hdr_read_count(cursor, 1, MAX_SIDE, "height");
    file->base_components = (int)hdr_read_count(cursor, 1, 3, "components");
    file->info.orientation = hdr_read_count(cursor, 1, 8, "orientation");
    file->base_checksum = (uint32_t)hdr_read_big_endian(cursor, 4, "checksum");
}

static double read_real(struct cursor *cursor, const char *field) {
    const uint64_t bits = hdr_read_big_endian(cursor, 8, field);
    double real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

/* The fields after `max_error`, which are there only if it is 1. */
static hdrcodec_bound read_bound(struct cursor *cursor, const hdrcodec_file *file, double max_error) {
    hdrcodec_bound bound = {max_error, 0};
    if (max_error == 1 && has_feature(file->features, NEAR_FEATURE)) {
        bound.share = read_real(cursor, "share");
        bound.floor = read_real(cursor, "floor");
        hdr_require(cursor->context, bound.floor > 0 && bound.floor <= DBL_MAX, "floor");
    }
    hdr_require(cursor->context, bound.share >= 0 && bound.share < 1, bound.floor > 0 ? "share" : "max_error");
    return bound;
}

static void read_channel(struct cursor *cursor, hdrcodec_file *file, hdrcodec_channel *channel, hdrcodec_bound *bound) {
    channel->name = hdr_read_own_text(cursor, "name");
    const uint32_t last_type = has_feature(file->features, SIGN_FEATURE) ? SINT32 : FLOAT64;
    channel->type = (hdrcodec_type)hdr_read_count(cursor, 0, last_type, "type");
    channel->sample_size = (size_t)size_of_type((enum sample_type)channel->type);
    channel->width = hdr_read_count(cursor, 1, MAX_SIDE, "width");
    channel->height = hdr_read_count(cursor, 1, MAX_SIDE, "height");
    channel->max_error = read_real(cursor, "max_error");
    *bound = read_bound(cursor, file, channel->max_error);
    file->info.sample_bytes += (uint64_t)channel->width * channel->height * channel->sample_size;
}

static void check_names(struct context *context, const hdrcodec_part *part) {
    const struct memory earlier = context->memory;
    hdrcodec_entry *names = hdr_allocate(context, part->channel_count, sizeof *names);
    for (size_t i = 0; names && i < part->channel_count; i++)
        names[i] = (hdrcodec_entry){.key = part->channels[i].name};
    if (names) hdr_require(context, hdr_are_distinct(names, part->channel_count), "channel names");
    hdr_release(context, earlier);
}

static void read_part(struct cursor *cursor, hdrcodec_file *file, hdrcodec_part *part, const hdrcodec_bound **found,
                      const uint8_t **mantissas) {
    *part = (hdrcodec_part){.name = hdr_read_own_text(cursor, "name")};
    part->level_x = hdr_read_count(cursor, 0, MAX_LEVEL, "level_x");
    part->level_y = hdr_read_count(cursor, 0, MAX_LEVEL, "level_y");
    const uint32_t rgbe = hdr_read_count(cursor, 0, has_feature(file->features, NEAR_FEATURE) ? TABLED : 1, "rgbe");
    part->rgbe = rgbe;
    hdrcodec_channel *channels =
        hdr_read_list(cursor, 1, MAX_ITEMS, "channels", sizeof *channels, &part->channel_count);
    hdrcodec_bound *bounds = hdr_allocate(cursor->context, part->channel_count, sizeof *bounds);
    part->channels = channels, *found = bounds;
    for (size_t i = 0; i < part->channel_count && is_fine(cursor->context); i++) {
        read_channel(cursor, file, &channels[i], &bounds[i]);
        hdr_require(cursor->context, !part->rgbe || (part->channel_count == 4 && channels[i].type == HDRCODEC_UINT8),
                    "rgbe");
        part->width = (uint32_t)larger((int)part->width, (int)channels[i].width);
        part->height = (uint32_t)larger((int)part->height, (int)channels[i].height);
    }
    *mantissas = rgbe == TABLED ? hdr_read_bytes(cursor, MANTISSAS, "mantissas").start : NULL;
    check_names(cursor->context, part);
}

static void read_group(struct cursor *cursor, const hdrcodec_file *file, struct group *group) {
    if (!is_fine(cursor->context)) return;
    group->part = hdr_read_index(cursor, file->info.part_count, "part", "groups");
    const hdrcodec_part *part = &file->info.parts[group->part];
    group->channel_count = (int)hdr_read_count(cursor, 1, MAX_CHANNELS, "channels");
    hdr_require(cursor->context, !part->rgbe || group->channel_count == 4, "groups");
    for (int i = 0; i < group->channel_count; i++) {
        group->channels[i] = hdr_read_index(cursor, part->channel_count, "channels", "groups");
        const hdrcodec_channel *first = channel_of(file, group, 0), *channel = channel_of(file, group, i);
        hdr_require(cursor->context, channel->width == first->width && channel->height == first->height, "groups");
        hdr_require(cursor->context, !part->rgbe || group->channels[i] == (uint32_t)i, "groups");
        group->width = (int)first->width, group->height = (int)first->height;
    }
    group->tile_width = (int)hdr_read_count(cursor, 1, MAX_TILE_SIDE, "tile_width");
    group->tile_height = (int)hdr_read_count(cursor, 1, MAX_TILE_SIDE, "tile_height");
    group->strip_rows = (int)hdr_read_count(cursor, MIN_STRIP_ROWS, MAX_ROWS, "strip_rows");
}

/* Every channel must be in one group, once. */
static void find_memberships(struct context *context, hdrcodec_file *file) {
    file->memberships = hdr_allocate(context, file->info.part_count, sizeof *file->memberships);
    size_t unplaced = 0;
    for (size_t i = 0; i < file->info.part_count && is_fine(context); i++) {
        const size_t count = file->info.parts[i].channel_count;
        struct membership *members = file->memberships[i] = hdr_allocate(context, count, sizeof *members);
        for (size_t j = 0; members && j < count; j++) members[j].place = MAX_CHANNELS;
        unplaced += count;
    }
    for (uint32_t i = 0; i < file->group_count && is_fine(context); i++)
        for (uint32_t place = 0; place < (uint32_t)file->groups[i].channel_count; place++, unplaced--) {
            struct membership *member = &file->memberships[file->groups[i].part][file->groups[i].channels[place]];
            hdr_require(context, member->place == MAX_CHANNELS, "groups");
            *member = (struct membership){i, place};
        }
    hdr_require(context, !unplaced, "groups");
}

static void place_tiles(struct context *context, hdrcodec_file *file) {
    uint64_t count = 0;
    for (struct group *group = file->groups; is_fine(context) && group < file->groups + file->group_count; group++) {
        group->first_tile = (size_t)count;
        count += (uint64_t)covering(group->width, group->tile_width) *
                 (uint64_t)covering(group->height, group->tile_height);
    }
    hdr_require(context, file->tile_count == (is_carried(file) ? 0 : count), "number of tiles");
}

static void check_frame(struct context *context, const hdrcodec_file *file) {
    const uint8_t *frame = file->places.frame;
    const int width = big_endian_16(frame + 3), height = big_endian_16(frame + 1), components = frame[5],
              own_width = (int)file->info.width, own_height = (int)file->info.height;
    expect(context, file->places.frame_marker, DAMAGED, "the JPEG frame header is damaged");
    if (width != height && width == own_height && height == own_width)
        hdr_fail(context, DAMAGED, "the JPEG was rotated after encoding", EDITED);
    if (width != own_width || height != own_height)
        hdr_fail_formatted(context, DAMAGED,
                           "the JPEG was resized or cropped after encoding (from %d x %d to %d x %d)" EDITED, own_width,
                           own_height, width, height);
    if (components != file->base_components || components == 2 || frame[0] != 8 || file->places.frame_marker > SOF2)
        hdr_fail(context, DAMAGED, "the JPEG was converted to another kind after encoding", EDITED);
}

bool hdr_read_head(struct context *context, hdrcodec_file *file) {
    const struct cursor body = {context, hdr_read_chunk(context, file, &file->head_chunk, NULL), MALFORMED("HEAD")};
    struct cursor cursor = hdr_open_deflated(body, MAX_HEAD_BYTES);
    file->info.source_format = hdr_read_own_text(&cursor, "source_format");
    read_base(&cursor, file);
    hdrcodec_part *parts = hdr_read_list(&cursor, 1, MAX_ITEMS, "parts", sizeof *parts, &file->info.part_count);
    const hdrcodec_bound **bounds = hdr_allocate(context, file->info.part_count, sizeof *bounds);
    file->mantissas = hdr_allocate(context, file->info.part_count, sizeof *file->mantissas);
    file->info.parts = parts, file->info.bounds = bounds;
    for (size_t i = 0; i < file->info.part_count && is_fine(context); i++)
        read_part(&cursor, file, &parts[i], &bounds[i], &file->mantissas[i]);
    file->groups = hdr_read_list(&cursor, 1, MAX_ITEMS, "groups", sizeof *file->groups, &file->group_count);
    for (size_t i = 0; i < file->group_count; i++) read_group(&cursor, file, &file->groups[i]);
    hdr_close_deflated(&cursor);
    find_memberships(context, file);
    return is_fine(context);
}

bool hdr_check_head(struct context *context, hdrcodec_file *file) {
    place_tiles(context, file);
    check_frame(context, file);
    return is_fine(context);
}
