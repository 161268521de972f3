/* The tile decoder, on any body. The portable and vector kernels must agree. Without scratch, each of its arrays is
 * an allocation of its own, which the sanitizer guards. Every strip's checksum is taken to be 0. */
#include "core.h"
#include "harness.h"

enum { COMPONENTS = 3, BUDGET = 64 << 20 };

static uint32_t no_checksum(uint32_t crc, const uint8_t *bytes, size_t size) { return (void)bytes, (void)size, crc; }

static struct tile_job take_job(struct source *source) {
    struct tile_job job = {.features = ~0u, .lossy_channels = ~0u, .base_components = COMPONENTS};
    job.is_rgbe = pick(source, 1) & 1;
    job.bottom = job.height = 1 + (int)pick(source, 1);
    job.right = job.width = 1 + (int)pick(source, 1) % 64;
    job.strip_rows = MIN_STRIP_ROWS + (int)pick(source, 1) % (MAX_ROWS - MIN_STRIP_ROWS + 1);
    job.channels = 1 + (int)pick(source, 1) % MAX_CHANNELS;
    for (int i = 0; i < MAX_CHANNELS; i++) job.types[i] = pick(source, 1) % (job.is_rgbe ? 1 : SINT32 + 1);
    if (job.is_rgbe) job.channels = 4;
    job.top = (int)pick(source, 1) % job.height;
    job.left = (int)pick(source, 1) % job.width;
    const size_t size = (size_t)(job.height * job.width * COMPONENTS);
    job.base = (struct view){filled(source, size, 0), job.width * COMPONENTS, COMPONENTS};
    for (size_t i = 0; i < size; i++) job.base.samples[i] = (uint8_t)(i * 37 >> 3);
    job.body = (struct bytes){source->next, (size_t)(source->end - source->next)};
    return job;
}

/* The window's pixels, as far as decoding got, and then the outcome. */
static struct bytes decoded(struct source *source, struct tile_job job, bool vector) {
    int pixel_size = 0;
    for (int i = 0; i < job.channels; i++) pixel_size += size_of_type(job.types[i]);
    const int pitch = (job.right - job.left) * pixel_size;
    const size_t size = (size_t)((job.bottom - job.top) * pitch);
    uint8_t *pixels = filled(source, size + 1, 0), *next = pixels;
    for (int i = 0; i < job.channels; next += size_of_type(job.types[i++]))
        job.outputs[i] = (struct view){next, pitch, pixel_size};
    struct kernels kernels = *hdr_kernels(vector);
    kernels.checksum = no_checksum;
    struct context context = {.kernels = &kernels, .memory.budget = BUDGET};
    hdr_decode_tile(&context, &job);
    CHECK(!context.memory.last_block && !pixels[size]);
    pixels[size] = (uint8_t)context.outcome;
    return (struct bytes){pixels, size + 1};
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct source source = {.next = data, .end = data + size};
    const struct tile_job job = take_job(&source);
    const struct bytes first = decoded(&source, job, false), second = decoded(&source, job, true);
    CHECK(!memcmp(first.start, second.start, first.size));
    return release(&source);
}
