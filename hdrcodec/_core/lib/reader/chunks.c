/* Sorts the payload's chunks, and holds the tiles to their list: sections 3 and 3.5 of the specification. */
#include "reader.h"

enum { VERSION = 1, MAX_LISTED_STRIPS = 512 };

static const char feature_tags[FEATURES][5] = {FEATURE_TAGS};

struct sorting {
    struct context *context;
    hdrcodec_file *file;
    struct chunk features[FEATURES], list; /* the chunks that the file's struct does not keep */
    struct list tiles;
    size_t listed_count;
    bool has_repeat;
};

static bool has_tag(const struct chunk *chunk, const char *tag) { return !memcmp(chunk->tag, tag, sizeof chunk->tag); }

static bool is_lower_case(uint8_t letter) { return letter >= 'a' && letter <= 'z'; }

const char *hdr_name_tag(const uint8_t *tag, char name[11]) {
    bool is_plain = true;
    for (int i = 0; i < 4; i++) is_plain &= is_lower_case(tag[i] | 32) || (tag[i] >= '0' && tag[i] <= '9');
    memset(name, 0, 11);
    if (is_plain) return memcpy(name, tag, 4);
    name[0] = '0', name[1] = 'x';
    for (int i = 0; i < 8; i++) name[2 + i] = "0123456789abcdef"[tag[i / 2] >> (i % 2 ? 0 : 4) & 15];
    return name;
}

struct chunk hdr_parse_chunk_header(const uint8_t *header, uint64_t position) {
    return (struct chunk){{header[0], header[1], header[2], header[3]},
                          big_endian_32(header + 4), big_endian_32(header + 8), position + CHUNK_HEADER_SIZE};
}

static uint64_t end_of(const struct chunk *chunk) { return chunk->offset + chunk->length; }

/* Returns whether a whole chunk starts at the position. */
static bool read_header(const struct sorting *sorting, uint64_t position, struct chunk *chunk) {
    const uint64_t size = payload_size(sorting->file);
    uint8_t header[CHUNK_HEADER_SIZE];
    if (position + sizeof header > size ||
        !hdr_stream_span(sorting->context, sorting->file, position, sizeof header, header, NULL))
        return false;
    *chunk = hdr_parse_chunk_header(header, position);
    return end_of(chunk) <= size;
}

static void read_list(struct sorting *sorting) {
    struct context *context = sorting->context;
    struct cursor cursor = {context, hdr_read_chunk(context, sorting->file, &sorting->list, NULL), MALFORMED("list")};
    struct listed_tile *it = sorting->file->listed =
        hdr_read_list(&cursor, 0, UINT32_MAX, "tiles", sizeof *it, &sorting->listed_count);
    for (size_t i = 0; i < sorting->listed_count && is_fine(context); i++, it++) {
        it->length = hdr_read_count(&cursor, 0, UINT32_MAX, "length");
        it->checksum = (uint32_t)hdr_read_big_endian(&cursor, 4, "checksum");
        it->fields_length = hdr_read_count(&cursor, 0, UINT32_MAX, "fields_length");
        it->fields_checksum = (uint32_t)hdr_read_big_endian(&cursor, 4, "fields_checksum");
        it->nbc_length = hdr_read_count(&cursor, 0, UINT32_MAX, "nbc_length");
        it->strip_count = hdr_read_count(&cursor, 0, MAX_LISTED_STRIPS, "strip_lengths");
        it->strip_lengths = cursor.rest;
        for (uint32_t strip = 0; strip < it->strip_count; strip++)
            hdr_read_count(&cursor, 0, UINT32_MAX, "strip_lengths");
    }
}

static bool is_as_listed(const struct chunk *chunk, const struct listed_tile *listed) {
    return has_tag(chunk, "TILE") && chunk->length == listed->length && chunk->checksum == listed->checksum;
}

/* Whether the first and the last tile lie as they would with no other chunk among the tiles. */
static bool starts_listed_run(const struct sorting *sorting, const struct chunk *first) {
    const struct listed_tile *listed = sorting->file->listed;
    if (sorting->tiles.count || !sorting->listed_count || !is_as_listed(first, listed)) return false;
    uint64_t position = first->offset - CHUNK_HEADER_SIZE;
    for (size_t i = 1; i < sorting->listed_count; i++) position += CHUNK_HEADER_SIZE + (uint64_t)listed++->length;
    struct chunk last;
    return read_header(sorting, position, &last) && is_as_listed(&last, listed);
}

