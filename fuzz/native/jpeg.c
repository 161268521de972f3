/* The JPEG decoder, on any file. Both kernels must agree, and a file that passes the writers' rules must decode. */
#include "core.h"
#include "harness.h"

enum { BUDGET = 64 << 20 };

static bool decode(struct source *source, struct jpeg_job *job, bool vector, bool paints) {
    struct context context = {.kernels = hdr_kernels(vector), .memory.budget = BUDGET};
    const size_t size = (size_t)((job->end_row - job->first_row) * job->width * job->components);
    job->pixels = paints ? filled(source, size, vector) : NULL;
    const bool is_sound = hdr_decode_jpeg(&context, job);
    CHECK(!context.memory.last_block);
    return is_sound;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct source source = {.next = data, .end = data + size};
    struct jpeg_job whole = {.first_row = 0};
    whole.end_row = whole.height = 1 + (int)pick(&source, 1) % 64;
    whole.width = 1 + (int)pick(&source, 1) % 64;
    whole.components = pick(&source, 1) & 1 ? 3 : 1;
    const int first_row = (int)pick(&source, 1) % whole.height;
    whole.file = (struct bytes){source.next, (size_t)(source.end - source.next)};
    struct jpeg_job portable = whole, vector = whole;
    portable.first_row = vector.first_row = first_row;
    const bool is_sound = decode(&source, &portable, false, true);
    CHECK(is_sound == decode(&source, &vector, true, true));
    CHECK(!is_sound || portable.checksum == vector.checksum);
    if (decode(&source, &whole, true, false)) {
        CHECK(is_sound && decode(&source, &whole, true, true));
        const size_t pitch = (size_t)(whole.width * whole.components), rows = (size_t)(whole.height - first_row);
        CHECK(!memcmp(whole.pixels + (size_t)first_row * pitch, portable.pixels, rows * pitch));
    }
    return release(&source);
}
