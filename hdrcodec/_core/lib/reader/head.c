/* The HEAD chunk: section 3.1 of the specification. */
#include "base/segments.h"
#include "reader.h"

enum { MAX_HEAD_BYTES = 1 << 22, MAX_ITEMS = 65535, MAX_LEVEL = 31 };

static void read_base(struct cursor *cursor, hdrcodec_file *file) {
    file->info.width = hdr_read_count(cursor, 1, MAX_SIDE, "width");
    file->info.height = hdr_read_count(cursor, 1, MAX_SIDE, "height");
    file->base_components = (int)hdr_read_count(cursor, 1, 3, "components");
    file->info.orientation = hdr_read_count(cursor, 1, 8, "orientation");
    file->base_checksum = (uint32_t)hdr_read_big_endian(cursor, 4, "checksum");
}

static void read_channel(struct cursor *cursor, hdrcodec_file *file, hdrcodec_channel *channel) {
    channel->name = hdr_read_own_text(cursor, "name");
    channel->type = (hdrcodec_type)hdr_read_count(cursor, 0, file->allows_signed ? SINT32 : FLOAT64, "type");
    channel->sample_size = (size_t)size_of_type((enum sample_type)channel->type);
    channel->width = hdr_read_count(cursor, 1, MAX_SIDE, "width");
    channel->height = hdr_read_count(cursor, 1, MAX_SIDE, "height");
    const uint64_t bits = hdr_read_big_endian(cursor, 8, "max_error");
    memcpy(&channel->max_error, &bits, sizeof bits);
    hdr_require(cursor->context, channel->max_error >= 0 && channel->max_error < 1, "max_error");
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

static void read_part(struct cursor *cursor, hdrcodec_file *file, hdrcodec_part *part) {
    *part = (hdrcodec_part){.name = hdr_read_own_text(cursor, "name")};
    part->level_x = hdr_read_count(cursor, 0, MAX_LEVEL, "level_x");
    part->level_y = hdr_read_count(cursor, 0, MAX_LEVEL, "level_y");
    part->rgbe = hdr_read_count(cursor, 0, 1, "rgbe");
    hdrcodec_channel *channels =
        hdr_read_list(cursor, 1, MAX_ITEMS, "channels", sizeof *channels, &part->channel_count);
    part->channels = channels;
    for (size_t i = 0; i < part->channel_count && is_fine(cursor->context); i++) {
        read_channel(cursor, file, &channels[i]);
        hdr_require(cursor->context, !part->rgbe || (part->channel_count == 4 && channels[i].type == HDRCODEC_UINT8),
                    "rgbe");
        part->width = (uint32_t)larger((int)part->width, (int)channels[i].width);
        part->height = (uint32_t)larger((int)part->height, (int)channels[i].height);
    }
    check_names(cursor->context, part);
}

static void read_group(struct cursor *cursor, const hdrcodec_file *file, struct group *group) {
    if (!is_fine(cursor->context)) return;
    group->part = hdr_read_count(cursor, 0, (uint32_t)file->info.part_count - 1, "part");
    const hdrcodec_part *part = &file->info.parts[group->part];
    group->channel_count = (int)hdr_read_count(cursor, part->rgbe ? 4 : 1, MAX_CHANNELS, "channels");
    for (int i = 0; i < group->channel_count; i++) {
        group->channels[i] = hdr_read_count(cursor, 0, (uint32_t)part->channel_count - 1, "channels");
        const hdrcodec_channel *first = channel_of(file, group, 0), *channel = channel_of(file, group, i);
        hdr_require(cursor->context, channel->width == first->width && channel->height == first->height, "groups");
        hdr_require(cursor->context, !part->rgbe || group->channels[i] == (uint32_t)i, "groups");
        group->width = (int)first->width, group->height = (int)first->height;
    }
    group->tile_width = (int)hdr_read_count(cursor, 1, MAX_TILE_SIDE, "tile_width");
    group->tile_height = (int)hdr_read_count(cursor, 1, MAX_TILE_SIDE, "tile_height");
    group->strip_rows = (int)hdr_read_count(cursor, MIN_STRIP_ROWS, MAX_ROWS, "strip_rows");
}

/* Every channel is in one group, once: no two members are the same, and there are as many as channels. */
static void check_members(struct context *context, const hdrcodec_file *file) {
    const struct memory earlier = context->memory;
    hdrcodec_entry *members = hdr_allocate(context, file->group_count * MAX_CHANNELS, sizeof *members);
    size_t count = 0, channels = 0;
    for (size_t i = 0; members && i < file->info.part_count; i++) channels += file->info.parts[i].channel_count;
    for (const struct group *group = file->groups; members && group < file->groups + file->group_count; group++)
        for (int i = 0; i < group->channel_count; i++)
            members[count++] = (hdrcodec_entry){.part = group->part, .key = channel_of(file, group, i)->name};
    if (members) hdr_require(context, count == channels && hdr_are_distinct(members, count), "groups");
    hdr_release(context, earlier);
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
    const uint8_t *at = file->frame.start;
    if (file->frame.size < 6 || at[5] != file->base_components || at[5] == 2)
        hdr_fail(context, DAMAGED, "the JPEG was converted to another kind after encoding", EDITED);
    else if (big_endian_16(at + 1) != (int)file->info.height || big_endian_16(at + 3) != (int)file->info.width)
        hdr_fail(context, DAMAGED, "the JPEG was resized, cropped or rotated after encoding", EDITED);
}

bool hdr_read_head(struct context *context, hdrcodec_file *file) {
    struct cursor cursor = hdr_open_deflated(context, file, &file->head, MAX_HEAD_BYTES,
                                             "the HDR master is invalid: a HEAD chunk is malformed at ");
    file->info.source_format = hdr_read_own_text(&cursor, "source_format");
    read_base(&cursor, file);
    hdrcodec_part *parts = hdr_read_list(&cursor, 1, MAX_ITEMS, "parts", sizeof *parts, &file->info.part_count);
    file->info.parts = parts;
    for (size_t i = 0; i < file->info.part_count && is_fine(context); i++) read_part(&cursor, file, &parts[i]);
    file->groups = hdr_read_list(&cursor, 1, MAX_ITEMS, "groups", sizeof *file->groups, &file->group_count);
    for (size_t i = 0; i < file->group_count; i++) read_group(&cursor, file, &file->groups[i]);
    hdr_close_deflated(&cursor);
    check_members(context, file);
    return is_fine(context);
}

bool hdr_check_head(struct context *context, hdrcodec_file *file) {
    place_tiles(context, file);
    check_frame(context, file);
    return is_fine(context);
}
