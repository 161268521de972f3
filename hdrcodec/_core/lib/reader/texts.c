/* The field types that only the chunks before the tiles use. */
#include <stdlib.h>

#include "reader.h"

enum { LARGEST_INFLATION = 1032 }; /* of deflate, which bounds what a chunk may make us allocate */

static void refuse(const struct cursor *cursor, const char *name) {
    hdr_fail(cursor->context, DAMAGED, cursor->malformed, name);
}

struct cursor hdr_open_deflated(struct cursor outer, uint32_t largest) {
    struct context *context = outer.context;
    const uint32_t size = hdr_read_count(&outer, 0, largest, "size");
    if (size / LARGEST_INFLATION > outer.rest.size) refuse(&outer, "deflated");
    uint8_t *plain = hdr_allocate(context, size, 1);
    if (plain && !hdr_inflate(outer.rest, plain, size)) refuse(&outer, "deflated");
    const struct bytes nothing = {outer.rest.start, 0};
    return (struct cursor){context, is_fine(context) ? (struct bytes){plain, size} : nothing, outer.malformed};
}

void hdr_close_deflated(struct cursor *cursor) {
    if (cursor->rest.size) refuse(cursor, "its end");
}

/* The text moves back over the last byte of its length, which makes room for the zero. */
hdrcodec_text hdr_read_own_text(struct cursor *cursor, const char *name) {
    const struct bytes blob = hdr_read_blob(cursor, name);
    if (!blob.size) return (hdrcodec_text){"", 0};
    char *moved = memmove((char *)blob.start - 1, blob.start, blob.size);
    moved[blob.size] = 0;
    return (hdrcodec_text){moved, blob.size};
}

uint32_t hdr_read_index(struct cursor *cursor, size_t count, const char *name, const char *list) {
    const uint32_t index = hdr_read_count(cursor, 0, UINT32_MAX, name);
    return hdr_require(cursor->context, index < count, list) ? index : 0;
}

uint64_t hdr_read_big_endian(struct cursor *cursor, size_t size, const char *name) {
    const struct bytes bytes = hdr_read_bytes(cursor, size, name);
    uint64_t value = 0;
    for (size_t i = 0; i < bytes.size; i++) value = value << 8 | bytes.start[i];
    return value;
}

void *hdr_read_list(struct cursor *cursor, uint32_t low, uint32_t high, const char *name, size_t item_size,
                    size_t *count) {
    *count = hdr_read_count(cursor, low, high, name);
    if (*count > cursor->rest.size) refuse(cursor, name);
    void *items = hdr_allocate(cursor->context, *count, item_size);
    if (!items) *count = 0;
    return items;
}

static int compare(const void *first, const void *second) {
    const hdrcodec_entry *a = first, *b = second;
    if (a->part != b->part) return a->part < b->part ? -1 : 1;
    if (a->key.size != b->key.size) return a->key.size < b->key.size ? -1 : 1;
    return memcmp(a->key.data, b->key.data, a->key.size);
}

bool hdr_are_distinct(hdrcodec_entry *entries, size_t count) {
    qsort(entries, count, sizeof *entries, compare);
    for (size_t i = 1; i < count; i++)
        if (!compare(&entries[i - 1], &entries[i])) return false;
    return true;
}

const hdrcodec_entry *hdr_sort_entries(struct context *context, const hdrcodec_info *info) {
    hdrcodec_entry *sorted = hdr_allocate(context, info->entry_count, sizeof *sorted);
    if (!sorted) return NULL;
    memcpy(sorted, info->entries, info->entry_count * sizeof *sorted);
    return hdr_require(context, hdr_are_distinct(sorted, info->entry_count), "entries") ? sorted : NULL;
}

const hdrcodec_entry *hdr_find_entry(const hdrcodec_entry *sorted, size_t count, size_t part, struct bytes key) {
    const hdrcodec_entry wanted = {.part = part, .key = {(const char *)key.start, key.size}};
    return bsearch(&wanted, sorted, count, sizeof *sorted, compare);
}
