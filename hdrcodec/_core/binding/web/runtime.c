/* All of the C library that the reader needs. A whole one would be compiled afresh by every installation. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { PAGE = 1 << 16 };

/* An instance holds one open file at a time, and gives memory back in the reverse order, so the heap is a stack. */
struct block {
    _Alignas(16) struct block *before;
    size_t size;
    bool is_free;
};

extern struct block __heap_base;
static struct block *top;

void *malloc(size_t size) {
    const uint64_t start = top ? (uintptr_t)(top + 1) + top->size : (uintptr_t)&__heap_base,
                   rounded = ((uint64_t)size + 15) / 16 * 16, end = start + sizeof *top + rounded;
    const size_t pages = __builtin_wasm_memory_size(0), needed = (size_t)(end / PAGE + 1);
    if (end > UINTPTR_MAX || (needed > pages && __builtin_wasm_memory_grow(0, needed - pages) == SIZE_MAX)) return NULL;
    struct block *block = (struct block *)(uintptr_t)start;
    *block = (struct block){top, (size_t)rounded, false};
    top = block;
    return block + 1;
}

void free(void *memory) {
    if (memory) ((struct block *)memory - 1)->is_free = true;
    while (top && top->is_free) top = top->before;
}

int memcmp(const void *left, const void *right, size_t size) {
    for (const uint8_t *a = left, *b = right; size; size--, a++, b++)
        if (*a != *b) return *a - *b;
    return 0;
}

void *memchr(const void *bytes, int value, size_t size) {
    for (const uint8_t *at = bytes; size; size--, at++)
        if (*at == (uint8_t)value) return (void *)at;
    return NULL;
}

static void swap(uint8_t *a, uint8_t *b, size_t size) {
    for (size_t i = 0; i < size; i++) {
        const uint8_t byte = a[i];
        a[i] = b[i], b[i] = byte;
    }
}

static void sift(uint8_t *items, size_t at, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        if (child + 1 < count && compare(items + child * size, items + (child + 1) * size) < 0) child++;
        if (compare(items + at * size, items + child * size) >= 0) return;
        swap(items + at * size, items + child * size, size);
    }
}

/* Heapsort, which no order of a file's keys can slow. */
void qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    for (size_t at = count / 2; at--;) sift(items, at, count, size, compare);
    while (count-- > 1) {
        swap(items, (uint8_t *)items + count * size, size);
        sift(items, 0, count, size, compare);
    }
}

void *bsearch(const void *key, const void *items, size_t count, size_t size,
              int (*compare)(const void *, const void *)) {
    for (size_t low = 0, high = count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        const uint8_t *item = (const uint8_t *)items + middle * size;
        const int order = compare(key, item);
        if (!order) return (void *)item;
        if (order < 0) high = middle;
        else low = middle + 1;
    }
    return NULL;
}
