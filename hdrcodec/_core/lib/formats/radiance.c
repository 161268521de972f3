/* Radiance scanlines.
 *
 * Flat:  R G B E for each pixel.
 * Old:   flat, but 1 1 1 N repeats the last pixel N times. Each such marker that directly follows
 *        another counts 256 times as much.
 * New:   2 2 and the big-endian width, then each plane as packets: N <= 128 and N bytes, or
 *        128 + N and one byte to repeat N times. Only for widths from 8 to 32767.
 */
#include <string.h>

#include "core.h"

enum { PLANES = 4, MAX_LITERAL = 128, MAX_RUN = 127, MIN_RUN = 3, MAX_REPEAT_SHIFT = 24 };

static size_t available(const Input *input) { return (size_t)(input->end - input->next); }

static bool allows_packets(size_t width) { return width >= 8 && width <= 0x7fff; }

static ScanlineStatus decode_packets(Input *input, uint8_t *plane, size_t width) {
    for (size_t x = 0; x < width;) {
        if (available(input) < 2) return SCANLINE_INCOMPLETE;
        size_t code = *input->next++;
        bool is_run = code > MAX_LITERAL;
        size_t count = is_run ? code - MAX_LITERAL : code;
        if (count == 0 || count > width - x) return SCANLINE_CORRUPT;
        if (is_run) {
            memset(plane + x, *input->next++, count);
        } else {
            if (available(input) < count) return SCANLINE_INCOMPLETE;
            memcpy(plane + x, input->next, count);
            input->next += count;
        }
        x += count;
    }
    return SCANLINE_DONE;
}

static ScanlineStatus decode_pixels(Input *input, uint8_t *scanline, const uint8_t *previous, size_t width,
                                    bool flat) {
    unsigned shift = 0;
    for (size_t x = 0; x < width;) {
        if (available(input) < PLANES) return SCANLINE_INCOMPLETE;
        const uint8_t *pixel = input->next;
        input->next += PLANES;
        if (flat || pixel[0] != 1 || pixel[1] != 1 || pixel[2] != 1) {
            for (size_t plane = 0; plane < PLANES; plane++) scanline[plane * width + x] = pixel[plane];
            x++;
            shift = 0;
            continue;
        }
        if (shift > MAX_REPEAT_SHIFT || (x == 0 && !previous)) return SCANLINE_CORRUPT;
        size_t count = (size_t)pixel[3] << shift;
        if (count > width - x) return SCANLINE_CORRUPT;
        const uint8_t *last = x ? scanline + x - 1 : previous + width - 1;
        for (size_t plane = 0; plane < PLANES; plane++)
            memset(scanline + plane * width + x, last[plane * width], count);
        x += count;
        shift += 8;
    }
    return SCANLINE_DONE;
}

ScanlineStatus radiance_decode(Input *input, uint8_t *scanline, const uint8_t *previous, size_t width,
                               bool flat) {
    if (available(input) < 4) return SCANLINE_INCOMPLETE;
    const uint8_t *start = input->next;
    if (flat || !allows_packets(width) || start[0] != 2 || start[1] != 2 || start[2] > 0x7f)
        return decode_pixels(input, scanline, previous, width, flat);
    if ((size_t)(start[2] << 8 | start[3]) != width) return SCANLINE_CORRUPT;
    input->next += 4;
    ScanlineStatus status = SCANLINE_DONE;
    for (size_t plane = 0; plane < PLANES && status == SCANLINE_DONE; plane++)
        status = decode_packets(input, scanline + plane * width, width);
    return status;
}

static size_t run_length(const uint8_t *next, const uint8_t *end) {
    size_t count = 1;
    while (count < MAX_RUN && next + count < end && next[count] == *next) count++;
    return count;
}

static size_t literal_length(const uint8_t *next, const uint8_t *end) {
    size_t count = 1;
    while (count < MAX_LITERAL && next + count < end && run_length(next + count, end) < MIN_RUN) count++;
    return count;
}

static uint8_t *encode_packets(const uint8_t *next, const uint8_t *end, uint8_t *output) {
    while (next < end) {
        size_t count = run_length(next, end);
        if (count >= MIN_RUN) {
            *output++ = (uint8_t)(MAX_LITERAL + count);
            *output++ = *next;
        } else {
            count = literal_length(next, end);
            *output++ = (uint8_t)count;
            memcpy(output, next, count);
            output += count;
        }
        next += count;
    }
    return output;
}

/* A run saves at least the byte that the literal packet before it costs. */
size_t radiance_bound(size_t width) { return 4 + PLANES * (width + width / MAX_LITERAL + 1); }

uint8_t *radiance_encode(const uint8_t *scanline, size_t width, uint8_t *output) {
    if (!allows_packets(width)) {
        for (size_t x = 0; x < width; x++)
            for (size_t plane = 0; plane < PLANES; plane++) *output++ = scanline[plane * width + x];
        return output;
    }
    *output++ = 2;
    *output++ = 2;
    *output++ = (uint8_t)(width >> 8);
    *output++ = (uint8_t)width;
    for (size_t plane = 0; plane < PLANES; plane++)
        output = encode_packets(scanline + plane * width, scanline + (plane + 1) * width, output);
    return output;
}
