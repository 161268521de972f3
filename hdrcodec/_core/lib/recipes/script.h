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
/* For `choose`: record a choice that was not predicted, or read the one that is due. */
void hdr_script_record(struct script *s, uint32_t choice);
uint32_t hdr_script_correct(struct script *s);

/* Record a choice that is known. */
INLINE uint32_t record(struct script *s, uint32_t predicted, uint32_t choice) {
    if (choice == predicted) s->gap++;
    else hdr_script_record(s, choice);
    return choice;
}

/* The next choice. It is untrusted. */
INLINE uint32_t choose(struct script *s, uint32_t predicted) {
    if (!s->recorded) return s->gap-- ? predicted : hdr_script_correct(s);
    if (s->next_choice == s->choices.size) return insist(s, false), predicted;
    uint32_t choice;
    memcpy(&choice, s->choices.data + s->next_choice, sizeof choice);
    s->next_choice += sizeof choice;
    return record(s, predicted, choice);
}

/* Record choices that were first recorded apart, as `corrections` and the `gap` after them. */
void hdr_script_join(struct script *s, struct bytes corrections, uint64_t gap);

/* A parser notes the choices in the order in which the encoder asks for them. */
static inline void note(struct script *s, uint32_t choice) {
    hdr_script_append(s, &s->choices, &choice, sizeof choice);
}

static inline uint64_t little_endian_64(const uint8_t *at) {
    return (uint64_t)at[7] << 56 | (uint64_t)at[6] << 48 | (uint64_t)at[5] << 40 | (uint64_t)at[4] << 32 |
           (uint64_t)at[3] << 24 | (uint64_t)at[2] << 16 | (uint64_t)at[1] << 8 | at[0];
}

/* At least 57 bits of the stream from a position on, with zeros past its end. */
INLINE uint64_t peek_bits(struct bytes stream, size_t position, bool high_first) {
    const size_t at = position / 8;
    uint8_t last[8] = {0};
    const uint8_t *bytes = at + 8 <= stream.size ? stream.start + at : last;
    if (bytes == last && at < stream.size) memcpy(last, stream.start + at, stream.size - at);
    return high_first ? big_endian_64(bytes) << position % 8 : little_endian_64(bytes) >> position % 8;
}

static inline bool skip_bits(struct script *s, size_t count) {
    return insist(s, ((s->bits_read += count) + 7) / 8 <= s->stream.size);
}

/* These two take at most 32 bits, and give 0 after a failure. */
static inline uint32_t get_low_first(struct script *s, int count) {
    const uint64_t bits = peek_bits(s->stream, s->bits_read, false);
    return skip_bits(s, (size_t)count) ? (uint32_t)(bits & (((uint64_t)1 << count) - 1)) : 0;
}

static inline uint32_t get_high_first(struct script *s, int count) {
    const uint64_t bits = peek_bits(s->stream, s->bits_read, true);
    return skip_bits(s, (size_t)count) ? (uint32_t)(bits >> 32 >> (32 - count)) : 0;
}

static inline void put_byte(struct script *s, uint8_t byte) {
    if (s->out->size < s->out->room) s->out->data[s->out->size++] = byte;
    else hdr_script_append(s, s->out, &byte, 1);
}

/* `value` has no more than `count` bits, which are at most 56. */
INLINE void put_low_first(struct script *s, uint64_t value, int count) {
    struct buffer *out = s->out;
    uint64_t bits = s->pending | value << s->pending_count;
    const int total = s->pending_count + count, whole = total / 8;
    s->pending = bits >> 8 * whole, s->pending_count = total % 8;
    if (out->room - out->size < 8) {
        for (int i = 0; i < whole; i++) put_byte(s, (uint8_t)(bits >> 8 * i));
        return;
    }
    uint8_t *to = out->data + out->size;
    out->size += (size_t)whole;
    UNROLLED for (int i = 0; i < 8; i++) to[i] = (uint8_t)(bits >> 8 * i);
}

static inline void put_high_first(struct script *s, uint64_t value, int count) {
    s->pending = s->pending << count | value;
    for (s->pending_count += count; s->pending_count >= 8;)
        put_byte(s, (uint8_t)(s->pending >> (s->pending_count -= 8)));
}

static inline int spare_bits(const struct script *s) { return -s->pending_count & 7; }
static inline size_t least(size_t a, size_t b) { return a < b ? a : b; }

INLINE size_t common_length(const uint8_t *a, const uint8_t *b, size_t most) {
    size_t length = 0;
    for (; length + 8 <= most; length += 8) {
        const uint64_t changes = little_endian_64(a + length) ^ little_endian_64(b + length);
        if (!changes) continue;
        /* The bytes before the first change become all ones, and the product adds up one bit of each. */
        const uint64_t ones = 0x0101010101010101, same = ((changes - 1) & ~changes) >> 7 & ones;
        return length + (size_t)(same * ones >> 56);
    }
    while (length < most && a[length] == b[length]) length++;
    return length;
}

void hdr_zlib_parse(struct script *s), hdr_zlib_write(struct script *s);
void hdr_lzw_parse(struct script *s), hdr_lzw_write(struct script *s);
void hdr_runs_parse(struct script *s), hdr_runs_write(struct script *s);
void hdr_piz_parse(struct script *s), hdr_piz_write(struct script *s);

#endif
