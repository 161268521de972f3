/* A plane's palettes: section 5.2 of the specification. */
#include "tile.h"

struct palettes {
    uint32_t *words, *levels; /* by key */
    int count;
    uint32_t sizes[MAX_PALETTES];
    uint32_t *members[MAX_PALETTES]; /* indices of keys; NULL for the first palette, which holds all */
};

bool hdr_expand_palettes(struct context *context, const struct plane *plane, uint32_t level_limit, struct palettes *);

static inline uint32_t key_of(const struct palettes *palettes, int palette, uint32_t member) {
    return palette ? palettes->members[palette][member] : member;
}
