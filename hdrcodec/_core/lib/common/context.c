#include "context.h"

#include <stdlib.h>

#include "kernels.h"
#include "cpu/x86/processor.h"

enum { ALIGNMENT = 64, BLOCK_HEADER = 16 };

const struct kernels *hdr_kernels(bool vector) {
#if defined(IS_X86_64)
    if (vector && has_avx2()) return &hdr_avx2_kernels;
#elif defined(IS_ARM_64)
    if (vector) return &hdr_neon_kernels;
#endif
    (void)vector;
#if defined(IS_WASM_SIMD)
    return &hdr_wasm_kernels; /* an engine without SIMD refuses the whole module, so the others would be dead weight */
#else
    return &hdr_portable_kernels;
#endif
}

bool hdr_fail(struct context *context, enum outcome outcome, const char *text, const char *more) {
    if (!is_fine(context)) return false;
    char *next = context->message, *last = next + sizeof context->message - 1;
    while (*text && next < last) *next++ = *text++;
    while (*more && next < last) *next++ = *more++;
    *next = 0;
    context->outcome = outcome;
    return false;
}

void *hdr_fail_for_memory(struct context *context, bool is_past_limit) {
    if (is_past_limit) hdr_fail(context, PAST_LIMIT, "decoding needs more memory than the limit allows", "");
    else hdr_fail(context, NO_MEMORY, "not enough memory", "");
    return NULL;
}

static void *from_heap(struct context *context, size_t size) {
    struct memory *memory = &context->memory;
    size += BLOCK_HEADER;
    void **block = size <= memory->budget ? malloc(size) : NULL;
    if (!block) return hdr_fail_for_memory(context, size > memory->budget);
    *block = memory->last_block;
    memory->last_block = block;
    memory->budget -= size;
    return (uint8_t *)block + BLOCK_HEADER;
}

void *hdr_allocate(struct context *context, size_t count, size_t item_size) {
    struct memory *memory = &context->memory;
    if (!is_fine(context)) return NULL;
    if (count > SIZE_MAX / 2 / item_size) return hdr_fail_for_memory(context, memory->budget <= SIZE_MAX / 2);
    size_t size = count * item_size, gap = (0 - (uintptr_t)memory->next) % ALIGNMENT;
    if (gap + size >= memory->left) return from_heap(context, size);
    memory->next += gap + size;
    memory->left -= gap + size;
    return memory->next - size;
}

void hdr_release(struct context *context, struct memory earlier) {
    for (void **block = context->memory.last_block; block != earlier.last_block;) {
        void *before = *block;
        free(block);
        block = before;
    }
    context->memory = earlier;
}
