#include "script.h"

#define NEVER UINT64_MAX

static const struct {
    void (*parse)(struct script *), (*write)(struct script *);
} coders[] = {{zlib_parse, zlib_write}, {lzw_parse, lzw_write}, {runs_parse, runs_write}, {piz_parse, piz_write}};

void *script_allocate(struct script *s, size_t count, size_t item_size) {
    void *memory = going(s) ? calloc(count + 1, item_size) : NULL;
    if (!memory && going(s)) s->outcome = NO_MEMORY;
    return memory;
}

void recipe_free(struct buffer *buffer) { free(buffer->data); }

void script_append(struct script *s, struct buffer *buffer, const void *data, size_t size) {
    if (!size || !insist(s, size <= buffer->limit - buffer->size)) return;
    if (size > buffer->room - buffer->size) {
        size_t needed = buffer->size + size, room = needed + least(needed + 1024, buffer->limit - needed);
        uint8_t *grown = realloc(buffer->data, room);
        if (!grown) {
            s->outcome = NO_MEMORY;
            return;
        }
        buffer->data = grown, buffer->room = room;
    }
    memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
}

static void put_number(struct script *s, uint64_t number) {
    do {
        uint8_t byte = (uint8_t)((number & 127) | (number > 127) << 7);
        script_append(s, s->recorded, &byte, 1);
    } while (number >>= 7);
}

static uint32_t get_number(struct script *s) {
    uint64_t number = 0;
    for (int shift = 0; insist(s, shift < 35 && s->corrections.size); shift += 7) {
        uint8_t byte = *s->corrections.data++;
        s->corrections.size--;
        number |= (uint64_t)(byte & 127) << shift;
        if (byte < 128) break;
    }
    return insist(s, number <= UINT32_MAX) ? (uint32_t)number : 0;
}

static void find_correction(struct script *s) { s->gap = s->corrections.size ? get_number(s) : NEVER; }

uint32_t script_choose(struct script *s, uint32_t predicted) {
    uint32_t choice = predicted;
    if (s->recorded) {
        if (!insist(s, s->next_choice < s->choices.size)) return predicted;
        memcpy(&choice, s->choices.data + s->next_choice, sizeof choice);
        s->next_choice += sizeof choice;
        if (choice == predicted) s->gap++;
        else put_number(s, s->gap), put_number(s, choice), s->gap = 0;
    } else if (!s->gap) {
        choice = get_number(s);
        find_correction(s);
    } else if (s->gap != NEVER) s->gap--;
    return choice;
}

static struct script begin(const struct packing *packing, size_t reach, struct buffer *out) {
    struct script s = {.settings = packing->settings, .plain = packing->plain.data, .size = packing->plain.size,
                       .reach = reach, .out = out, .choices.limit = SIZE_MAX / 4};
    insist(&s, packing->coder >= 1 && packing->coder <= LENGTH_OF(coders) && s.size && s.size <= INT32_MAX);
    return s;
}

enum outcome recipe_record(const struct packing *packing, struct bytes stream, size_t reach,
                           struct buffer *corrections, size_t *used) {
    struct buffer out = {.limit = stream.size};
    struct script s = begin(packing, reach, &out);
    s.stream = stream, s.recorded = corrections;
    if (going(&s)) coders[packing->coder - 1].parse(&s);
    if (going(&s)) coders[packing->coder - 1].write(&s);
    if (going(&s)) insist(&s, !memcmp(out.data, stream.data, out.size));
    *used = out.size;
    free(out.data), free(s.choices.data);
    return s.outcome;
}

enum outcome recipe_replay(const struct packing *packing, struct bytes corrections, struct buffer *stream) {
    struct script s = begin(packing, SIZE_MAX, stream);
    s.corrections = corrections;
    find_correction(&s);
    if (going(&s)) coders[packing->coder - 1].write(&s);
    insist(&s, s.gap == NEVER);
    return s.outcome;
}
