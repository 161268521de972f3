/* Finds the payload's segments, and reads spans of it where they lie: section 2 of the specification. */
#include "base/segments.h"
#include "reader.h"

enum { IDENTIFIER_SIZE = 9, SEGMENT_FIELDS = IDENTIFIER_SIZE + 8, COM = 0xFE };

static uint32_t big_endian_32(const uint8_t *at) {
    return (uint32_t)big_endian_16(at) << 16 | (uint32_t)big_endian_16(at + 2);
}

static bool starts_with(struct bytes bytes, const char *start, size_t size) {
    return bytes.size >= size && !memcmp(bytes.start, start, size);
}

static void place_piece(struct context *context, hdrcodec_file *file, struct bytes body) {
    if (body.size < SEGMENT_FIELDS) {
        hdr_fail(context, DAMAGED, "a segment of the HDR master is damaged", "");
        return;
    }
    const uint32_t index = big_endian_32(body.start + IDENTIFIER_SIZE),
                   count = big_endian_32(body.start + IDENTIFIER_SIZE + 4);
    if (count != file->piece_count || index >= count || file->pieces[index].bytes.start)
        hdr_fail(context, DAMAGED, "the segments of the HDR master are missing, misnumbered or repeated", "");
    else file->pieces[index].bytes = (struct bytes){body.start + SEGMENT_FIELDS, body.size - SEGMENT_FIELDS};
}

/* Count the payload's segments or, once there is room for them, place them. Returns whether our comment is there. */
static bool walk(struct context *context, hdrcodec_file *file) {
    struct bytes rest = {file->jpeg.start + 2, file->jpeg.size - 2};
    bool has_comment = false;
    for (struct segment segment = {.marker = SOI}; segment.marker != EOI && is_fine(context);) {
        const char *fault = next_segment(&rest, &segment);
        if (fault) return hdr_fail(context, DAMAGED, fault, "");
        if (segment.marker == SOS) skip_coded_data(&rest);
        if (segment.marker <= SOF2) file->frame = segment.body;
        has_comment |= segment.marker == COM && starts_with(segment.body, "hdrcodec:", 9);
        if (segment.marker != APP9 || !starts_with(segment.body, "HDRCODEC", IDENTIFIER_SIZE)) continue;
        if (file->pieces) place_piece(context, file, segment.body);
        else file->piece_count++;
    }
    return has_comment;
}

bool hdr_find_payload(struct context *context, hdrcodec_file *file) {
    if (!starts_with(file->jpeg, "\xFF\xD8", 2))
        return hdr_fail(context, UNSUPPORTED, file->jpeg.size ? "not a JPEG file" : "the file is empty", "");
    const bool has_comment = walk(context, file);
    if (!file->piece_count)
        return hdr_fail(context, NO_MASTER,
                        has_comment ? "a program re-saved this JPEG and stripped its HDR master; use the unedited file"
                                    : "a plain JPEG with no HDR master; if it ever had one, an editor removed it",
                        "");
    if (!(file->pieces = hdr_allocate(context, file->piece_count, sizeof *file->pieces))) return false;
    for (size_t i = 0; i < file->piece_count; i++) file->pieces[i] = (struct piece){{NULL, 0}, 0};
    walk(context, file);
    for (size_t i = 0; i < file->piece_count; i++) {
        file->pieces[i].offset = file->payload_size;
        file->payload_size += file->pieces[i].bytes.size;
    }
    return is_fine(context);
}

/* The bytes from `offset`, which lies within the payload, to the end of their segment, but at most `size`. */
static struct bytes run_at(const hdrcodec_file *file, size_t offset, size_t size) {
    size_t low = 0;
    for (size_t high = file->piece_count, middle; (middle = low + (high - low) / 2) != low;)
        *(file->pieces[middle].offset <= offset ? &low : &high) = middle;
    struct bytes run = file->pieces[low].bytes;
    skip(&run, offset - file->pieces[low].offset);
    return (struct bytes){run.start, run.size < size ? run.size : size};
}

void hdr_copy_payload(const hdrcodec_file *file, size_t offset, size_t size, uint8_t *output) {
    for (size_t done = 0; done < size;) {
        const struct bytes run = run_at(file, offset + done, size - done);
        memcpy(output + done, run.start, run.size);
        done += run.size;
    }
}

bool hdr_check_chunk(struct context *context, const hdrcodec_file *file, const struct chunk *chunk) {
    uint32_t crc = context->kernels->checksum(0, chunk->tag, sizeof chunk->tag);
    for (size_t done = 0; done < chunk->length;) {
        const struct bytes run = run_at(file, chunk->offset + done, chunk->length - done);
        crc = context->kernels->checksum(crc, run.start, run.size);
        done += run.size;
    }
    if (!CHECKS_OUT(crc == chunk->checksum))
        hdr_fail(context, DAMAGED, "the HDR master is damaged: a chunk fails its checksum", "");
    return is_fine(context);
}

struct bytes hdr_chunk_body(struct context *context, const hdrcodec_file *file, const struct chunk *chunk) {
    const struct bytes nothing = {file->jpeg.start, 0};
    if (!hdr_check_chunk(context, file, chunk) || !chunk->length) return nothing;
    const struct bytes first = run_at(file, chunk->offset, chunk->length);
    if (first.size == chunk->length) return first;
    uint8_t *copy = hdr_allocate(context, chunk->length, 1);
    if (!copy) return nothing;
    hdr_copy_payload(file, chunk->offset, chunk->length, copy);
    return (struct bytes){copy, chunk->length};
}
