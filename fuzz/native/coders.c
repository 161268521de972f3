/* The coders of recipes, on any settings and plain bytes. What follows serves as corrections and as a stream. */
#include "harness.h"
#include "recipes/recipes.h"

enum { LIMIT = 1 << 16 };

static struct bytes copied(struct source *source, size_t size) {
    const size_t left = (size_t)(source->end - source->next);
    size = size < left ? size : left;
    const struct bytes bytes = {memcpy(filled(source, size, 0), source->next, size), size};
    source->next += size;
    return bytes;
}

/* Whether the stream can be recorded. If so, its corrections must give it back. */
static bool returns(const struct packing *packing, struct bytes stream) {
    struct buffer corrections = {.limit = 16 * LIMIT}, again = {.limit = LIMIT};
    size_t used;
    const bool is_recorded = hdr_recipe_record(packing, stream, SIZE_MAX, &corrections, &used) == FINE;
    if (is_recorded) {
        CHECK(hdr_recipe_replay(packing, (struct bytes){corrections.data, corrections.size}, &again) == FINE);
        CHECK(again.size == used && !memcmp(again.data, stream.start, used));
    }
    hdr_recipe_free(&corrections), hdr_recipe_free(&again);
    return is_recorded;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct source source = {.next = data, .end = data + size};
    struct packing packing = {.coder = (int)pick(&source, 1), .memory.budget = SIZE_MAX};
    for (int i = 0; i < SETTING_COUNT; i++) packing.settings[i] = pick(&source, 4);
    packing.plain = copied(&source, pick(&source, 2));
    const struct bytes rest = copied(&source, size);
    struct buffer stream = {.limit = LIMIT};
    if (hdr_recipe_replay(&packing, rest, &stream) == FINE)
        CHECK(returns(&packing, (struct bytes){stream.data, stream.size}) || rest.size);
    hdr_recipe_free(&stream);
    returns(&packing, rest);
    return release(&source);
}
