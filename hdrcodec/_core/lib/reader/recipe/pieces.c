/* Methods, and the stages of a piece: section 1 of recipes.md. */
#include "recipe.h"

enum { SIZE_FIELD = 4, CHUNK_HEAD = 4, CHUNK_FIELDS = 12 };

void hdr_read_method(struct cursor *cursor, enum arrangement last, struct method *method) {
    *method = (struct method){.part = read_any_count(cursor, "part")};
    method->channels =
        hdr_read_list(cursor, 0, UINT32_MAX, "channel", sizeof *method->channels, &method->channel_count);
    for (size_t i = 0; i < method->channel_count; i++) {
        method->channels[i].place = read_any_count(cursor, "channel");
        method->channels[i].down = read_any_count(cursor, "channel");
        method->channels[i].across = read_any_count(cursor, "channel");
        method->channels[i].is_inverted = read_byte(cursor, 0, 1, "channel");
    }
    method->arrangement = (enum arrangement)read_byte(cursor, PIXELS, (int)last, "arrangement");
    method->turn = read_byte(cursor, 0, 7, "turn");
    method->is_big_endian = read_byte(cursor, 0, 1, "byte order");
    method->bits = read_byte(cursor, 0, 32, "number of bits");
    method->row_unit = read_byte(cursor, 1, 8, "row unit");
    method->palette = hdr_read_blob(cursor, "palette");
    method->frame = (enum framing)read_byte(cursor, BARE, CHUNKS, "frame");
    method->packing.coder = read_byte(cursor, 0, CODER_PIZ, "coder");
    for (int i = 0; i < SETTING_COUNT; i++) method->packing.settings[i] = read_any_count(cursor, "setting");
}

/* Fewer than 2^32 steps of at most 2^31 cannot overflow the box. The head is summed where it lies, in our own copy. */
static void read_box_and_head(struct cursor *cursor, struct method *method) {
    method->box.top += read_signed(cursor, "syntax");
    method->box.left += read_signed(cursor, "syntax");
    method->box.height += read_signed(cursor, "syntax");
    method->box.width += read_signed(cursor, "syntax");
    const struct bytes head = hdr_read_blob(cursor, "syntax");
    for (size_t i = 0; i < head.size && i < method->head.size; i++) ((uint8_t *)head.start)[i] += method->head.start[i];
    method->head = head;
}

static void read_fields(struct cursor *cursor, size_t source_size, struct recipe_piece *piece) {
    piece->filters = hdr_read_blob(cursor, "syntax");
    piece->cut_count = read_any_count(cursor, "cut");
    must(cursor->context, piece->cut_count <= source_size, "cut");
    piece->cuts = cursor->rest;
    for (uint32_t i = 0; i < piece->cut_count && is_fine(cursor->context); i++)
        piece->cut_total += read_any_count(cursor, "cut");
    piece->patch = hdr_read_blob(cursor, "syntax");
    piece->corrections = hdr_read_blob(cursor, "syntax");
    piece->shift_count = 1 + read_byte(cursor, 0, MAX_FALLBACKS, "syntax");
    for (int i = 1; i < piece->shift_count; i++) {
        piece->shifts[i].down = read_signed(cursor, "syntax");
        piece->shifts[i].across = read_signed(cursor, "syntax");
    }
}

static uint32_t checksum_of_request(const struct kernels *kernels, const struct recipe_piece *piece,
                                    struct bytes plain) {
    const struct packing *packing = &piece->method->packing;
    uint32_t checksum = kernels->checksum((uint32_t)packing->coder, (const uint8_t *)packing->settings,
                                          sizeof packing->settings);
    checksum = kernels->checksum(checksum, piece->corrections.start, piece->corrections.size);
    return kernels->checksum(checksum, plain.start, plain.size);
}

static void copy_known_stream(struct recipe *recipe, const struct recipe_piece *piece, struct bytes plain) {
    struct known_streams *known = recipe->known;
    const uint32_t request = checksum_of_request(recipe->context->kernels, piece, plain);
    const bool is_known = known->next < known->end && known->next->request == request;
    if (!must(recipe->context, is_known && known->next->size <= known->bytes.size, "stream")) return;
    const size_t size = (size_t)known->next++->size;
    uint8_t *room = hdr_extend_source(recipe, size);
    if (room) memcpy(room, known->bytes.start, size);
    skip(&known->bytes, size);
}

