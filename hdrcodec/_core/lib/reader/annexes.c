/* The META, note, SRCE and LOSS chunks: sections 3.2 to 3.4 and 3.7 of the specification. */
#include "reader.h"

enum { MAX_ENTRIES = 1 << 20, SOURCE_FIELDS = 1 << 12, LONGEST_CHECKED_SOURCE = 1 << 16, BEST_QUALITY = 100 };

static void read_meta(struct context *context, hdrcodec_file *file, uint64_t most) {
    hdrcodec_info *info = &file->info;
    const struct cursor body = {context, hdr_read_chunk(context, file, &file->meta_chunk, NULL), MALFORMED("META")};
    struct cursor ahead = body;
    const uint64_t size = hdr_read_count(&ahead, 0, UINT32_MAX, "size");
    if (size > most)
        hdr_fail_formatted(context, PAST_LIMIT, "the metadata needs %u bytes, past the cap of %u", size, most);
    struct cursor cursor = hdr_open_deflated(body, UINT32_MAX);
    hdrcodec_entry *entries = hdr_read_list(&cursor, 0, MAX_ENTRIES, "entries", sizeof *entries, &info->entry_count);
    info->entries = entries;
    for (size_t i = 0; i < info->entry_count && is_fine(context); i++) {
        entries[i].part = hdr_read_index(&cursor, info->part_count, "part", "entries");
        entries[i].key = hdr_read_own_text(&cursor, "key");
        entries[i].value = hdr_read_own_text(&cursor, "value");
    }
    hdr_close_deflated(&cursor);
    const struct memory earlier = context->memory;
    hdr_sort_entries(context, info);
    hdr_release(context, earlier);
}

static void read_note(struct context *context, hdrcodec_file *file) {
    struct note *note = &file->note;
    struct cursor cursor = {context, hdr_read_chunk(context, file, &file->note_chunk, NULL), MALFORMED("note")};
    note->quality = hdr_read_count(&cursor, 0, 100, "quality");
    note->effort = hdr_read_count(&cursor, 0, 255, "effort");
    note->nbc = hdr_read_count(&cursor, 0, 1, "nbc");
    note->tonemap = hdr_read_blob(&cursor, "tonemap");
    file->info.layer = hdr_read_own_text(&cursor, "layer");
    note->curve = hdr_read_bytes(&cursor, 8 * (size_t)hdr_read_count(&cursor, 0, 3, "curve"), "curve");
    note->thumbnail = hdr_read_bytes(&cursor, THUMBNAIL_SIDE * THUMBNAIL_SIDE, "thumbnail");
    note->options = cursor.rest;
}

/* Returns whether the fields are sound, and end within `start`, which is our own copy of the chunk's first bytes. */
static bool read_source(struct context *context, hdrcodec_file *file, struct bytes start) {
    hdrcodec_source *source = &file->source;
    struct source_fields *fields = &file->source_fields;
    struct cursor cursor = {context, start, MALFORMED("SRCE")};
    source->name = hdr_read_own_text(&cursor, "name");
    source->size = hdr_read_big_endian(&cursor, 8, "size");
    const struct bytes hash = hdr_read_bytes(&cursor, sizeof source->sha256, "sha256");
    memcpy(source->sha256, hash.start, hash.size);
    fields->exact = hdr_read_count(&cursor, 0, 1, "exact");
    fields->kind = hdr_read_own_text(&cursor, "kind");
    fields->way = hdr_read_count(&cursor, RECIPE, CARRIED_DEFLATED, "way");
    fields->size = start.size - cursor.rest.size;
    source->is_carried = is_carried(file);
    hdr_require(context, fields->way != CARRIED || source->size == file->source_chunk.length - fields->size,
                "size of the source");
    return hdr_require(context, is_carried(file) || !fields->kind.size, "kind of the source");
}

/* A long chunk may be most of the payload. Only its start is read here, and a call that reads it all checks it. */
static void find_source(struct context *context, hdrcodec_file *file) {
    const struct chunk *chunk = &file->source_chunk;
    file->info.source = &file->source;
    if (chunk->length > LONGEST_CHECKED_SOURCE) {
        uint8_t *start = hdr_allocate(context, SOURCE_FIELDS, 1);
        if (!hdr_stream_span(context, file, chunk->offset, SOURCE_FIELDS, start, NULL) ||
            read_source(context, file, (struct bytes){start, SOURCE_FIELDS}))
            return;
        context->outcome = FINE;
    }
    read_source(context, file, hdr_read_chunk(context, file, chunk, NULL));
}

static void read_loss(struct context *context, hdrcodec_file *file) {
    struct cursor cursor = {context, hdr_read_chunk(context, file, &file->loss_chunk, NULL), MALFORMED("LOSS")};
    size_t count;
    const uint8_t **parts = hdr_read_list(&cursor, 1, UINT16_MAX, "qualities", sizeof *parts, &count);
    int best = 0;
    hdr_require(context, count == file->info.part_count, "qualities");
    for (size_t i = 0; i < count && is_fine(context); i++) {
        const struct bytes qualities = hdr_read_blob(&cursor, "qualities");
        hdr_require(context, qualities.size == file->info.parts[i].channel_count, "qualities");
        for (size_t at = 0; at < qualities.size && is_fine(context); at++) {
            best = larger(best, qualities.start[at]);
            /* A program from before `lossy` takes a `max_error` of 0 to mean exact. */
            if (qualities.start[at]) ((hdrcodec_channel *)file->info.parts[i].channels)[at].max_error = 1;
        }
        parts[i] = qualities.start;
    }
    hdr_require(context, best >= 1 && best <= BEST_QUALITY && !cursor.rest.size, "qualities");
    hdr_require(context, !file->source_chunk.offset, "SRCE chunk in a lossy file");
    file->info.lossy = parts;
}

bool hdr_read_annexes(struct context *context, hdrcodec_file *file, uint64_t most_metadata) {
    file->info.layer = (hdrcodec_text){"", 0};
    read_meta(context, file, most_metadata);
    if (file->note_chunk.offset) read_note(context, file);
    if (file->source_chunk.offset) find_source(context, file);
    if (file->loss_chunk.offset) read_loss(context, file);
    return is_fine(context);
}
