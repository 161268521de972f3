/* Finds a plane's weight sets: each is fitted to its blocks, and each block then takes the set that suits it. */
#include <math.h>

#include "fitting.h"

enum {
    BATCH = LANES, /* blocks whose errors are measured at once */
    TRAITS = 3,
    MAX_TERMS = (MAX_FITTED_TAPS + 1) * (MAX_FITTED_TAPS + 2) / 2,
};

/* A block, as a member of a set. */
struct placed {
    uint32_t block;
    float weight; /* in the next fit */
    float traits[TRAITS];
    uint8_t set;
};

struct work {
    const struct blocks *blocks;
    const struct search *search;
    size_t depth;
    int fitted;   /* the sets before the fixed ones */
    double *sums; /* [MAX_SETS][depth] */
    /* A set's form, times a block's moments, gives a squared error. They are laid out for `multiply`. */
    float *forms;
    uint16_t places[MAX_TERMS]; /* of the moment that each term of a form multiplies */
    size_t terms;
    uint64_t *keys;
    struct placed *members;
    size_t count; /* of members */
};

size_t clustering_bytes(const struct blocks *blocks) {
    return 64 + MAX_SETS * moment_count(blocks->taps) * (sizeof(double) + sizeof(float)) +
           blocks->count * (sizeof(uint64_t) + sizeof(struct placed));
}

static void set_form(const struct work *work, int set, const double *weights) {
    const int taps = work->blocks->taps;
    float extended[MAX_FITTED_TAPS + 1],
        *form = work->forms + (size_t)(set / LANES * LANES) * work->terms + set % LANES;
    for (int tap = 0; tap <= taps; tap++) extended[tap] = tap < taps ? (float)weights[tap] : -1;
    for (int row = 0; row <= taps; row++)
        for (int column = 0; column <= row; column++, form += LANES)
            *form = extended[row] * extended[column] * (row == column ? 1 : 2);
}

static void to_real(const int32_t *weights, int taps, double *real) {
    for (int tap = 0; tap < taps; tap++) real[tap] = (double)weights[tap] / WEIGHT_ONE;
}

static void set_forms(const struct work *work, int first, const int32_t *weights, int count) {
    for (int i = 0; i < count; i++) {
        double real[MAX_FITTED_TAPS];
        to_real(weights + i * work->blocks->taps, work->blocks->taps, real);
        set_form(work, first + i, real);
    }
}

/* A member's squared errors under the first `count` forms. Members are asked for in order, with the same `batch`. */
static const float *errors_of(const struct work *work, size_t index, int count, float batch[BATCH * MAX_SETS]) {
    float *errors = batch + index % BATCH * MAX_SETS;
    if (index % BATCH == 0) {
        const float *rows[BATCH];
        for (size_t i = 0; i < BATCH; i++)
            rows[i] = moments_of(work->blocks, work->members[index + i < work->count ? index + i : index].block);
        work->search->kernels->multiply(rows, work->places, work->terms, work->forms, (size_t)count, batch);
    }
    const float least = (float)work->search->samples;
    for (int i = 0; i < covering(count, LANES) * LANES; i++) errors[i] = (errors[i] > 0 ? errors[i] : 0) + least;
    return errors;
}

static float weight_for(const struct work *work, float error) {
    const float typical = (float)(work->search->samples * UNIT_ERROR);
    return typical / fmaxf(error, typical / 4);
}

static void count_members(const struct work *work, size_t sizes[MAX_SETS]) {
    memset(sizes, 0, MAX_SETS * sizeof *sizes);
    for (size_t i = 0; i < work->count; i++) sizes[work->members[i].set]++;
}

static int largest_set(const size_t sizes[MAX_SETS]) {
    int largest = 0;
    for (int set = 1; set < MAX_SETS; set++) largest = sizes[set] > sizes[largest] ? set : largest;
    return largest;
}

/* Positive floats sort as their bits do, and the index settles ties. */
static uint64_t key_of(const struct work *work, size_t index, int trait) {
    uint32_t bits;
    memcpy(&bits, &work->members[index].traits[trait], sizeof bits);
    return (uint64_t)bits << 32 | index;
}

/* The key that would be at `rank` in order. Each pass keeps those that agree with it in one more bit. */
static uint64_t ranked(uint64_t *keys, size_t count, size_t rank) {
    for (int bit = 63; count > 1; bit--) {
        size_t zeros = 0, kept = 0;
        for (size_t i = 0; i < count; i++) zeros += !(keys[i] >> bit & 1);
        const bool is_one = rank >= zeros;
        for (size_t i = 0; i < count; i++) {
            keys[kept] = keys[i];
            kept += (keys[i] >> bit & 1) == is_one;
        }
        rank -= is_one ? zeros : 0;
        count = kept;
    }
    return keys[0];
}

/* The upper half of the largest set, sorted by one property, becomes the new `set`. */
static void split_largest(const struct work *work, int set, int trait) {
    size_t sizes[MAX_SETS], count = 0;
    count_members(work, sizes);
    const int largest = largest_set(sizes);
    for (size_t i = 0; i < work->count; i++)
        if (work->members[i].set == largest) work->keys[count++] = key_of(work, i, trait);
    const uint64_t median = ranked(work->keys, count, count / 2);
    for (size_t i = 0; i < work->count; i++)
        if (work->members[i].set == largest && key_of(work, i, trait) >= median) work->members[i].set = (uint8_t)set;
}

