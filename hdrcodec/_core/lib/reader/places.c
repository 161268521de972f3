/* Finds the picture and the payload in a file, by its index or by a walk: section 2 of the specification. */
#include "reader.h"

#define COMMENT "hdrcodec: editing this JPEG loses its HDR master"

enum { INDEX_FIELDS = IDENTIFIER_SIZE + 8, MAX_SHARE = 65533 - (OPENING_SIZE - 4) };
enum { FIRST_SCAN_BLOCK = 1 << 8, SCAN_BLOCK = 1 << 16 };

struct found_segment {
    struct extent share;
    uint32_t index, count;
    bool has_fields;
};

struct walk {
    struct context *context;
    const struct input *input;
    struct places *places;
    struct list indices; /* of struct extent: the bodies of the index's segments */
    int frames;
    /* The current segment. Of its body, only enough is read to tell its kind. */
    struct extent extent;
    struct segment segment;
    uint8_t room[4 + sizeof COMMENT];
};

const uint8_t *hdr_view_input(struct context *context, const struct input *input, uint64_t position, size_t size,
                              uint8_t *room) {
    if (!is_fine(context)) return NULL;
    if (input->memory) return input->memory + position;
    const bool is_read = !size || input->io.read_at(input->io.user, position, room, size);
    return expect(context, is_read, READ_FAILED, "the file cannot be read") ? room : NULL;
}

/* The bytes at a position, up to `most` of them. Empty after a failure. */
static struct bytes peek(const struct walk *walk, uint64_t position, size_t most, uint8_t *room) {
    const uint64_t left = walk->input->io.size - position;
    const size_t size = left < most ? (size_t)left : most;
    const uint8_t *start = hdr_view_input(walk->context, walk->input, position, size, room);
    return start ? (struct bytes){start, size} : (struct bytes){walk->room, 0};
}

static bool read_next_segment(struct walk *walk) {
    uint64_t position = walk->extent.start + walk->extent.size;
    struct bytes bytes;
    while (is_fill(bytes = peek(walk, position, sizeof walk->room, walk->room))) position++;
    if (!is_fine(walk->context)) return false;
    size_t size = 0;
    const char *fault = measure_segment(bytes.start, walk->input->io.size - position, &size);
    if (fault) return hdr_fail(walk->context, DAMAGED, fault, "");
    walk->extent = (struct extent){position, size};
    walk->segment = (struct segment){bytes.start[1], {bytes.start, size < bytes.size ? size : bytes.size}};
    skip(&walk->segment.body, size < 4 ? size : 4);
    return true;
}

/* Extend the current segment over its scan's coded data. */
static void include_coded_data(struct walk *walk) {
    const struct memory earlier = walk->context->memory;
    uint8_t *room = walk->input->memory ? NULL : hdr_allocate(walk->context, SCAN_BLOCK, 1);
    bool goes_on = true;
    for (int size = FIRST_SCAN_BLOCK; goes_on; size = smaller(2 * size, SCAN_BLOCK)) {
        const struct bytes block = peek(walk, walk->extent.start + walk->extent.size, (size_t)size, room);
        struct bytes rest = block;
        skip_coded_data(&rest);
        goes_on = !rest.size && block.size == (size_t)size;
        walk->extent.size += block.size - rest.size - goes_on; /* a block's last byte may start a marker */
    }
    hdr_release(walk->context, earlier);
}

static void add_to_picture(struct walk *walk, struct extent extent) {
    struct list *picture = &walk->places->picture;
    struct extent *last = picture->count ? (struct extent *)picture->items + picture->count - 1 : NULL;
    if (last && last->start + last->size == extent.start) last->size += extent.size;
    else if ((last = hdr_append(walk->context, picture, sizeof *last)) != NULL) *last = extent;
}

static void note_frame(struct walk *walk) {
    const struct segment segment = walk->segment;
    if (segment.marker >= RST0 || segment.marker == DHT || segment.marker == JPG || segment.marker == DAC) return;
    const bool is_sound = !walk->frames && segment.body.size >= FRAME_FIELDS;
    walk->frames = 1;
    walk->places->frame_marker = is_sound ? segment.marker : 0;
    if (is_sound) memcpy(walk->places->frame, segment.body.start, FRAME_FIELDS);
}