static void code(struct recipe *recipe, const struct recipe_piece *piece, struct bytes plain) {
    struct packing packing = piece->method->packing;
    if (!packing.coder) {
        uint8_t *room = hdr_extend_source(recipe, plain.size);
        if (room) memcpy(room, plain.start, plain.size);
        return;
    }
    if (recipe->known) {
        copy_known_stream(recipe, piece, plain);
        return;
    }
    const size_t left = recipe->source.limit - recipe->source.size;
    struct buffer stream = {recipe->source.data + recipe->source.size, 0, left, left};
    packing.plain = plain, packing.memory = recipe->context->memory;
    const enum outcome outcome = hdr_recipe_replay(&packing, piece->corrections, &stream);
    if (outcome == PAST_LIMIT || outcome == NO_MEMORY) hdr_fail_for_memory(recipe->context, outcome == PAST_LIMIT);
    if (must(recipe->context, outcome == FINE, "stream")) recipe->source.size += stream.size;
}

/* Fill in a field with the size of all that the source has after it. */
static void put_size(struct recipe *recipe, uint8_t *field) {
    if (!field) return;
    const uint64_t size = (uint64_t)(recipe->source.data + recipe->source.size - field) - SIZE_FIELD;
    if (must(recipe->context, size <= UINT32_MAX, "stream")) put_word(field, size, SIZE_FIELD, false);
}

struct buffer hdr_arrange(struct recipe *recipe, const struct recipe_piece *piece) {
    const enum arrangement arrangement = piece->method->arrangement;
    return arrangement == WAVELETS ? hdr_arrange_wavelets(recipe, piece)
           : arrangement == CELLS  ? hdr_arrange_cells(recipe, piece)
           : arrangement >= ROWS   ? hdr_arrange_rows(recipe->context, piece)
                                   : hdr_arrange_pixels(recipe->context, piece);
}

static void write_stream(struct recipe *recipe, const struct recipe_piece *piece) {
    const struct buffer plain = hdr_arrange(recipe, piece);
    uint8_t *size = piece->method->arrangement == WAVELETS ? hdr_extend_source(recipe, SIZE_FIELD) : NULL;
    if (!must(recipe->context, piece->patch.size <= plain.size, "patch")) return;
    for (size_t i = 0; i < piece->patch.size; i++) plain.data[i] ^= piece->patch.start[i];
    code(recipe, piece, (struct bytes){plain.data, plain.size});
    put_size(recipe, size);
}

/* The stream is written after room for all the chunks' fields, and each share then moves back to its place. */
static void write_chunks(struct recipe *recipe, const struct recipe_piece *piece) {
    struct cursor cuts = {recipe->context, piece->cuts, BAD_RECIPE};
    const struct bytes head = piece->head;
    const size_t room = recipe->source.limit - recipe->source.size;
    must(recipe->context, head.size == CHUNK_HEAD && piece->cut_count <= room / CHUNK_FIELDS, "chunk");
    uint8_t *chunk = hdr_extend_source(recipe, (uint64_t)piece->cut_count * CHUNK_FIELDS);
    const size_t start = recipe->source.size;
    write_stream(recipe, piece);
    if (!must(recipe->context, recipe->source.size - start == piece->cut_total, "chunk")) return;
    const uint8_t *share = recipe->source.data + start;
    for (uint32_t i = 0; i < piece->cut_count; i++) {
        const size_t size = read_any_count(&cuts, "cut");
        uint8_t *checked = memcpy(put_word(chunk, size, SIZE_FIELD, true), head.start, CHUNK_HEAD);
        memmove(checked + CHUNK_HEAD, share, size);
        const uint32_t crc = recipe->context->kernels->checksum(0, checked, CHUNK_HEAD + size);
        chunk = put_word(checked + CHUNK_HEAD + size, crc, sizeof crc, true);
        share += size;
    }
}

static void write_after_head(struct recipe *recipe, const struct recipe_piece *piece) {
    const struct bytes head = piece->head;
    uint8_t *room = hdr_extend_source(recipe, head.size);
    if (room) memcpy(room, head.start, head.size);
    uint8_t *size = piece->method->frame == SIZED ? hdr_extend_source(recipe, SIZE_FIELD) : NULL;
    write_stream(recipe, piece);
    put_size(recipe, size);
}

bool hdr_read_piece(struct recipe *recipe, struct cursor *cursor, struct method *method, struct recipe_piece *piece) {
    read_box_and_head(cursor, method);
    *piece = (struct recipe_piece){method, method->box, .head = method->head};
    read_fields(cursor, recipe->source.limit, piece);
    return hdr_find_planes(recipe, piece);
}

void hdr_write_piece(struct recipe *recipe, const struct recipe_piece *piece) {
    const struct memory earlier = recipe->context->memory;
    (piece->method->frame == CHUNKS ? write_chunks : write_after_head)(recipe, piece);
    hdr_release(recipe->context, earlier);
}