/* A first grouping: by how much prediction gains, then by the direction of the texture. */
static void seed(const struct work *work, const double *weights, int count) {
    enum { FITTED, PLAIN, WEST, NORTH, NORTH_WEST, NORTH_EAST, PROBES };
    for (int probe = 0; probe < PROBES; probe++) {
        double neighbour[MAX_FITTED_TAPS] = {0};
        if (probe >= WEST) neighbour[probe - WEST] = 1;
        set_form(work, probe, probe == FITTED ? weights : neighbour);
    }
    float batch[BATCH * MAX_SETS];
    for (size_t i = 0; i < work->count; i++) {
        const float *by = errors_of(work, i, PROBES, batch);
        work->members[i] = (struct placed){
            .block = work->members[i].block,
            .weight = weight_for(work, by[FITTED]),
            .traits = {by[PLAIN] / by[FITTED], by[WEST] / by[NORTH], by[NORTH_WEST] / by[NORTH_EAST]},
        };
    }
    for (int set = 1, generation = 0; set < count; set++) {
        generation += set == 2 << generation;
        split_largest(work, set, generation % TRAITS);
    }
}

static void clear_sums(const struct work *work) {
    memset(work->sums, 0, (size_t)work->fitted * work->depth * sizeof *work->sums);
}

/* Adds a member's weighted moments to the sums of its set. */
static void pool(const struct work *work, const struct placed *member) {
    if (member->set < work->fitted)
        work->search->kernels->add_weighted(moments_of(work->blocks, member->block), work->depth, member->weight,
                                            work->sums + member->set * work->depth);
}

/* Gives each member, or every block, its cheapest set, counting the bits that name the set. It is pooled at once,
 * while its moments are in the cache. */
static void assign(struct work *work, int count, bool every_block) {
    size_t sizes[MAX_SETS];
    float costs[MAX_SETS], batch[BATCH * MAX_SETS];
    count_members(work, sizes);
    for (int set = 0; set < count; set++) costs[set] = (float)pow((double)sizes[set] + 1, -2.0 / work->search->samples);
    clear_sums(work);
    if (every_block) {
        work->count = work->blocks->count;
        for (size_t i = 0; i < work->count; i++) work->members[i].block = (uint32_t)i;
    }
    for (size_t i = 0; i < work->count; i++) {
        const float *errors = errors_of(work, i, count, batch);
        int best = 0;
        float least = INFINITY;
        for (int set = 0; set < count; set++) {
            const float cost = errors[set] * costs[set];
            best = cost < least ? set : best;
            least = cost < least ? cost : least;
        }
        work->members[i].set = (uint8_t)best;
        work->members[i].weight = weight_for(work, errors[best]);
        pool(work, &work->members[i]);
    }
}

/* The sets that any block has chosen, in integers. The first `count` are fitted, and the rest are the fixed ones. */
static void store(const struct work *work, int count, const double *prior, struct sets *sets) {
    const int taps = work->blocks->taps;
    size_t sizes[MAX_SETS];
    uint8_t numbers[MAX_SETS];
    count_members(work, sizes);
    sets->count = 0;
    for (int set = 0; set < MAX_SETS; set++) {
        if (!sizes[set]) continue;
        int32_t *weights = sets->weights + sets->count * taps;
        if (set < count) solve_rounded(work->sums + (size_t)set * work->depth, taps, prior, RIDGE, weights);
        else memcpy(weights, work->search->fixed + (set - count) * taps, (size_t)taps * sizeof *weights);
        numbers[set] = (uint8_t)sets->count++;
    }
    for (size_t i = 0; i < work->count; i++) sets->of_block[i] = numbers[work->members[i].set];
}

void fit_sets(const struct blocks *blocks, const struct search *search, struct sets *sets, void *memory) {
    struct work work = {.blocks = blocks, .search = search, .depth = moment_count(blocks->taps)};
    work.sums = (double *)((char *)memory + (64 - (uintptr_t)memory % 64) % 64);
    work.forms = (float *)(work.sums + MAX_SETS * work.depth);
    work.keys = (uint64_t *)(work.forms + MAX_SETS * work.depth);
    work.members = (struct placed *)(work.keys + blocks->count);
    memset(work.forms, 0, MAX_SETS * work.depth * sizeof *work.forms);
    for (int row = 0; row <= blocks->taps; row++)
        for (int column = 0; column <= row; column++) work.places[work.terms++] = (uint16_t)moment_place(row, column);

    size_t sizes[MAX_SETS] = {0};
    double prior[MAX_FITTED_TAPS], weights[MAX_FITTED_TAPS];
    for (size_t block = 0; block < blocks->count; block++) sizes[sets->of_block[block]]++;
    to_real(sets->weights + largest_set(sizes) * blocks->taps, blocks->taps, prior);
    for (; work.count < search->training_count; work.count++) {
        const uint32_t block = search->training[work.count];
        work.members[work.count] = (struct placed){.block = block, .set = sets->of_block[block]};
    }

    const int count = work.fitted = sets->count == 1 ? search->first_sets : sets->count;
    const int fixed = smaller(search->fixed_count, MAX_SETS - count);
    if (sets->count == 1) {
        seed(&work, prior, count);
        clear_sums(&work);
        for (size_t i = 0; i < work.count; i++) pool(&work, &work.members[i]);
    } else {
        set_forms(&work, 0, sets->weights, count);
        assign(&work, count, false);
    }
    set_forms(&work, count, search->fixed, fixed);
    for (int round = 1; round <= search->rounds; round++) {
        for (int set = 0; set < count; set++) {
            solve_real(work.sums + (size_t)set * work.depth, blocks->taps, prior, RIDGE, weights);
            set_form(&work, set, weights);
        }
        assign(&work, count + fixed, round == search->rounds);
    }
    store(&work, count, prior, sets);
}
