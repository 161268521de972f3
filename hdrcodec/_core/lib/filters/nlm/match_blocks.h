/* Finds the 8 x 8 blocks that are most similar to each block of a grid.
 *
 * The grid's blocks overlap by half, so four of them share the distances of each 4 x 4 quarter. A distance
 * carries the number of its place in the search window in its low bits, and so no two are equal. */

#define GROUP 8 /* blocks: a power of 2 */
#define GRID_STEP (BLOCK / 2)
#define WINDOW (2 * GROUP_SEARCH)
#define PLACES (WINDOW * WINDOW)
#define OWN_PLACE (GROUP_SEARCH * WINDOW + GROUP_SEARCH)
#define PLACE_MASK 1023
#define BUCKETS 64
_Static_assert(PLACES <= PLACE_MASK + 1 && PLACES % BUCKETS == 0, "the places fit their bits and fill the buckets");

typedef struct {
    float to[PLACES];
} Distances;

/* From the top left corner of the search window. */
typedef struct {
    int down, across;
} Place;

static void measure_quarter(const float *restrict quarter, ptrdiff_t columns, float *restrict distances) {
    for (int down = 0; down < WINDOW; down++) {
        const float *window = quarter + (down - GROUP_SEARCH) * columns - GROUP_SEARCH;
        for (int across = 0; across < WINDOW; across++) {
            float sum = 0;
            for (int y = 0; y < GRID_STEP; y++) {
                const float *own = quarter + y * columns, *other = window + y * columns + across;
                const float a = own[0] - other[0], b = own[1] - other[1], c = own[2] - other[2], d = own[3] - other[3];
                sum += (a * a + b * b) + (c * c + d * d);
            }
            distances[down * WINDOW + across] = sum;
        }
    }
}

/* The nearest place in each bucket (place % BUCKETS), so that only these need sorting.
 * Floats that are not negative sort as their bits do. */
static void find_bucket_minima(const Distances *upper, const Distances *lower, int32_t *restrict minima) {
    int32_t keys[PLACES];
    for (int place = 0; place < PLACES; place++) {
        const float distance = (upper[0].to[place] + upper[1].to[place]) + (lower[0].to[place] + lower[1].to[place]);
        int32_t bits;
        memcpy(&bits, &distance, sizeof bits);
        keys[place] = (bits & INT32_MAX & ~PLACE_MASK) | place;
    }
    keys[OWN_PLACE] = OWN_PLACE + INT32_MIN;
    memcpy(minima, keys, BUCKETS * sizeof *keys);
    for (int first = BUCKETS; first < PLACES; first += BUCKETS)
        for (int bucket = 0; bucket < BUCKETS; bucket++)
            minima[bucket] = keys[first + bucket] < minima[bucket] ? keys[first + bucket] : minima[bucket];
}

/* The block itself, then the most similar. Its quarters are the first two of `upper` and of `lower`. */
static void match_block(const Distances *upper, const Distances *lower, Place places[GROUP]) {
    int32_t minima[BUCKETS], ranks[BUCKETS] = {0}, sorted[BUCKETS];
    find_bucket_minima(upper, lower, minima);
    for (int other = 0; other < BUCKETS; other++)
        for (int bucket = 0; bucket < BUCKETS; bucket++)
            ranks[bucket] += minima[other] < minima[bucket];
    for (int bucket = 0; bucket < BUCKETS; bucket++)
        sorted[ranks[bucket]] = minima[bucket] & PLACE_MASK;
    ASSERT(sorted[0] == OWN_PLACE);
    for (int member = 0; member < GROUP; member++)
        places[member] = (Place){sorted[member] / WINDOW, sorted[member] % WINDOW};
}
