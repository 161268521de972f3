/* Which values occur in a plane, and how often. */
#include <math.h>
#include <stdlib.h>

#include "fitting.h"

enum { HASH_BITS = 18, SKETCH_BITS = 19, STRETCH = 16, KEY_RUN = 32, RADIUS = 12, WINDOW = 2 * RADIUS + 1 };

#define COUNT_BUSY(type)                                                                               \
    if (word_size == sizeof(type)) {                                                                   \
        const type *here = (const type *)words + y * width, *above = here - width;                     \
        for (size_t x = 1; x < width; x++)                                                             \
            busy += (here[x] != here[x - 1]) | (here[x] != above[x]) | (above[x] != above[x - 1]);     \
    }

double busy_share(const void *words, size_t height, size_t width, size_t word_size, size_t step) {
    uint32_t busy = 0;
    double seen = 0;
    for (size_t y = step / 2 + 1; y < height; y += step, seen += (double)width - 1) {
        COUNT_BUSY(uint8_t) COUNT_BUSY(uint16_t) COUNT_BUSY(uint32_t)
    }
    return seen > 0 ? busy / seen : 1;
}

/* Flat stretches are counted at once: each increment would otherwise wait for the one before it. */
static void count_ids(const uint16_t *ids, size_t count, uint32_t *histogram) {
    size_t i = 0;
    for (; i + STRETCH < count; i += STRETCH) {
        if (!memcmp(ids + i, ids + i + 1, STRETCH * sizeof *ids)) histogram[ids[i]] += STRETCH;
        else UNROLLED for (size_t j = 0; j < STRETCH; j++) histogram[ids[i + j]]++;
    }
    for (; i < count; i++) histogram[ids[i]]++;
}

size_t tally_ids(const uint16_t *ids, size_t count, size_t middle, const uint16_t flips[2], uint32_t *histogram,
                 const struct tally *out) {
    count_ids(ids, count, histogram);
    size_t found = 0;
    for (size_t first = 0; first < 2 * middle; first += KEY_RUN) {
        const size_t flip = flips[first >= middle];
        const uint32_t *run = histogram + (first ^ flip) / KEY_RUN * KEY_RUN;
        uint32_t any = 0;
        for (int i = 0; i < KEY_RUN; i++) any |= run[i];
        for (size_t key = first; any && key < first + KEY_RUN; key++) {
            out->keys[found] = (int64_t)key;
            found += histogram[key ^ flip] > 0;
        }
    }
    for (size_t i = 0; i < found; i++) {
        out->ids[i] = out->keys[i] ^ flips[(size_t)out->keys[i] >= middle];
        out->counts[i] = histogram[out->ids[i]];
    }
    return found;
}

void interpolate_levels(const int64_t *keys, size_t count, int shift, const int32_t *rises, int64_t *levels) {
    const int64_t mask = ((int64_t)1 << shift) - 1, first = keys[0] >> shift;
    int64_t below = -(rises[0] * (keys[0] & mask) >> shift), level = -1, cell = 0;
    for (size_t i = 0; i < count; i++) {
        while (cell < (keys[i] >> shift) - first) below += rises[cell++];
        const int64_t height = below + (rises[cell] * (keys[i] & mask) >> shift);
        levels[i] = level = height > level ? height : level + 1; /* no two share one, so each can be predicted */
    }
}

/* How many of the ascending `levels` are below `level`. */
static inline int rank_of(const int64_t *levels, size_t count, int64_t level) {
    size_t first = 0;
    for (; count > 1; count -= count / 2) first += count / 2 & (0 - (size_t)(levels[first + count / 2] < level));
    return (int)first + (levels[first] < level);
}

double curve_saving(const uint16_t *ids, size_t height, size_t width, size_t step, const uint16_t *ranks,
                    const int64_t *levels, size_t count) {
    double bits = 0, samples = 0;
    for (size_t y = 0; y + 1 < height; y += step)
        for (size_t x = 0; x + 1 < width; x += step, samples++) {
            const uint16_t *at = ids + y * width + x;
            const int corner = ranks[at[0]], north = ranks[at[1]], west = ranks[at[width]], here = ranks[at[width + 1]];
            const int curved = rank_of(levels, count, levels[north] + levels[west] - levels[corner]);
            bits += log2((1.0 + abs(here - (north + west - corner))) / (1.0 + abs(here - curved)));
        }
    return samples ? bits / samples : 0;
}

