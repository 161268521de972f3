#include "palette.h"

/* The strictly ascending numbers below `limit` that leave these gaps. */
static uint32_t *ascending(struct context *context, const struct numbers *gaps, uint64_t limit) {
    uint32_t *values = (uint32_t *)hdr_expand_numbers(gaps, gaps->length >= 1 && gaps->length <= IDS);
    uint64_t next = 0;
    for (uint32_t i = 0; values && i < gaps->length; i++, next++) values[i] = (uint32_t)(next += values[i]);
    return hdr_require(context, next <= limit, gaps->name) ? values : NULL;
}

static void follow_knots(struct context *context, const struct plane_fields *fields, const uint32_t *keys,
                         uint32_t limit, uint32_t *levels) {
    const uint32_t count = fields->key_gaps.length, shift = fields->knot_shift;
    const uint64_t first_cell = (uint64_t)keys[0] >> shift, mask = ((uint64_t)1 << shift) - 1;
    const uint64_t cells = ((uint64_t)keys[count - 1] >> shift) - first_cell + 1;
    const int32_t *rises = hdr_expand_numbers(&fields->knot_rises, fields->knot_rises.length == cells);
    for (uint32_t i = 0; rises && i < cells; i++) hdr_require(context, rises[i] >= 0, "knot_rises");
    if (!is_fine(context)) return;
    int64_t below = -(int64_t)((uint64_t)rises[0] * (keys[0] & mask) >> shift), level = -1;
    for (uint32_t i = 0, cell = 0; i < count; i++) {
        while (cell < ((uint64_t)keys[i] >> shift) - first_cell) below += rises[cell++];
        const int64_t height = below + (int64_t)((uint64_t)rises[cell] * (keys[i] & mask) >> shift);
        levels[i] = (uint32_t)(level = height > level ? height : level + 1);
    }
    hdr_require(context, level < limit, "knot_rises");
}

bool hdr_expand_palettes(struct context *context, const struct plane *plane, uint32_t level_limit,
                         struct palettes *palettes) {
    const struct plane_fields *fields = &plane->fields;
    const uint32_t count = fields->key_gaps.length, top = 1u << (8 * plane->word_size - 1);
    uint32_t *keys = ascending(context, &fields->key_gaps, 2 * (uint64_t)top);
    *palettes = (struct palettes){
        keys, hdr_allocate(context, count, sizeof(uint32_t)), 1 + (int)fields->subset_count, {count}, {NULL}};
    for (int i = 1; i < palettes->count; i++) {
        palettes->members[i] = ascending(context, &fields->subsets[i - 1], count);
        palettes->sizes[i] = fields->subsets[i - 1].length;
    }
    if (!is_fine(context)) return false;
    if (fields->knot_rises.length) follow_knots(context, fields, keys, level_limit, palettes->levels);
    else if (hdr_require(context, fields->knot_shift <= 4 && (count - 1) << fields->knot_shift < level_limit,
                         "knot_shift"))
        for (uint32_t i = 0; i < count; i++) palettes->levels[i] = i << fields->knot_shift;
    for (uint32_t i = 0; plane->is_float && i < count; i++) keys[i] ^= keys[i] & top ? top : 2 * top - 1;
    for (uint32_t i = 0; plane->is_signed && i < count; i++) keys[i] ^= top;
    return is_fine(context);
}
