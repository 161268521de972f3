/* Which values occur in a plane, and how often. */
#include <stdlib.h>

#include "fitting.h"

enum { HASH_BITS = 18 };

void count_ids(const uint16_t *ids, size_t count, uint32_t *counts) {
    for (size_t i = 0; i < count; i++) counts[ids[i]]++;
}

/* Number 32-bit samples in order of appearance. Returns how many differ, or -1 if more than `limit` (at most
 * IDS) do or memory runs out. */
ptrdiff_t identify(const uint32_t *samples, size_t count, size_t limit, uint16_t *ids, uint32_t *values) {
    ASSERT(limit <= IDS);
    uint32_t *buckets = calloc((size_t)1 << HASH_BITS, sizeof *buckets); /* id + 1, or 0 when free */
    if (!buckets) return -1;
    size_t found = 0, i = 0;
    for (; i < count; i++) {
        uint32_t bucket = (samples[i] ^ samples[i] >> 15) * 0x9E3779B1u >> (32 - HASH_BITS);
        while (buckets[bucket] && values[buckets[bucket] - 1] != samples[i])
            bucket = (bucket + 1) & ((1u << HASH_BITS) - 1);
        if (!buckets[bucket]) {
            if (found == limit) break;
            values[found++] = samples[i];
            buckets[bucket] = (uint32_t)found;
        }
        ids[i] = (uint16_t)(buckets[bucket] - 1);
    }
    free(buckets);
    return i == count ? (ptrdiff_t)found : -1;
}
