/* The META, note and SRCE chunks: sections 3.2 to 3.4 of the specification. */
#include "reader.h"

enum { MAX_ENTRIES = 1 << 20, THUMBNAIL_BYTES = 16, SOURCE_FIELDS = 1 << 12 };

static void read_meta(struct context *context, hdrcodec_file *file) {
    hdrcodec_info *info = &file->info;
    struct cursor cursor = hdr_open_deflated(context, file, &file->meta, UINT32_MAX,
                                             "the HDR master is invalid: a META chunk is malformed at ");
    hdrcodec_entry *entries = hdr_read_list(&cursor, 0, MAX_ENTRIES, "entries", sizeof *entries, &info->entry_count);
    info->entries = entries;
    for (size_t i = 0; i < info->entry_count && is_fine(context); i++) {
        entries[i].part = hdr_read_count(&cursor, 0, (uint32_t)info->part_count - 1, "part");
        entries[i].key = hdr_read_own_text(&cursor, "key");
        entries[i].value = hdr_read_own_text(&cursor, "value");
    }
    hdr_close_deflated(&cursor);
    const struct memory earlier = context->memory;
    hdr_sort_entries(context, info);
    hdr_release(context, earlier);
}

static void read_note(struct context *context, hdrcodec_file *file) {
    struct cursor cursor = {context, hdr_chunk_body(context, file, &file->note),
                            "the HDR master is invalid: a note chunk is malformed at "};
    hdr_read_count(&cursor, 0, 100, "quality");
    hdr_read_count(&cursor, 0, 255, "effort");
    hdr_read_count(&cursor, 0, 1, "nbc");
    hdr_read_blob(&cursor, "tonemap");
    file->info.layer = hdr_copy_text(&cursor, "layer");
    hdr_read_bytes(&cursor, 8 * (size_t)hdr_read_count(&cursor, 0, 3, "curve"), "curve");
    hdr_read_bytes(&cursor, THUMBNAIL_BYTES, "thumbnail");
}

/* Returns whether the fields end within the first `size` bytes of the chunk. */
static bool read_source(struct context *context, hdrcodec_file *file, size_t size) {
    hdrcodec_source *source = &file->source;
    uint8_t *start = hdr_allocate(context, size, 1);
    if (!start) return false;
    hdr_copy_payload(file, file->srce.offset, size, start);
    struct cursor cursor = {context, {start, size}, "the HDR master is invalid: a SRCE chunk is malformed at "};
    source->name = hdr_read_own_text(&cursor, "name");
    source->size = hdr_read_big_endian(&cursor, 8, "size");
    const struct bytes hash = hdr_read_bytes(&cursor, sizeof source->sha256, "sha256");
    memcpy(source->sha256, hash.start, hash.size);
    hdr_read_count(&cursor, 0, 1, "exact");
    const size_t kind_size = hdr_read_blob(&cursor, "kind").size;
    file->way = hdr_read_count(&cursor, RECIPE, CARRIED_DEFLATED, "way");
    file->source_start = size - cursor.rest.size;
    source->is_carried = is_carried(file);
    hdr_require(context, file->way != CARRIED || source->size == file->srce.length - file->source_start,
                "size of the source");
    return hdr_require(context, is_carried(file) || !kind_size, "kind of the source");
}

/* A carried file may be most of the payload, so it is copied only if the fields before it are absurdly long. */
static void find_source(struct context *context, hdrcodec_file *file) {
    file->info.source = &file->source;
    if (!hdr_check_chunk(context, file, &file->srce)) return;
    if (file->srce.length > SOURCE_FIELDS) {
        if (read_source(context, file, SOURCE_FIELDS)) return;
        if (context->outcome == DAMAGED) context->outcome = FINE;
    }
    read_source(context, file, file->srce.length);
}

bool hdr_read_annexes(struct context *context, hdrcodec_file *file) {
    file->info.layer = (hdrcodec_text){"", 0};
    read_meta(context, file);
    if (file->note.offset) read_note(context, file);
    if (file->srce.offset) find_source(context, file);
    return is_fine(context);
}
