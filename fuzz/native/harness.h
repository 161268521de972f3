/* What the libFuzzer harnesses share: reading a case, exact allocations, and failing. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: not true: %s\n", __FILE__, __LINE__, #condition), abort()))

/* A case, and the memory taken for it. */
struct source {
    const uint8_t *next, *end;
    void *blocks[48];
    size_t block_count;
};

/* The next `count` bytes as a number. Past its end a case is all zeros. */
static inline uint32_t pick(struct source *source, int count) {
    uint32_t value = 0;
    for (int i = 0; i < count && source->next < source->end; i++) value |= (uint32_t)*source->next++ << 8 * i;
    return value;
}

/* Exactly `size` bytes, so that the sanitizer sees the first access past them. */
static inline void *filled(struct source *source, size_t size, uint8_t byte) {
    CHECK(source->block_count < sizeof source->blocks / sizeof *source->blocks);
    return source->blocks[source->block_count++] = memset(malloc(size), byte, size);
}

static inline int release(struct source *source) {
    while (source->block_count) free(source->blocks[--source->block_count]);
    return 0;
}
