/* The public functions: their arguments, their memory and their results. */
#include "reader.h"

/* Memory that strip after strip reuses, since fresh pages cost as much as decoding. A sanitizer must see each
 * allocation by itself. */
#ifdef HDR_QUICK_BUILD
enum { SCRATCH_BYTES = 0 };
#else
enum { SCRATCH_BYTES = 24 << 20 };
#endif

static struct context with_budget(size_t budget) {
    return (struct context){.kernels = hdr_kernels(true), .memory.budget = budget};
}

static hdrcodec_result report(const struct context *context, hdrcodec_message *message) {
    _Static_assert(sizeof message->text == sizeof context->message, "a message is copied whole");
    _Static_assert((int)BAD_ARGUMENT == (int)HDRCODEC_BAD_ARGUMENT, "outcomes are results");
    if (message) memcpy(message->text, context->message, sizeof message->text);
    if (message && is_fine(context)) message->text[0] = 0;
    return (hdrcodec_result)context->outcome;
}

static hdrcodec_result finish(struct context *context, hdrcodec_message *message) {
    hdr_release(context, (struct memory){.last_block = NULL});
    return report(context, message);
}

static bool expect(struct context *context, bool condition, enum outcome outcome, const char *message) {
    return condition ? is_fine(context) : hdr_fail(context, outcome, message, "");
}

/* The context of a call on an open file. */
static struct context start(const hdrcodec_file *file) {
    struct context context = with_budget(file ? file->memory.budget : 0);
    const size_t share = context.memory.budget / 2, size = share < SCRATCH_BYTES + (size_t)1 ? share : SCRATCH_BYTES;
    if (expect(&context, file, BAD_ARGUMENT, "no file is open") &&
        (context.memory.next = hdr_allocate(&context, size, 1)) != NULL)
        context.memory.left = size;
    return context;
}

static bool has_samples(struct context *context, const hdrcodec_file *file) {
    return is_fine(context) && expect(context, !is_carried(file), UNSUPPORTED,
                                      "it carries its source file in the place of samples; restore that file");
}

hdrcodec_result hdrcodec_open(const void *data, size_t size, size_t memory_limit, hdrcodec_file **opened,
                              hdrcodec_message *message) {
    struct context context = with_budget(memory_limit);
    if (opened) *opened = NULL;
    expect(&context, opened && (data || !size), BAD_ARGUMENT, "an argument is NULL");
    hdrcodec_file *file = hdr_allocate(&context, 1, sizeof *file);
    if (!file) return finish(&context, message);
    *file = (hdrcodec_file){.jpeg = {data, size}};
    if (!hdr_find_payload(&context, file) || !hdr_find_chunks(&context, file) || !hdr_read_head(&context, file) ||
        !hdr_read_annexes(&context, file) || !hdr_check_head(&context, file))
        return finish(&context, message);
    file->memory = context.memory;
    *opened = file;
    return report(&context, message);
}

void hdrcodec_close(hdrcodec_file *file) {
    if (file) finish(&(struct context){.memory = file->memory}, NULL);
}

const hdrcodec_info *hdrcodec_describe(const hdrcodec_file *file) { return file ? &file->info : NULL; }

hdrcodec_result hdrcodec_decode(const hdrcodec_file *file, size_t part, const hdrcodec_region *region,
                                const hdrcodec_output *outputs, size_t output_count, hdrcodec_message *message) {
    struct context context = start(file);
    if (has_samples(&context, file)) hdr_decode_part(&context, file, part, region, outputs, output_count);
    return finish(&context, message);
}

hdrcodec_result hdrcodec_decode_all(const hdrcodec_file *file, void *samples, size_t size, hdrcodec_message *message) {
    struct context context = start(file);
    if (has_samples(&context, file) &&
        expect(&context, samples && size >= file->info.sample_bytes, BAD_ARGUMENT, "the buffer is too small"))
        hdr_decode_all(&context, file, samples);
    return finish(&context, message);
}

hdrcodec_result hdrcodec_restore(const hdrcodec_file *file, void *bytes, size_t size, hdrcodec_message *message) {
    struct context context = start(file);
    uint8_t nothing;
    if (!bytes && !size) bytes = &nothing;
    if (is_fine(&context) &&
        expect(&context, file->info.source, UNSUPPORTED, "it holds samples but not its original's bytes") &&
        expect(&context, bytes && size >= file->source.size, BAD_ARGUMENT, "the buffer is too small"))
        hdr_restore_source(&context, file, bytes);
    return finish(&context, message);
}
