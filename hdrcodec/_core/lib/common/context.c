#include "context.h"

#include <stdarg.h>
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

/* Writes backwards from `end`, and returns the first digit. */
static const char *decimal(uint64_t number, bool has_commas, char *end) {
    *--end = 0;
    for (int digits = 0; !digits || number; digits++, number /= 10) {
        if (has_commas && digits && digits % 3 == 0) *--end = ',';
        *--end = (char)('0' + number % 10);
    }
    return end;
}

bool hdr_fail_formatted(struct context *context, enum outcome outcome, const char *format, ...) {
    if (!is_fine(context)) return false;
    char *next = context->message, *last = next + sizeof context->message - 1, digits[28];
    va_list values;
    va_start(values, format);
    for (; *format; format++) {
        const char letter[] = {*format, 0}, kind = *format == '%' ? *++format : 0, *text = letter;
        if (kind == 's') text = va_arg(values, const char *);
        if (kind == 'd') text = decimal((uint64_t)va_arg(values, int), false, digits + sizeof digits);
        if (kind == 'u') text = decimal(va_arg(values, uint64_t), true, digits + sizeof digits);
        while (*text && next < last) *next++ = *text++;
    }
    va_end(values);
    *next = 0;
    context->outcome = outcome;
    return false;
}

bool hdr_fail(struct context *context, enum outcome outcome, const char *text, const char *more) {
    return hdr_fail_formatted(context, outcome, "%s%s", text, more);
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

void *hdr_append(struct context *context, struct list *list, size_t item_size) {
    if (list->count == list->room) {
        const size_t room = list->room ? 2 * list->room : 8;
        void *items = hdr_allocate(context, room, item_size);
        if (!items) return NULL;
        if (list->count) memcpy(items, list->items, list->count * item_size);
        *list = (struct list){items, list->count, room};
    }
    return (uint8_t *)list->items + list->count++ * item_size;
}

bool hdr_run_tasks(struct context *context, struct tasks tasks) {
    if (context->pool && tasks.count && is_fine(context)) context->pool->run(context->pool, context, &tasks);
    for (size_t i = 0; !context->pool && i < tasks.count && is_fine(context); i++) tasks.run(context, tasks.job, i);
    return is_fine(context);
}
