/* TIFF's LZW. Strings are always the longest known, so a writer chooses only when to clear the table. */
#include "script.h"

enum { CLEAR = 256, END, FIRST, CODES = 4096, USUAL_COUNT = 3836, SLOTS = 1 << 14 };

static int width_after(uint32_t count) { return count < 254 ? 9 : count < 766 ? 10 : count < 1790 ? 11 : 12; }

void hdr_lzw_parse(struct script *s) {
    uint32_t code = get_high_first(s, 9), expected = USUAL_COUNT;
    for (insist(s, code == CLEAR); code == CLEAR && going(s);) {
        uint32_t count = 0;
        while (code = get_high_first(s, width_after(count)), code != CLEAR && code != END && going(s)) count++;
        if (code == CLEAR || count > expected) expected = count;
        note(s, expected), note(s, code == CLEAR);
    }
    note(s, get_high_first(s, -s->bits_read & 7));
}

/* A slot holds a string, as its prefix's code and last byte, above its own code. */
static uint32_t *slot_of(uint32_t *slots, uint32_t string) {
    uint32_t index = string * 0x9E3779B1u >> 18;
    while (slots[index] && slots[index] >> 12 != string) index = (index + 1) % SLOTS;
    return slots + index;
}

void hdr_lzw_write(struct script *s) {
    uint32_t *slots = zeros(s, SLOTS * sizeof *slots), most = USUAL_COUNT;
    put_high_first(s, CLEAR, 9);
    for (size_t at = 0, more = 1; more && going(s);) {
        uint32_t count = 0;
        for (most = choose(s, most ? most : USUAL_COUNT); count < most && at < s->size; count++) {
            uint32_t code = s->plain[at++];
            for (; at < s->size; at++) {
                uint32_t string = code << 8 | s->plain[at], *slot = slot_of(slots, string);
                if (!*slot) {
                    if (FIRST + count < CODES) *slot = string << 12 | (FIRST + count);
                    break;
                }
                code = *slot % CODES;
            }
            put_high_first(s, code, width_after(count));
        }
        more = choose(s, at < s->size);
        insist(s, more == 1 || (!more && at == s->size));
        put_high_first(s, more ? CLEAR : END, width_after(count));
        if (more && count) memset(slots, 0, SLOTS * sizeof *slots);
    }
    uint32_t padding = choose(s, 0);
    if (insist(s, !(padding >> spare_bits(s)))) put_high_first(s, padding, spare_bits(s));
}
