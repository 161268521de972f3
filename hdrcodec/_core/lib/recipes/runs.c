/* The run-length packets of Radiance, OpenEXR and PackBits. A choice is twice a packet's length, plus 1 for a run. */
#include "script.h"

enum { SYNTAX, SPAN, SHORTEST_RUN, LONGEST_RUN, LONGEST_COPY, SHORT_RUNS };
enum { RADIANCE, OPENEXR, PACKBITS };

static uint32_t packet_of(uint32_t syntax, uint32_t byte) {
    if (syntax == RADIANCE) return byte > 128 ? 2 * (byte - 128) + 1 : 2 * byte;
    if (syntax == OPENEXR) return byte < 128 ? 2 * (byte + 1) + 1 : 2 * (256 - byte);
    return byte < 128 ? 2 * (byte + 1) : 2 * (257 - byte) + 1;
}

static uint8_t byte_of(uint32_t syntax, uint32_t length, bool is_run) {
    if (syntax == RADIANCE) return (uint8_t)(length + 128 * is_run);
    if (syntax == OPENEXR) return (uint8_t)(is_run ? length - 1 : 256 - length);
    return (uint8_t)(is_run ? 257 - length : length - 1);
}

void hdr_runs_parse(struct script *s) {
    for (size_t done = 0, at = 0; done < s->size && insist(s, at < s->stream.size);) {
        uint32_t packet = packet_of(s->settings[SYNTAX], s->stream.start[at]);
        note(s, packet);
        done += packet / 2, at += 1 + (packet & 1 ? 1 : packet / 2);
    }
}

static size_t run_at(const uint8_t *bytes, size_t most) { return 1 + common_length(bytes, bytes + 1, most - 1); }

static uint32_t predict(const uint32_t *rule, const uint8_t *bytes, size_t left, uint32_t previous) {
    size_t first = run_at(bytes, least(left, rule[LONGEST_RUN])), copy = 0;
    while (copy < left && copy < rule[LONGEST_COPY]) {
        size_t run = run_at(bytes + copy, least(left - copy, rule[LONGEST_RUN]));
        if (run >= rule[SHORTEST_RUN]) break;
        copy += run;
    }
    bool is_short_run = rule[SHORT_RUNS] == 1 && copy == first && first > 1 && previous != 2 * rule[LONGEST_COPY];
    bool is_rest = rule[SHORT_RUNS] == 2 && previous == 2 * rule[LONGEST_RUN] + 1 && bytes[-1] == bytes[0];
    return (uint32_t)(!copy || is_short_run || is_rest ? 2 * first + 1 : 2 * least(copy, rule[LONGEST_COPY]));
}

void hdr_runs_write(struct script *s) {
    const uint32_t *rule = s->settings;
    insist(s, rule[SYNTAX] <= PACKBITS && rule[SHORT_RUNS] <= 2);
    for (int i = SHORTEST_RUN; i <= LONGEST_COPY; i++) insist(s, rule[i] >= 1 && rule[i] <= 128);
    for (size_t at = 0; at < s->size && going(s);) {
        size_t end = rule[SPAN] ? at + least(rule[SPAN], s->size - at) : s->size;
        for (uint32_t packet = 0; at < end; at += packet / 2) {
            packet = choose(s, predict(rule, s->plain + at, end - at, packet));
            uint32_t length = packet / 2;
            uint8_t byte = byte_of(rule[SYNTAX], length, packet & 1);
            if (!insist(s, length && length <= end - at && packet_of(rule[SYNTAX], byte) == packet)) return;
            put_byte(s, byte);
            hdr_script_append(s, s->out, s->plain + at, packet & 1 ? 1 : length);
        }
    }
}
