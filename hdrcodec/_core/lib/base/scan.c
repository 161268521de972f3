#include "scan.h"

#include <string.h>

#define MAX_DC_SIZE 11
#define MAX_AC_SIZE 10
#define LONGEST_RUN 15
#define FIRST_RESTART 0xD0

/* What a restart marker resets. */
typedef struct {
    Bits bits;
    int32_t predictions[MAX_COMPONENTS];
    int32_t ended_bands; /* The blocks, from this one on, that have no further new coefficient. */
} Interval;

static Fault store(int16_t *coefficient, int32_t value, int shift)
{
    value *= 1 << shift;
    if (value < -VALUE_LIMIT || value >= VALUE_LIMIT)
        return OUT_OF_RANGE;
    *coefficient = (int16_t)value;
    return SOUND;
}

static Fault read_dc(const Scan *scan, int index, Interval *interval, int16_t *block)
{
    if (scan->refines) {
        block[0] = (int16_t)(block[0] | read_bit(&interval->bits) << scan->shift);
        return SOUND;
    }
    const int size = read_symbol(&interval->bits, &scan->components[index].dc);
    if (size > MAX_DC_SIZE)
        return CORRUPT;
    interval->predictions[index] += take_signed(&interval->bits, size);
    return store(block, interval->predictions[index], scan->shift);
}

static Fault read_ac(const Scan *scan, const Huffman *table, Interval *interval, int16_t *block)
{
    for (int k = scan->first ? scan->first : 1; k <= scan->last && !interval->ended_bands; k++) {
        const int symbol = read_symbol(&interval->bits, table), run = symbol >> 4, size = symbol & 15;
        if (size == 0 && run < LONGEST_RUN) {
            if (run && scan->first == 0)
                return CORRUPT;
            interval->ended_bands = (1 << run) + take(&interval->bits, run);
            break;
        }
        k += run;
        if (k > scan->last || size > MAX_AC_SIZE)
            return CORRUPT;
        if (store(&block[k], take_signed(&interval->bits, size), scan->shift))
            return OUT_OF_RANGE;
    }
    interval->ended_bands -= interval->ended_bands > 0;
    return SOUND;
}

/* Passes that many zeros from `k` on, and gives the place of the next. Other coefficients each gain a bit. */
static inline int correct(const Scan *scan, Bits *bits, int16_t *block, int k, int zeros)
{
    for (; k <= scan->last; k++) {
        if (block[k])
            block[k] = (int16_t)(block[k] + (block[k] > 0 ? 1 : -1) * (read_bit(bits) << scan->shift));
        else if (zeros-- == 0)
            break;
    }
    return k;
}

static Fault refine_ac(const Scan *scan, const Huffman *table, Interval *interval, int16_t *block)
{
    int k = scan->first;
    for (; k <= scan->last && !interval->ended_bands; k++) {
        const int symbol = read_symbol(&interval->bits, table), run = symbol >> 4, size = symbol & 15;
        if (size == 0 && run < LONGEST_RUN) {
            interval->ended_bands = (1 << run) + take(&interval->bits, run);
            break;
        }
        if (size > 1)
            return CORRUPT;
        const int32_t sign = take_signed(&interval->bits, size);
        k = correct(scan, &interval->bits, block, k, run);
        if (k > scan->last)
            return CORRUPT;
        block[k] = (int16_t)(sign * (1 << scan->shift));
    }
    if (interval->ended_bands) {
        correct(scan, &interval->bits, block, k, BLOCK_SIZE);
        interval->ended_bands--;
    }
    return SOUND;
}

/* Why the reader had to make up bits: it met a marker or the end, or FF FF 00, which is neither. */
static Fault overrun_fault(Bits bits)
{
    while (bits.next < bits.end && *bits.next == 0xFF)
        bits.next++;
    return bits.next < bits.end && *bits.next == 0 ? CORRUPT : ENDS_EARLY;
}

static Fault read_block(const Scan *scan, int index, Interval *interval, int row, int column)
{
    const Component *component = &scan->components[index];
    const int is_shown = row < component->rows && column < component->columns;
    int16_t unkept[BLOCK_SIZE], *block = unkept;
    if (is_shown && component->blocks)
        block = component->blocks + ((size_t)row * component->columns + column) * BLOCK_SIZE;
    else
        memset(unkept, 0, sizeof unkept);
    Fault fault = scan->first == 0 ? read_dc(scan, index, interval, block) : SOUND;
    if (!fault && scan->last > 0)
        fault = scan->refines ? refine_ac(scan, &component->ac, interval, block)
                              : read_ac(scan, &component->ac, interval, block);
    if (has_overrun(&interval->bits))
        return overrun_fault(interval->bits);
    if (!fault && is_shown && component->steps && !is_in_range(block, component->steps))
        return OUT_OF_RANGE;
    return fault;
}

static Fault read_unit(const Scan *scan, Interval *interval, int row, int column)
{
    Fault fault = SOUND;
    for (int index = 0; index < scan->component_count; index++) {
        const int height = scan->components[index].unit_rows, width = scan->components[index].unit_columns;
        for (int y = 0; y < height; y++)
            for (int x = 0; x < width && !fault; x++)
                fault = read_block(scan, index, interval, row * height + y, column * width + x);
    }
    return fault;
}

/* Skips any spare data, and starts the interval after the next marker, which must be the given one. */
static Fault restart(Interval *interval, int marker)
{
    if (interval->ended_bands)
        return CORRUPT;
    const uint8_t *next = interval->bits.next, *end = interval->bits.end;
    while (end - next >= 2 && (next[0] != 0xFF || next[1] == 0 || next[1] == 0xFF))
        next++;
    if (end - next < 2 || next[1] != marker)
        return BAD_RESTART;
    *interval = (Interval){.bits = {.next = next + 2, .end = end}};
    return SOUND;
}

Fault check_scan(const Scan *scan, const uint8_t *coded, size_t size)
{
    Interval interval = {.bits = {.next = coded, .end = coded + size}};
    int units = 0, restarts = 0;
    for (int row = 0; row < scan->rows; row++) {
        for (int column = 0; column < scan->columns; column++, units++) {
            Fault fault = SOUND;
            if (scan->restart_interval && units == scan->restart_interval) {
                fault = restart(&interval, FIRST_RESTART + restarts++ % 8);
                units = 0;
            }
            if (fault || (fault = read_unit(scan, &interval, row, column)) != SOUND)
                return fault;
        }
    }
    return interval.ended_bands ? CORRUPT : SOUND;
}
