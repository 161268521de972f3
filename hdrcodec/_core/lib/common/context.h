/* What every step of a call shares: its kernels, its memory and its first failure. */
#ifndef HDR_CONTEXT_H
#define HDR_CONTEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(HDR_QUICK_BUILD) /* for sanitizers, under which inlined and unrolled kernels take minutes to compile */
#define INLINE static inline
#define PREFETCH(address) (void)(address)
#define UNROLLED
#elif defined(__wasm__) /* where code is downloaded: loops are unrolled whole or not at all */
#ifdef __OPTIMIZE_SIZE__
#define INLINE static inline
#define UNROLLED
#else
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("clang loop unroll(full)")
#endif
#define PREFETCH(address) (void)(address)
#elif defined(__GNUC__) || defined(__clang__)
#define INLINE static inline __attribute__((always_inline))
/* A macro: GCC drops calls to a function that does only this. */
#define PREFETCH(address) __builtin_prefetch(address)
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define INLINE static __forceinline
#define PREFETCH(address) (void)(address)
#define UNROLLED
#endif

#define LENGTH_OF(array) ((int)(sizeof(array) / sizeof *(array)))

/* The results of hdrcodec.h, then two that stay inside the library. */
enum outcome {
    FINE, DAMAGED, UNSUPPORTED, PAST_LIMIT, NO_MEMORY, NO_MASTER, BAD_ARGUMENT, READ_FAILED, NEEDS_BASE, INTERRUPTED
};

/* Memory is taken from the caller's scratch while that lasts, then from the heap, and is given back as a stack. */
struct memory {
    uint8_t *next;
    size_t left;   /* of the scratch */
    size_t budget; /* of the heap */
    void *last_block;
};

struct context;

/* `count` independent calls of `run`. Each gives back the memory that it takes. */
struct tasks {
    void (*run)(struct context *context, void *job, size_t index);
    void *job;
    size_t count;
    bool reports_progress;
};

/* The library starts no thread, but a binding may lend it some. `run` gives each task the context of its thread,
 * stops at a failure, and leaves in `context` the failure of the first task that failed. */
struct pool {
    void (*run)(struct pool *pool, struct context *context, const struct tasks *tasks);
    size_t threads;
};

struct context {
    const struct kernels *kernels;
    struct pool *pool; /* or NULL */
    struct memory memory;
    enum outcome outcome;
    char message[160];
};

/* The kernels of the best instruction set that this processor has, or the portable ones. */
const struct kernels *hdr_kernels(bool vector);

static inline bool is_fine(const struct context *context) { return context->outcome == FINE; }

/* Record a failure, unless there is one. The message is both texts joined. Returns false. */
bool hdr_fail(struct context *context, enum outcome outcome, const char *text, const char *more);

/* The same with a format: %s is a string, %d an int from 0 up, and %u a uint64_t, written as in 1,000. */
bool hdr_fail_formatted(struct context *context, enum outcome outcome, const char *format, ...);

/* Record PAST_LIMIT or NO_MEMORY. Returns NULL. */
void *hdr_fail_for_memory(struct context *context, bool is_past_limit);

/* Refuse a field that breaks a rule. Returns whether all is still well. */
static inline bool hdr_require(struct context *context, bool condition, const char *field) {
    return condition ? is_fine(context) : hdr_fail(context, DAMAGED, "the HDR master is invalid: bad ", field);
}

/* Whether a checksum or hash holds. A fuzzer could seldom get past one, so its build takes any. */
#ifdef HDR_FUZZING_WITHOUT_CHECKSUMS
#define CHECKS_OUT(is_equal) ((void)(is_equal), true)
#else
#define CHECKS_OUT(is_equal) (is_equal)
#endif

/* Room for `count` items of arbitrary contents. NULL if this or anything before it has failed. */
void *hdr_allocate(struct context *context, size_t count, size_t item_size);
/* Give back all that was taken since `context->memory` was copied to `earlier`. */
void hdr_release(struct context *context, struct memory earlier);

/* An array that grows in the context's memory. It starts as all zeros. */
struct list {
    void *items;
    size_t count, room;
};

/* Room for one more item, or NULL. Earlier items may move. */
void *hdr_append(struct context *context, struct list *list, size_t item_size);

/* Run the tasks on the context's pool, or else one after another. */
bool hdr_run_tasks(struct context *context, struct tasks tasks);

static inline size_t thread_count(const struct context *context) { return context->pool ? context->pool->threads : 1; }

static inline int smaller(int a, int b) { return a < b ? a : b; }
static inline int larger(int a, int b) { return a > b ? a : b; }
static inline int covering(int length, int step) { return (length + step - 1) / step; }

static inline uint64_t big_endian_64(const uint8_t *at) {
    return (uint64_t)at[0] << 56 | (uint64_t)at[1] << 48 | (uint64_t)at[2] << 40 | (uint64_t)at[3] << 32 |
           (uint64_t)at[4] << 24 | (uint64_t)at[5] << 16 | (uint64_t)at[6] << 8 | at[7];
}

/* The position of the leading bit of `value`, which is from 1 to 2^24. */
static inline int leading_bit(uint32_t value) {
    float real = (float)(int32_t)value;
    uint32_t bits;
    memcpy(&bits, &real, sizeof bits);
    return (int)(bits >> 23) - 127;
}

#endif
