/* Goes through a scan and its restart intervals, and reads progressive blocks (T.81, G.2). */
#include "kernels.h"

enum { FIRST_RESTART = 0xD0 };

const uint8_t hdr_places[BLOCK_SIZE + LONGEST_RUN + 1] = {
    0,  1,  8,  16, 9,  2,  3,  10, 17, 24, 32, 25, 18, 11, 4,  5,  12, 19, 26, 33, 40, 48,
    41, 34, 27, 20, 13, 6,  7,  14, 21, 28, 35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23,
    30, 37, 44, 51, 58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
};

static int32_t read_bit(struct bits *bits) { return fill(bits), take(bits, 1); }

static enum fault store(int16_t *coefficient, int32_t value, int shift) {
    value *= 1 << shift;
    if (value < -VALUE_LIMIT || value >= VALUE_LIMIT) return OUT_OF_RANGE;
    *coefficient = (int16_t)value;
    return SOUND;
}

static enum fault read_dc(const struct scan *scan, int index, struct interval *interval, int16_t *block) {
    if (scan->refines) return block[0] = (int16_t)(block[0] | read_bit(&interval->bits) << scan->shift), SOUND;
    const int size = read_symbol(&interval->bits, &scan->members[index].dc);
    if (size > MAX_DC_SIZE) return CORRUPT;
    interval->predictions[index] += take_signed(&interval->bits, size);
    return store(block, interval->predictions[index], scan->shift);
}

static enum fault read_ac(const struct scan *scan, struct interval *interval, int16_t *block) {
    for (int k = scan->first; k <= scan->last && !interval->ended_bands; k++) {
        const int symbol = read_symbol(&interval->bits, &scan->members[0].ac), run = symbol >> 4, size = symbol & 15;
        if (size == 0 && run < LONGEST_RUN) {
            interval->ended_bands = (1 << run) + take(&interval->bits, run);
            break;
        }
        k += run;
        if (k > scan->last || size > MAX_AC_SIZE) return CORRUPT;
        if (store(&block[hdr_places[k]], take_signed(&interval->bits, size), scan->shift)) return OUT_OF_RANGE;
    }
    interval->ended_bands -= interval->ended_bands > 0;
    return SOUND;
}

/* Passes that many zeros from `k` on, and gives the place of the next. Other coefficients each gain a bit. */
static int correct(const struct scan *scan, struct bits *bits, int16_t *block, int k, int zeros) {
    for (; k <= scan->last; k++) {
        int16_t *coefficient = &block[hdr_places[k]];
        if (*coefficient)
            *coefficient = (int16_t)(*coefficient + (*coefficient > 0 ? 1 : -1) * (read_bit(bits) << scan->shift));
        else if (zeros-- == 0) break;
    }
    return k;
}

static enum fault refine_ac(const struct scan *scan, struct interval *interval, int16_t *block) {
    int k = scan->first;
    for (; k <= scan->last && !interval->ended_bands; k++) {
        const int symbol = read_symbol(&interval->bits, &scan->members[0].ac), run = symbol >> 4, size = symbol & 15;
        if (size == 0 && run < LONGEST_RUN) {
            interval->ended_bands = (1 << run) + take(&interval->bits, run);
            break;
        }
        if (size > 1) return CORRUPT;
        const int32_t sign = take_signed(&interval->bits, size);
        k = correct(scan, &interval->bits, block, k, run);
        if (k > scan->last) return CORRUPT;
        block[hdr_places[k]] = (int16_t)(sign * (1 << scan->shift));
    }
    if (interval->ended_bands) {
        correct(scan, &interval->bits, block, k, BLOCK_SIZE);
        interval->ended_bands--;
    }
    return SOUND;
}

static enum fault read_progressive(const struct scan *scan, struct interval *interval, int row, int column) {
    enum fault fault = SOUND;
    for (int i = 0; i < scan->count; i++) {
        const struct member *member = &scan->members[i];
        for (int y = row * member->down; y < (row + 1) * member->down; y++) {
            for (int x = column * member->across; x < (column + 1) * member->across && !fault; x++) {
                int16_t *block = block_of(member->component, y, x);
                fault = !scan->first    ? read_dc(scan, i, interval, block)
                        : scan->refines ? refine_ac(scan, interval, block)
                                        : read_ac(scan, interval, block);
            }
        }
    }
    return fault;
}

static uint8_t next_byte(struct bits *bits) {
    if (bits->next < bits->end && bits->next[0] != 0xFF) return *bits->next++;
    if (bits->end - bits->next >= 2 && bits->next[1] == 0) return bits->next += 2, 0xFF;
    bits->made_up += 8;
    return 0;
}

struct bits hdr_top_up_bytewise(struct bits bits) {
    for (; bits.count < 56; bits.count += 8) bits.window |= (uint64_t)next_byte(&bits) << (56 - bits.count);
    return bits;
}

/* Why the reader had to make up bits: it met a marker or the end, or FF FF 00, which is neither. */
static enum fault overrun_fault(struct bits bits) {
    while (bits.next < bits.end && *bits.next == 0xFF) bits.next++;
    return bits.next < bits.end && *bits.next == 0 ? CORRUPT : ENDS_EARLY;
}

/* Skips any spare data, and starts the interval after the next marker, which must end the interval `number`. */
static enum fault restart(struct interval *interval, int number) {
    if (interval->ended_bands) return CORRUPT;
    const uint8_t *next = interval->bits.next, *end = interval->bits.end;
    while (end - next >= 2 && (next = memchr(next, 0xFF, (size_t)(end - next) - 1)) != NULL) {
        if (*++next == 0 || *next == 0xFF) continue;
        if (*next != FIRST_RESTART + number % 8) break;
        *interval = (struct interval){.bits = {.next = next + 1, .end = end}};
        return SOUND;
    }
    return BAD_RESTART;
}

enum fault hdr_seek_scan(const struct scan *scan, struct bytes coded, int unit, struct progress *progress) {
    const int skipped = scan->restart_interval ? unit / scan->restart_interval : 0;
    progress->interval = (struct interval){.bits = {.next = coded.start, .end = coded.start + coded.size}};
    progress->unit = skipped * scan->restart_interval;
    progress->units_left = scan->restart_interval ? scan->restart_interval : scan->rows * scan->columns;
    enum fault fault = SOUND;
    for (int number = 0; number < skipped && !fault; number++) fault = restart(&progress->interval, number);
    return fault;
}

enum fault hdr_read_scan_row(const struct kernels *kernels, const struct scan *scan, struct progress *progress) {
    struct interval *interval = &progress->interval;
    const int row = progress->unit / scan->columns;
    const bool is_sequential = !scan->first && scan->last;
    for (int column = progress->unit % scan->columns, count; column < scan->columns; column += count) {
        enum fault fault =
            progress->units_left ? SOUND : restart(interval, progress->unit / scan->restart_interval - 1);
        if (fault) return fault;
        if (!progress->units_left) progress->units_left = scan->restart_interval;
        count = is_sequential ? smaller(scan->columns - column, progress->units_left) : 1;
        fault = is_sequential ? kernels->read_sequential(scan, interval, row, column, count)
                              : read_progressive(scan, interval, row, column);
        if (has_overrun(&interval->bits)) return overrun_fault(interval->bits);
        if (fault) return fault;
        progress->unit += count;
        progress->units_left -= count;
    }
    return row == scan->rows - 1 && interval->ended_bands ? CORRUPT : SOUND;
}