/* Add a tile, or all the tiles, unread, if the list says where they are. `chunk` becomes the last that was added. */
static void add_tiles(struct sorting *sorting, struct chunk *chunk) {
    const size_t count = starts_listed_run(sorting, chunk) ? sorting->listed_count : 1;
    for (size_t i = 0; i < count && is_fine(sorting->context); i++) {
        if (i) {
            chunk->offset = end_of(chunk) + CHUNK_HEADER_SIZE;
            chunk->length = sorting->file->listed[i].length, chunk->checksum = sorting->file->listed[i].checksum;
        }
        struct chunk *tile = hdr_append(sorting->context, &sorting->tiles, sizeof *tile);
        if (tile) *tile = *chunk;
    }
}

static struct chunk *place_for(struct sorting *sorting, const struct chunk *chunk) {
    static const char tags[][5] = {"HEAD", "META", "note", "SRCE", "LOSS", "list"};
    hdrcodec_file *file = sorting->file;
    struct chunk *places[] = {&file->head_chunk, &file->meta_chunk, &file->note_chunk, &file->source_chunk,
                              &file->loss_chunk, &sorting->list};
    for (int i = 0; i < LENGTH_OF(tags); i++)
        if (has_tag(chunk, tags[i])) return places[i];
    for (int i = 0; i < FEATURES; i++)
        if (has_tag(chunk, feature_tags[i])) return &sorting->features[i];
    return NULL;
}

static void sort_chunk(struct sorting *sorting, struct chunk *chunk) {
    struct chunk *place = place_for(sorting, chunk);
    char name[11];
    if (place && place->offset) {
        hdr_require(sorting->context, place != &sorting->file->source_chunk, "number of SRCE chunks");
        sorting->has_repeat = true;
    } else if (place) {
        *place = *chunk;
        if (place == &sorting->list) read_list(sorting);
    } else if (has_tag(chunk, "TILE")) {
        add_tiles(sorting, chunk);
    } else if (hdr_check_chunk(sorting->context, sorting->file, chunk) && !is_lower_case(chunk->tag[0])) {
        hdr_fail_formatted(sorting->context, UNSUPPORTED,
                           "the file needs a newer feature (%s chunk): update hdrcodec to read it",
                           hdr_name_tag(chunk->tag, name));
    }
}

static void read_features(const struct sorting *sorting) {
    for (int i = 0; i < FEATURES; i++) {
        const struct chunk *chunk = &sorting->features[i];
        if (!chunk->offset || !hdr_check_chunk(sorting->context, sorting->file, chunk)) continue;
        if (chunk->length)
            hdr_fail_formatted(sorting->context, DAMAGED, "the HDR master is invalid: bad %s chunk", feature_tags[i]);
        sorting->file->features |= 1u << i;
    }
}

static bool check_version(struct context *context, const hdrcodec_file *file) {
    uint8_t version = 0;
    if (expect(context, payload_size(file), DAMAGED, "the HDR master is empty") &&
        hdr_stream_span(context, file, 0, 1, &version, NULL) && version != VERSION)
        hdr_fail_formatted(context, UNSUPPORTED,
                           "the file is damaged, or of format version %d: update hdrcodec to read it", version);
    return is_fine(context);
}

bool hdr_find_chunks(struct context *context, hdrcodec_file *file) {
    struct sorting sorting = {context, file, .has_repeat = false};
    if (!check_version(context, file)) return false;
    for (struct chunk chunk = {.offset = 1}; end_of(&chunk) < payload_size(file) && is_fine(context);)
        if (expect(context, read_header(&sorting, end_of(&chunk), &chunk), DAMAGED,
                   "the HDR master is damaged: a chunk runs past its end"))
            sort_chunk(&sorting, &chunk);
    expect(context, !sorting.has_repeat && file->head_chunk.offset && file->meta_chunk.offset, DAMAGED,
           "the HDR master is damaged: a chunk is missing or repeated");
    read_features(&sorting);
    file->tiles = sorting.tiles.items, file->tile_count = sorting.tiles.count;
    expect(context, !file->listed || sorting.listed_count == file->tile_count, DAMAGED, MISPLACED);
    for (size_t i = 0; file->listed && i < file->tile_count && is_fine(context); i++)
        expect(context, is_as_listed(&file->tiles[i], &file->listed[i]), DAMAGED, MISPLACED);
    return is_fine(context);
}
