/* What the coders share: choices, and bits in and out. One encoder serves both recording and replaying. */
#ifndef HDR_SCRIPT_H
#define HDR_SCRIPT_H

#include "recipes.h"

struct script {
    struct context context;
    const uint32_t *settings;
    const uint8_t *plain;
    size_t size, reach;
    uint64_t gap; /* right predictions since the last correction, or until the next */
    /* When recording: the stream, and the choices that its parser found. */
    struct bytes stream;
    size_t bits_read, next_choice;
    struct buffer choices, *recorded;
    /* When replaying. */
    struct bytes corrections;
    struct buffer *out;
    uint64_t pending;
    int pending_count;
};

static inline bool going(const struct script *s) { return is_fine(&s->context); }

/* Fail unless the condition holds. Returns whether all is still well. */
static inline bool insist(struct script *s, bool condition) {
    if (!condition && going(s)) s->context.outcome = DAMAGED;
    return going(s);
}

/* Zeros that last until the coder ends, or NULL and a failure. */
static inline void *zeros(struct script *s, size_t size) {
    void *memory = hdr_allocate(&s->context, size, 1);
    return memory ? memset(memory, 0, size) : NULL;
}

void hdr_script_append(struct script *s, struct buffer *buffer, const void *data, size_t size);
/* The next choice. It is untrusted. */
uint32_t hdr_script_choose(struct script *s, uint32_t predicted);

/* A parser notes the choices in the order in which the encoder asks for them, and may fill one in later. */
static inline size_t note(struct script *s, uint32_t choice) {
    hdr_script_append(s, &s->choices, &choice, sizeof choice);
    return s->choices.size - sizeof choice;
}

static inline void amend(struct script *s, size_t place, uint32_t choice) {
    if (going(s)) memcpy(s->choices.data + place, &choice, sizeof choice);
}

static inline uint32_t get_bit(struct script *s, bool high_first) {
    if (!insist(s, s->bits_read / 8 < s->stream.size)) return 0;
    size_t at = s->bits_read++;
    return s->stream.start[at / 8] >> (high_first ? 7 - at % 8 : at % 8) & 1;
}

static inline uint32_t get_low_first(struct script *s, int count) {
    uint32_t value = 0;
    for (int i = 0; i < count; i++) value |= get_bit(s, false) << i;
    return value;
}

static inline uint32_t get_high_first(struct script *s, int count) {
    uint32_t value = 0;
    while (count--) value = value << 1 | get_bit(s, true);
    return value;
}

static inline void put_byte(struct script *s, uint8_t byte) {
    if (s->out->size < s->out->room) s->out->data[s->out->size++] = byte;
    else hdr_script_append(s, s->out, &byte, 1);
}

/* `value` has no more than `count` bits, which are at most 56. */
static inline void put_low_first(struct script *s, uint64_t value, int count) {
    s->pending |= value << s->pending_count;
    for (s->pending_count += count; s->pending_count >= 8; s->pending_count -= 8, s->pending >>= 8)
        put_byte(s, (uint8_t)s->pending);
}

static inline void put_high_first(struct script *s, uint64_t value, int count) {
    s->pending = s->pending << count | value;
    for (s->pending_count += count; s->pending_count >= 8;)
        put_byte(s, (uint8_t)(s->pending >> (s->pending_count -= 8)));
}

static inline int spare_bits(const struct script *s) { return -s->pending_count & 7; }
static inline size_t least(size_t a, size_t b) { return a < b ? a : b; }

static inline size_t common_length(const uint8_t *a, const uint8_t *b, size_t most) {
    size_t length = 0;
    while (length + 8 <= most && !memcmp(a + length, b + length, 8)) length += 8;
    while (length < most && a[length] == b[length]) length++;
    return length;
}

void hdr_zlib_parse(struct script *s), hdr_zlib_write(struct script *s);
void hdr_lzw_parse(struct script *s), hdr_lzw_write(struct script *s);
void hdr_runs_parse(struct script *s), hdr_runs_write(struct script *s);
void hdr_piz_parse(struct script *s), hdr_piz_write(struct script *s);

#endif
