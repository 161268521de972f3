#include "script.h"

#include <stdlib.h>

/* A gap that no coder counts down to the size of a real one. */
#define NEVER UINT64_MAX

static const struct {
    void (*parse)(struct script *), (*write)(struct script *);
} coders[] = {{hdr_zlib_parse, hdr_zlib_write}, {hdr_lzw_parse, hdr_lzw_write},
              {hdr_runs_parse, hdr_runs_write}, {hdr_piz_parse, hdr_piz_write}};

void hdr_recipe_free(struct buffer *buffer) { free(buffer->data); }

static bool reserve(struct script *s, struct buffer *buffer, size_t size) {
    if (!insist(s, size <= buffer->limit - buffer->size)) return false;
    if (size <= buffer->room - buffer->size) return true;
    size_t needed = buffer->size + size, room = needed + least(buffer->size + 1024, buffer->limit - needed);
    uint8_t *grown = realloc(buffer->data, room);
    if (grown) buffer->data = grown, buffer->room = room;
    else s->context.outcome = NO_MEMORY;
    return grown;
}

void hdr_script_append(struct script *s, struct buffer *buffer, const void *data, size_t size) {
    if (!size || !reserve(s, buffer, size)) return;
    memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
}

static void put_number(struct script *s, uint64_t number) {
    do {
        uint8_t byte = (uint8_t)((number & 127) | (number > 127) << 7);
        hdr_script_append(s, s->recorded, &byte, 1);
    } while (number >>= 7);
}

static uint32_t get_number(struct script *s) {
    uint64_t number = 0;
    for (int shift = 0; insist(s, shift < 35 && s->corrections.size); shift += 7) {
        uint8_t byte = *s->corrections.start++;
        s->corrections.size--;
        number |= (uint64_t)(byte & 127) << shift;
        if (byte < 128) break;
    }
    return insist(s, number <= UINT32_MAX) ? (uint32_t)number : 0;
}

static void find_correction(struct script *s) { s->gap = s->corrections.size ? get_number(s) : NEVER; }

void hdr_script_record(struct script *s, uint32_t choice) { put_number(s, s->gap), put_number(s, choice), s->gap = 0; }

void hdr_script_join(struct script *s, struct bytes corrections, uint64_t gap) {
    if (corrections.size) {
        s->corrections = corrections;
        put_number(s, s->gap + get_number(s));
        hdr_script_append(s, s->recorded, s->corrections.start, s->corrections.size);
        s->gap = 0;
    }
    s->gap += gap;
}

uint32_t hdr_script_correct(struct script *s) {
    const uint32_t choice = get_number(s);
    find_correction(s);
    return choice;
}

static struct script begin(const struct packing *packing, size_t reach, struct buffer *out) {
    struct script s = {.settings = packing->settings, .plain = packing->plain.start, .size = packing->plain.size,
                       .context.memory = packing->memory, .reach = reach, .out = out,
                       .choices.limit = SIZE_MAX / 4};
    insist(&s, packing->coder >= 1 && packing->coder <= LENGTH_OF(coders) && s.size && s.size <= INT32_MAX);
    return s;
}

enum outcome hdr_recipe_record(const struct packing *packing, struct bytes stream, size_t reach,
                           struct buffer *corrections, size_t *used) {
    struct buffer out = {.limit = stream.size};
    struct script s = begin(packing, reach, &out);
    s.stream = stream, s.recorded = corrections;
    if (going(&s)) coders[packing->coder - 1].parse(&s);
    if (going(&s)) coders[packing->coder - 1].write(&s);
    if (going(&s)) insist(&s, !memcmp(out.data, stream.start, out.size));
    *used = out.size;
    free(out.data), free(s.choices.data);
    hdr_release(&s.context, packing->memory);
    return s.context.outcome;
}

enum outcome hdr_recipe_replay(const struct packing *packing, struct bytes corrections, struct buffer *stream) {
    struct script s = begin(packing, SIZE_MAX, stream);
    s.corrections = corrections;
    find_correction(&s);
    if (going(&s)) coders[packing->coder - 1].write(&s);
    insist(&s, s.gap > UINT32_MAX);
    hdr_release(&s.context, packing->memory);
    return s.context.outcome;
}
