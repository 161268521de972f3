/* The reader behind hdrcodec.h and every binding: sections 2 and 3 of the specification.
 *
 * An open file holds what the small chunks say, and only the positions of the rest. A call reads what it needs
 * through the file's input, so a binding may give a copy of the struct another input to the same bytes. */
#ifndef HDR_READER_H
#define HDR_READER_H

#include "hdrcodec.h"
#include "residual/tile.h"

enum { MAX_SIDE = 65500, CHUNK_HEADER_SIZE = 12, THUMBNAIL_SIDE = 4, FRAME_FIELDS = 6 };
enum { OPENING_SIZE = 4 + IDENTIFIER_SIZE + 8 }; /* of a payload segment: the marker, the length and `Segment` */

/* `io.size` bytes, which are in `memory` unless that is NULL. */
struct input {
    hdrcodec_io io;
    const uint8_t *memory;
};

struct extent {
    uint64_t start, size;
};

/* Where a segment's share of the payload starts, in the file and in the payload. */
struct share {
    uint64_t position, offset;
};

/* Where things lie in the file. */
struct places {
    struct list picture; /* of struct extent: all that is before EOI and is not ours */
    struct list found;   /* the payload's segments as a walk met them */
    struct share *shares; /* in order, and one more at the payload's end */
    size_t share_count;
    uint64_t first_scan, end; /* the position of the first SOS, and that after EOI */
    uint8_t frame[FRAME_FIELDS];
    int frame_marker; /* 0 unless there is exactly one frame header, and it has its fields */
    bool has_our_segments, is_indexed;
};

/* `offset` is that of the body in the payload, so it is 0 only for a chunk that is absent. */
struct chunk {
    uint8_t tag[4];
    uint32_t length, checksum;
    uint64_t offset;
};

struct listed_tile {
    uint32_t length, checksum, fields_length, fields_checksum, nbc_length, strip_count;
    struct bytes strip_lengths; /* as counts */
};

struct group {
    uint32_t part, channels[MAX_CHANNELS];
    int channel_count, width, height, tile_width, tile_height, strip_rows;
    size_t first_tile;
};

/* A channel's group, and its place in that. */
struct membership {
    uint32_t group, place;
};

struct note {
    uint32_t quality, effort, nbc;
    struct bytes tonemap, curve, thumbnail, options;
};

enum way { RECIPE, CARRIED, CARRIED_DEFLATED };

/* The fields of `Source` that hdrcodec_source lacks. */
struct source_fields {
    uint32_t exact, way;
    hdrcodec_text kind;
    size_t size; /* of all the fields, which the recipe or the carried file follows */
};

struct hdrcodec_file {
    hdrcodec_info info;
    hdrcodec_source source;
    struct memory memory; /* all that it holds, and what is left of the limit */
    struct input input;
    struct places places;
    struct chunk head_chunk, meta_chunk, note_chunk, source_chunk, loss_chunk, *tiles;
    struct listed_tile *listed; /* one for each tile, or NULL */
    size_t tile_count;
    unsigned features; /* by `enum feature` */
    int base_components;
    uint32_t base_checksum;
    struct group *groups;
    size_t group_count;
    struct membership **memberships; /* by part and channel */
    const uint8_t **mantissas;       /* by part: its table, or NULL */
    struct note note;
    struct source_fields source_fields;
};

/* open.c: the file takes over the context's memory. `most_metadata` caps what META may inflate to. */
hdrcodec_file *hdr_open(struct context *context, struct input input, uint64_t most_metadata);
/* If damage was met through an index that a walk contradicts, forget it, and give the walked file to try again. */
bool hdr_should_retry(struct context *context, const hdrcodec_file *file, hdrcodec_file *walked);

/* places.c */
/* Bytes that must lie within the file: where they are in memory, or else read to `room`. NULL after a failure. */
const uint8_t *hdr_view_input(struct context *context, const struct input *input, uint64_t position, size_t size,
                              uint8_t *room);
/* Find the picture and the payload's segments in any JPEG, by its index if that is allowed and seems to fit. */
bool hdr_find_places(struct context *context, const struct input *input, bool may_use_index, struct places *places);
/* Make the `shares` of a file that was walked. It fails unless the payload is whole. */
bool hdr_order_shares(struct context *context, struct places *places);
bool hdr_is_opening(const struct places *places, size_t index, const uint8_t *bytes);
/* The picture as a JPEG of its own, in the context's memory. */
struct bytes hdr_join_picture(struct context *context, const struct input *input, const struct places *places);
/* Whether the part of that which an index takes for scans has only a viewer's segments. */
bool hdr_has_only_scans(const struct places *places, struct bytes picture);

/* payload.c: each span must lie within the payload. */
/* The room that reading a span needs, since the openings of its segments are read with it. */
size_t hdr_room_for_span(const hdrcodec_file *file, uint64_t offset, size_t size);
bool hdr_read_span(struct context *context, const hdrcodec_file *file, uint64_t offset, size_t size, uint8_t *room);
/* Pass a span to `output` and into `checksum`, either of which may be NULL, with little memory. */
bool hdr_stream_span(struct context *context, const hdrcodec_file *file, uint64_t offset, size_t size,
                     uint8_t *output, uint32_t *checksum);
/* Compare the checksum of a chunk's tag and body with that in its header. */
bool hdr_check_sum(struct context *context, const struct chunk *chunk, uint32_t checksum);
bool hdr_check_chunk(struct context *context, const hdrcodec_file *file, const struct chunk *chunk);
size_t hdr_room_for_chunk(const hdrcodec_file *file, const struct chunk *chunk);
/* A checked body, in `room`, or in the context's memory if that is NULL. */
struct bytes hdr_read_chunk(struct context *context, const hdrcodec_file *file, const struct chunk *chunk,
                            uint8_t *room);
