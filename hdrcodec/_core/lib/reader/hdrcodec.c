/* The public functions: their arguments, their memory and their results. */
#include "reader.h"
#include "sha256.h"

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
    _Static_assert((int)READ_FAILED == (int)HDRCODEC_READ_FAILED, "outcomes are results");
    if (message) memcpy(message->text, context->message, sizeof message->text);
    if (message && is_fine(context)) message->text[0] = 0;
    return (hdrcodec_result)context->outcome;
}

static hdrcodec_result finish(struct context *context, hdrcodec_message *message) {
    hdr_release(context, (struct memory){.last_block = NULL});
    return report(context, message);
}

/* The context of a call on an open file. */
static struct context start(const hdrcodec_file *file) {
    struct context context = with_budget(file ? file->memory.budget : 0);
    const size_t share = context.memory.budget / 2, size = share < SCRATCH_BYTES + (size_t)1 ? share : SCRATCH_BYTES;
    if (expect(&context, file != NULL, BAD_ARGUMENT, "no file is open") &&
        (context.memory.next = hdr_allocate(&context, size, 1)) != NULL)
        context.memory.left = size;
    return context;
}

static hdrcodec_result open_input(struct input input, bool is_given, size_t memory_limit, hdrcodec_file **file,
                                  hdrcodec_message *message) {
    struct context context = with_budget(memory_limit);
    if (file) *file = NULL;
    if (expect(&context, file && is_given, BAD_ARGUMENT, "an argument is NULL"))
        *file = hdr_open(&context, input, UINT32_MAX);
    return report(&context, message);
}

hdrcodec_result hdrcodec_open(const void *data, size_t size, size_t memory_limit, hdrcodec_file **file,
                              hdrcodec_message *message) {
    return open_input((struct input){{.size = size}, data}, data || !size, memory_limit, file, message);
}

hdrcodec_result hdrcodec_open_io(const hdrcodec_io *io, size_t memory_limit, hdrcodec_file **file,
                                 hdrcodec_message *message) {
    const struct input input = {io ? *io : (hdrcodec_io){.size = 0}, NULL};
    return open_input(input, input.io.read_at != NULL, memory_limit, file, message);
}

void hdrcodec_close(hdrcodec_file *file) {
    if (file) finish(&(struct context){.memory = file->memory}, NULL);
}

const hdrcodec_info *hdrcodec_describe(const hdrcodec_file *file) { return file ? &file->info : NULL; }

/* Whether `count` items, `stride` apart, end within `room` bytes. */
static bool fits(size_t count, size_t stride, size_t item_size, size_t room) {
    return item_size <= room && room <= PTRDIFF_MAX && stride <= PTRDIFF_MAX &&
           count - 1 <= (room - item_size) / stride;
}

static struct view view_of(struct context *context, const hdrcodec_output *output, const hdrcodec_channel *channel,
                           hdrcodec_region region) {
    const size_t across = output->column_stride ? output->column_stride : channel->sample_size;
    if (!expect(context, output->samples && fits(region.width, across, channel->sample_size, output->size),
                BAD_ARGUMENT, "a buffer is too small"))
        return (struct view){NULL, 0, 0};
    const size_t row_size = (region.width - 1) * across + channel->sample_size,
                 down = output->row_stride ? output->row_stride : row_size - channel->sample_size + across;
    expect(context, fits(region.height, down, row_size, output->size), BAD_ARGUMENT, "a buffer is too small");
    return (struct view){output->samples, (ptrdiff_t)down, (ptrdiff_t)across};
}

static void decode_part(struct context *context, const hdrcodec_file *file, size_t index, const hdrcodec_region *wanted,
                        const hdrcodec_output *outputs, size_t count) {
    if (!expect(context, index < file->info.part_count, BAD_ARGUMENT, "there is no such part")) return;
    const hdrcodec_part *part = &file->info.parts[index];
    expect(context, outputs && count, BAD_ARGUMENT, "there is no such channel");
    struct target *targets = hdr_allocate(context, count, sizeof *targets);
    for (size_t i = 0; i < count && is_fine(context); i++) {
        if (!expect(context, outputs[i].channel < part->channel_count, BAD_ARGUMENT, "there is no such channel"))
            return;
        const hdrcodec_channel *first = &part->channels[outputs->channel],
                               *channel = &part->channels[outputs[i].channel];
        const hdrcodec_region region = wanted ? *wanted : (hdrcodec_region){0, 0, first->width, first->height};
        expect(context, channel->width == first->width && channel->height == first->height, BAD_ARGUMENT,
               "the channels differ in size");
        expect(context, region.width && region.height, BAD_ARGUMENT, "the region is empty, or leaves the picture");
        targets[i] = (struct target){index, outputs[i].channel, region, view_of(context, &outputs[i], channel, region)};
    }
    hdr_decode(context, file, targets, count, false);
}

static bool has_samples(struct context *context, const hdrcodec_file *file) {
    return is_fine(context) && expect(context, !is_carried(file), UNSUPPORTED, CARRIES_SOURCE);
}

hdrcodec_result hdrcodec_decode(const hdrcodec_file *file, size_t part, const hdrcodec_region *region,
                                const hdrcodec_output *outputs, size_t output_count, hdrcodec_message *message) {
    struct context context = start(file);
    if (has_samples(&context, file)) decode_part(&context, file, part, region, outputs, output_count);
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
    uint8_t nothing, digest[SHA256_SIZE];
    if (!bytes && !size) bytes = &nothing;
    if (is_fine(&context) &&
        expect(&context, file->info.source != NULL, UNSUPPORTED, "it holds samples but not its original's bytes") &&
        expect(&context, bytes && size >= file->source.size, BAD_ARGUMENT, "the buffer is too small") &&
        hdr_restore_source(&context, file, bytes)) {
        hdr_sha256((struct bytes){bytes, (size_t)file->source.size}, digest);
        expect(&context, CHECKS_OUT(!memcmp(digest, file->source.sha256, sizeof digest)), DAMAGED,
               "the original file does not return: it fails its SHA-256");
    }
    return finish(&context, message);
}