static void note_payload(struct walk *walk) {
    struct found_segment *found = hdr_append(walk->context, &walk->places->found, sizeof *found);
    if (!found) return;
    const uint8_t *body = walk->segment.body.start;
    *found = (struct found_segment){.has_fields = false};
    if (walk->extent.size >= OPENING_SIZE)
        *found = (struct found_segment){{walk->extent.start + OPENING_SIZE, walk->extent.size - OPENING_SIZE},
                                        big_endian_32(body + IDENTIFIER_SIZE),
                                        big_endian_32(body + IDENTIFIER_SIZE + 4), true};
}

static bool is_index(struct segment segment) {
    return segment.marker == APP9 && starts_with(segment.body, "HDRINDEX", IDENTIFIER_SIZE);
}

static bool is_ours(struct segment segment) {
    const bool is_comment = segment.marker == COM && segment.body.size == sizeof COMMENT - 1 &&
                            starts_with(segment.body, COMMENT, sizeof COMMENT - 1);
    return is_comment || is_index(segment) || is_payload(segment);
}

static void sort_segment(struct walk *walk) {
    struct extent *body;
    if (is_payload(walk->segment)) note_payload(walk);
    if (is_index(walk->segment) && (body = hdr_append(walk->context, &walk->indices, sizeof *body)) != NULL)
        *body = (struct extent){walk->extent.start + 4, walk->extent.size - 4};
    if (is_ours(walk->segment)) {
        walk->places->has_our_segments = true;
        return;
    }
    note_frame(walk);
    if (walk->segment.marker == SOS) include_coded_data(walk);
    add_to_picture(walk, walk->extent);
}

bool hdr_is_opening(const struct places *places, size_t index, const uint8_t *bytes) {
    const uint64_t size = places->shares[index + 1].offset - places->shares[index].offset;
    return bytes[0] == 0xFF && is_payload((struct segment){bytes[1], {bytes + 4, IDENTIFIER_SIZE}}) &&
           (uint64_t)big_endian_16(bytes + 2) == OPENING_SIZE - 2 + size &&
           big_endian_64(bytes + 4 + IDENTIFIER_SIZE) == ((uint64_t)index << 32 | places->share_count);
}

/* How many segments the index lists, or 0 if it is malformed. */
static size_t count_indexed(const struct walk *walk) {
    uint64_t count = 0;
    for (size_t i = 0; i < walk->indices.count; i++) {
        const uint64_t size = ((const struct extent *)walk->indices.items)[i].size;
        if (size <= INDEX_FIELDS || (size - INDEX_FIELDS) % 2) return 0;
        count += (size - INDEX_FIELDS) / 2;
    }
    return count <= walk->input->io.size / OPENING_SIZE && count <= UINT32_MAX / 2 ? (size_t)count : 0;
}

/* Fill in the shares as the index has them. Returns whether they lie within the file. */
static bool read_index(struct walk *walk, struct share *shares) {
    const struct memory earlier = walk->context->memory;
    const uint64_t file_size = walk->input->io.size;
    bool is_sound = true;
    for (size_t i = 0; i < walk->indices.count && is_sound; i++) {
        const struct extent body = ((const struct extent *)walk->indices.items)[i];
        const size_t size = (size_t)body.size;
        const struct bytes bytes = peek(walk, body.start, size, hdr_allocate(walk->context, size, 1));
        is_sound = bytes.size && (i || big_endian_64(bytes.start + IDENTIFIER_SIZE) < file_size - walk->extent.start);
        if (is_sound && !i)
            *shares =
                (struct share){walk->extent.start + big_endian_64(bytes.start + IDENTIFIER_SIZE) + OPENING_SIZE, 0};
        for (size_t at = INDEX_FIELDS; at < size && is_sound; at += 2, shares++) {
            const uint64_t share = (uint64_t)big_endian_16(bytes.start + at);
            shares[1] = (struct share){shares->position + share + OPENING_SIZE, shares->offset + share};
            is_sound = share && share <= MAX_SHARE && shares->position + share + 2 <= file_size;
        }
        hdr_release(walk->context, earlier);
    }
    return is_sound;
}