/* The sum of the values within RADIUS of one, from the `count` + 1 running totals of all. */
static inline double local_sum(const double *totals, size_t count, size_t index) {
    return totals[index + RADIUS < count ? index + RADIUS + 1 : count] - totals[index > RADIUS ? index - RADIUS : 0];
}

double find_common(const int64_t *counts, size_t count, double *room, bool *is_common) {
    double *roots = room, *plain = roots + count + 1, *squares = plain + count + 1, *flags = roots;
    double savings[WINDOW + 1] = {0}, bits = 0, root_total = 0, plain_total = 0, square_total = 0, flag_total = 0;
    roots[0] = plain[0] = squares[0] = 0;
    for (size_t i = 0; i < count; i++) roots[i + 1] = root_total += sqrt((double)counts[i]);
    for (size_t i = 0; i < count; i++) { /* a spike must not make its neighbours look rare */
        const double root = local_sum(roots, count, i), cap = root * root * (20.0 / WINDOW / WINDOW);
        const double capped = (double)counts[i] < cap ? (double)counts[i] : cap;
        plain[i + 1] = plain_total += capped;
        squares[i + 1] = square_total += capped * capped;
    }
    for (size_t i = 0; i < count; i++) {
        const double usual = local_sum(squares, count, i) / local_sum(plain, count, i); /* a typical sample's count */
        is_common[i] = ((double)counts[i] >= 0.3 * usual) | (usual < 12);
        flags[i + 1] = flag_total += is_common[i];
    }
    for (int i = 1; i <= WINDOW; i++) savings[i] = log2((double)WINDOW / i);
    for (size_t i = 0; i < count; i++)
        bits += (double)(counts[i] * is_common[i]) * savings[(int)local_sum(flags, count, i)];
    return bits;
}

void clear_rare_blocks(const uint16_t *ids, size_t height, size_t width, const bool *is_rare, size_t rows, int shift,
                       size_t across, uint8_t *flags) {
    for (size_t y = 0; y < height; y++, ids += width) {
        const size_t lead = 2 * (y % rows);
        for (size_t x = 0, end; x < width; x = end) {
            const size_t block = (x + lead) >> shift, stop = ((block + 1) << shift) - lead;
            uint8_t *flag = flags + y / rows * across + block, found = 0;
            end = stop < width ? stop : width;
            if (*flag) UNROLLED for (size_t i = x; i < end; i++) found |= is_rare[ids[i]];
            *flag &= !found;
        }
    }
}

static inline uint32_t hash_of(uint32_t sample, int bits) {
    return (sample ^ sample >> 15) * 0x9E3779B1u >> (32 - bits);
}

/* Whether more than `limit` hashes differ, in which case as many samples do. It is far quicker than numbering them. */
static bool surely_exceeds(const uint32_t *samples, size_t count, size_t limit) {
    uint8_t *is_seen = calloc((size_t)1 << SKETCH_BITS, 1);
    size_t found = 0;
    for (size_t i = 0; is_seen && i < count && found <= limit; i++) {
        uint8_t *flag = is_seen + hash_of(samples[i], SKETCH_BITS);
        found += !*flag;
        *flag = 1;
    }
    free(is_seen);
    return found > limit;
}

/* Number 32-bit samples in order of appearance. Returns how many differ, or -1 if more than `limit` (at most
 * IDS) do or memory runs out. */
ptrdiff_t identify(const uint32_t *samples, size_t count, size_t limit, uint16_t *ids, uint32_t *values) {
    ASSERT(limit <= IDS);
    uint32_t *buckets = calloc((size_t)1 << HASH_BITS, sizeof *buckets); /* id + 1, or 0 when free */
    if (!buckets) return -1;
    size_t found = 0, i = 0;
    for (; i < count; i++) {
        uint32_t bucket = hash_of(samples[i], HASH_BITS);
        while (buckets[bucket] && values[buckets[bucket] - 1] != samples[i])
            bucket = (bucket + 1) & ((1u << HASH_BITS) - 1);
        if (!buckets[bucket]) {
            if (found == limit || (found == limit / 8 && surely_exceeds(samples, count, limit))) break;
            values[found++] = samples[i];
            buckets[bucket] = (uint32_t)found;
        }
        ids[i] = (uint16_t)(buckets[bucket] - 1);
    }
    free(buckets);
    return i == count ? (ptrdiff_t)found : -1;
}