/* A tile's body in which only the fields and some strips are set. Empty if the list cannot vouch for that. */
struct bytes hdr_read_strips(struct context *context, const hdrcodec_file *file, size_t tile, int first, int end,
                             uint8_t *room);

/* chunks.c */
bool hdr_find_chunks(struct context *context, hdrcodec_file *file);
struct chunk hdr_parse_chunk_header(const uint8_t *header, uint64_t position);
/* The tag as it is written in messages. */
const char *hdr_name_tag(const uint8_t *tag, char name[11]);

/* head.c and annexes.c */
bool hdr_read_head(struct context *context, hdrcodec_file *file);
bool hdr_read_annexes(struct context *context, hdrcodec_file *file, uint64_t most_metadata);
/* The rules of HEAD that involve the JPEG and the other chunks. */
bool hdr_check_head(struct context *context, hdrcodec_file *file);

/* texts.c */
/* A cursor on what a `Deflated` body inflates to. Its texts are read with hdr_read_own_text. */
struct cursor hdr_open_deflated(struct cursor body, uint32_t largest);
void hdr_close_deflated(struct cursor *cursor);
hdrcodec_text hdr_read_own_text(struct cursor *cursor, const char *name);
/* A count that must be below `count`, or else breaks the rule of the list that holds it. */
uint32_t hdr_read_index(struct cursor *cursor, size_t count, const char *name, const char *list);
uint64_t hdr_read_big_endian(struct cursor *cursor, size_t size, const char *name);
/* A list's count, and room for its items. The count is 0 after a failure. */
void *hdr_read_list(struct cursor *cursor, uint32_t low, uint32_t high, const char *name, size_t item_size,
                    size_t *count);
/* Whether no two have the same part and key. They are sorted. */
bool hdr_are_distinct(hdrcodec_entry *entries, size_t count);
/* The file's entries in the order that hdr_find_entry needs. They must be distinct. */
const hdrcodec_entry *hdr_sort_entries(struct context *context, const hdrcodec_info *info);
const hdrcodec_entry *hdr_find_entry(const hdrcodec_entry *sorted, size_t count, size_t part, struct bytes key);

/* base.c: rows `first` up to `end` of the decoded base, counted as the samples' are, in room for those from `origin`.
 */
struct base {
    int origin, first, end;
    uint8_t *pixels;
    struct bands bands;
};

/* Read the JPEG and allocate the pixels. The caller then runs hdr_decode_band on each of the `bands`. */
bool hdr_prepare_base(struct context *context, const hdrcodec_file *file, struct base *base);
/* Once the bands are decoded: a whole base must match its checksum. */
bool hdr_check_base(struct context *context, const hdrcodec_file *file, const struct base *base);
/* Decode and check all of it, and keep nothing. */
bool hdr_verify_base(struct context *context, const hdrcodec_file *file);
/* Whether the turned base has the group's size. */
bool hdr_base_fits(const hdrcodec_file *file, const struct group *group);
/* The turned base from a sample on. */
struct view hdr_base_from(const hdrcodec_file *file, const struct base *base, int x, int y);

/* decode.c: a region of a channel, and where its first sample goes. Those of one group must have one region. */
struct target {
    size_t part, channel;
    hdrcodec_region region;
    struct view view;
};

/* With `checks_all`, the targets are every sample, and the base and SRCE are checked even if no tile needs them. */
bool hdr_decode(struct context *context, const hdrcodec_file *file, const struct target *targets, size_t count,
                bool checks_all);
/* Every channel, one after another. Returns their views by part and channel, or NULL. */
struct view **hdr_decode_all(struct context *context, const hdrcodec_file *file, uint8_t *samples);

/* source.c: the source file, whose SHA-256 the caller checks. */
bool hdr_restore_source(struct context *context, const hdrcodec_file *file, uint8_t *bytes);
/* recipe/steps.c. To leave it out, define HDR_WITHOUT_RECIPES and compile neither recipe/ nor the recipes' coders.
 * Only the encoder has `known` streams, and it lends no threads with them. */
struct known_streams;
bool hdr_follow_recipe(struct context *context, const hdrcodec_info *info, struct view **channels, struct bytes recipe,
                       struct known_streams *known, uint8_t *source, size_t size);

static inline bool is_carried(const hdrcodec_file *file) { return file->source_fields.way != RECIPE; }

static inline uint64_t payload_size(const hdrcodec_file *file) {
    return file->places.shares[file->places.share_count].offset;
}

static inline const hdrcodec_channel *channel_of(const hdrcodec_file *file, const struct group *group, int index) {
    return &file->info.parts[group->part].channels[group->channels[index]];
}

static inline size_t at_most_size(uint64_t count) { return count < SIZE_MAX ? (size_t)count : SIZE_MAX; }

static inline uint32_t big_endian_32(const uint8_t *at) {
    return (uint32_t)big_endian_16(at) << 16 | (uint32_t)big_endian_16(at + 2);
}

static inline bool expect(struct context *context, bool condition, enum outcome outcome, const char *message) {
    return condition ? is_fine(context) : hdr_fail(context, outcome, message, "");
}

#define EDITED ", so its HDR master no longer fits it; use the unedited file"
#define CARRIES_SOURCE "it carries its source file in the place of samples; restore that file"
#define MISPLACED "the HDR master is damaged: a tile is not the one that is listed for its place"
#define MALFORMED(tag) "the HDR master is invalid: a " tag " chunk is malformed at "

#endif
