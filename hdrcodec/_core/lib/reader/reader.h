/* An open file: sections 2 and 3 of the specification, parsed. */
#ifndef HDR_READER_H
#define HDR_READER_H

#include "hdrcodec.h"
#include "residual/tile.h"

enum { MAX_SIDE = 65500 };

/* A payload segment's bytes, and where they stand in the payload. */
struct piece {
    struct bytes bytes;
    size_t offset;
};

/* `offset` is that of the body in the payload, so it is 0 only for a chunk that is absent. */
struct chunk {
    uint8_t tag[4];
    uint32_t length, checksum;
    size_t offset;
};

struct group {
    uint32_t part, channels[MAX_CHANNELS];
    int channel_count, width, height, tile_width, tile_height, strip_rows;
    size_t first_tile;
};

struct hdrcodec_file {
    hdrcodec_info info;
    hdrcodec_source source;
    struct memory memory; /* all that it holds, and what is left of the limit */
    struct bytes jpeg, frame;
    struct piece *pieces;
    size_t piece_count, payload_size;
    struct chunk head, meta, note, srce, *tiles;
    size_t tile_count;
    bool allows_fast, allows_signed;
    int base_components;
    uint32_t base_checksum;
    struct group *groups;
    size_t group_count;
    uint32_t way;
    size_t source_start; /* of the recipe or the carried file, in its chunk */
};

enum way { RECIPE, CARRIED, CARRIED_DEFLATED };

/* payload.c */
bool hdr_find_payload(struct context *context, hdrcodec_file *file);
/* Copy a span of the payload, which must lie within it. */
void hdr_copy_payload(const hdrcodec_file *file, size_t offset, size_t size, uint8_t *output);
bool hdr_check_chunk(struct context *context, const hdrcodec_file *file, const struct chunk *chunk);
/* A checked body, in the file if one segment has all of it, and else in the context's memory. */
struct bytes hdr_chunk_body(struct context *context, const hdrcodec_file *file, const struct chunk *chunk);

/* chunks.c */
bool hdr_find_chunks(struct context *context, hdrcodec_file *file);

/* head.c and annexes.c */
bool hdr_read_head(struct context *context, hdrcodec_file *file);
bool hdr_read_annexes(struct context *context, hdrcodec_file *file);
/* The rules of HEAD that involve the JPEG and the other chunks. */
bool hdr_check_head(struct context *context, hdrcodec_file *file);

/* texts.c */
/* A cursor on what a `Deflated` chunk inflates to. Its texts are read with hdr_read_own_text. */
struct cursor hdr_open_deflated(struct context *context, const hdrcodec_file *file, const struct chunk *chunk,
                                uint32_t largest, const char *malformed);
void hdr_close_deflated(struct cursor *cursor);
hdrcodec_text hdr_read_own_text(struct cursor *cursor, const char *name);
hdrcodec_text hdr_copy_text(struct cursor *cursor, const char *name);
uint64_t hdr_read_big_endian(struct cursor *cursor, size_t size, const char *name);
/* A list's count, and room for its items. The count is 0 after a failure. */
void *hdr_read_list(struct cursor *cursor, uint32_t low, uint32_t high, const char *name, size_t item_size,
                    size_t *count);
/* Whether no two have the same part and key. They are sorted. */
bool hdr_are_distinct(hdrcodec_entry *entries, size_t count);
/* The file's entries in the order that hdr_find_entry needs. They must be distinct. */
const hdrcodec_entry *hdr_sort_entries(struct context *context, const hdrcodec_info *info);
const hdrcodec_entry *hdr_find_entry(const hdrcodec_entry *sorted, size_t count, size_t part, struct bytes key);

/* base.c: rows of the decoded base. */
struct base {
    uint8_t *pixels;
    int origin; /* the row that `pixels` starts with */
};

/* Rows `first` up to `end`, counted as the samples' are, in room for those from `origin`. A whole base is checked. */
bool hdr_decode_base(struct context *context, const hdrcodec_file *file, int origin, int first, int end, struct base *);
bool hdr_decode_whole_base(struct context *context, const hdrcodec_file *file, struct base *base);
/* Whether the turned base has the group's size. */
bool hdr_base_fits(const hdrcodec_file *file, const struct group *group);
/* The turned base from a sample on. */
struct view hdr_base_from(const hdrcodec_file *file, const struct base *base, int x, int y);

/* decode.c, source.c and recipe/steps.c */
bool hdr_decode_part(struct context *context, const hdrcodec_file *file, size_t part, const hdrcodec_region *region,
                     const hdrcodec_output *outputs, size_t output_count);
bool hdr_decode_all(struct context *context, const hdrcodec_file *file, uint8_t *samples);
/* For each part, the views of its channels, which follow one another from `samples`. */
struct view **hdr_lay_out(struct context *context, const hdrcodec_info *info, uint8_t *samples);
bool hdr_restore_source(struct context *context, const hdrcodec_file *file, uint8_t *bytes);
/* To leave this out, define HDR_WITHOUT_RECIPES and compile neither recipe/ nor ../recipes/. */
bool hdr_follow_recipe(struct context *context, const hdrcodec_file *file, struct bytes recipe, uint8_t *source);

static inline bool is_carried(const hdrcodec_file *file) { return file->way != RECIPE; }

static inline const hdrcodec_channel *channel_of(const hdrcodec_file *file, const struct group *group, int index) {
    return &file->info.parts[group->part].channels[group->channels[index]];
}

#define EDITED ", so its HDR master no longer fits it; use the unedited file"

#endif
