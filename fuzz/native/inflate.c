/* Inflate, on any stream and size. What it accepts fills the whole output, and is refused for any other size. */
#include "common/fields.h"
#include "harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct source source = {.next = data, .end = data + size};
    const size_t length = pick(&source, 2);
    const struct bytes stream = {source.next, (size_t)(source.end - source.next)};
    uint8_t *first = filled(&source, length, 0), *second = filled(&source, length + 1, 0xFF);
    if (hdr_inflate(stream, first, length)) {
        CHECK(hdr_inflate(stream, second, length) && !memcmp(first, second, length));
        CHECK(!hdr_inflate(stream, second, length + 1));
        CHECK(!hdr_inflate((struct bytes){stream.start, stream.size - 1}, second, length));
    }
    return release(&source);
}