/* At the first scan: take the rest from the index, if the first payload segment and EOI stand where it says. */
static bool follow_index(struct walk *walk) {
    struct places indexed = *walk->places;
    const struct memory earlier = walk->context->memory;
    uint8_t room[OPENING_SIZE];
    indexed.share_count = indexed.found.count ? 0 : count_indexed(walk);
    indexed.shares =
        indexed.share_count ? hdr_allocate(walk->context, indexed.share_count + 1, sizeof(struct share)) : NULL;
    if (indexed.shares && read_index(walk, indexed.shares)) {
        const uint64_t first = indexed.shares->position - OPENING_SIZE;
        indexed.end = indexed.shares[indexed.share_count].position - OPENING_SIZE + 2;
        const struct bytes opening = peek(walk, first, OPENING_SIZE, room);
        indexed.is_indexed = first > walk->extent.start && opening.size && hdr_is_opening(&indexed, 0, opening.start) &&
                             starts_with(peek(walk, indexed.end - 2, 2, room), "\xFF\xD9", 2);
    }
    if (!indexed.is_indexed) return hdr_release(walk->context, earlier), false;
    *walk->places = indexed;
    add_to_picture(walk,
                   (struct extent){walk->extent.start, indexed.shares->position - OPENING_SIZE - walk->extent.start});
    return true;
}

bool hdr_find_places(struct context *context, const struct input *input, bool may_use_index, struct places *places) {
    struct walk walk = {context, input, places, .extent = {0, 2}};
    *places = (struct places){.is_indexed = false};
    if (!starts_with(peek(&walk, 0, 2, walk.room), "\xFF\xD8", 2))
        return hdr_fail(context, UNSUPPORTED, input->io.size ? "not a JPEG file" : "the file is empty", "");
    add_to_picture(&walk, walk.extent);
    while (read_next_segment(&walk) && walk.segment.marker != EOI) {
        if (walk.segment.marker == SOS && !places->first_scan) {
            places->first_scan = walk.extent.start;
            if (may_use_index && follow_index(&walk)) return is_fine(context);
        }
        sort_segment(&walk);
    }
    places->end = walk.extent.start + walk.extent.size;
    return is_fine(context);
}

bool hdr_order_shares(struct context *context, struct places *places) {
    static const char misnumbered[] = "the segments of the HDR master are misnumbered or repeated";
    const struct found_segment *found = places->found.items;
    const size_t count = places->share_count = places->found.count;
    if (!count)
        return hdr_fail(context, NO_MASTER,
                        places->has_our_segments
                            ? "a program re-saved this JPEG and stripped its HDR master; use the unedited file"
                            : "a plain JPEG with no HDR master; if it ever had one, an editor removed it",
                        "");
    for (size_t i = 0; i < count; i++)
        expect(context, found[i].has_fields, DAMAGED, "a segment of the HDR master is damaged");
    for (size_t i = 0; i < count; i++)
        expect(context, found[i].count == found->count && found[i].index < found->count, DAMAGED, misnumbered);
    if (count < found->count)
        hdr_fail_formatted(context, DAMAGED, "segments of the HDR master are missing: %u of %u remain", (uint64_t)count,
                           (uint64_t)found->count);
    struct share *shares = places->shares = hdr_allocate(context, count + 1, sizeof *shares);
    if (!shares) return false;
    memset(shares, 0, (count + 1) * sizeof *shares);
    for (size_t i = 0; i < count && expect(context, !shares[found[i].index].position, DAMAGED, misnumbered); i++) {
        shares[found[i].index].position = found[i].share.start;
        shares[found[i].index + 1].offset = found[i].share.size;
    }
    for (size_t i = 0; i < count; i++) shares[i + 1].offset += shares[i].offset;
    return is_fine(context);
}

struct bytes hdr_join_picture(struct context *context, const struct input *input, const struct places *places) {
    const struct extent *extents = places->picture.items, *end = extents + places->picture.count;
    uint64_t size = 2;
    for (const struct extent *it = extents; it < end; it++) size += it->size;
    uint8_t *picture = hdr_allocate(context, at_most_size(size), 1), *next = picture;
    for (const struct extent *it = extents; it < end && is_fine(context); next += it++->size) {
        const uint8_t *bytes = hdr_view_input(context, input, it->start, (size_t)it->size, next);
        if (bytes && bytes != next) memcpy(next, bytes, (size_t)it->size);
    }
    if (!is_fine(context)) return (struct bytes){NULL, 0};
    next[0] = 0xFF, next[1] = EOI;
    return (struct bytes){picture, (size_t)size};
}

bool hdr_has_only_scans(const struct places *places, struct bytes picture) {
    if (!places->is_indexed) return true;
    skip(&picture, picture.size - 2 - (size_t)(places->shares->position - OPENING_SIZE - places->first_scan));
    for (struct segment segment = {.marker = SOI}; !next_segment(&picture, &segment) && !is_ours(segment);) {
        if (segment.marker == EOI) return !picture.size;
        if (segment.marker == SOS) skip_coded_data(&picture);
    }
    return false;
}
