/* Radiance scanlines. Whatever decodes must encode within its bound, and decode to the same again. */
#include "harness.h"
#include "core.h"

enum { MAX_SCANLINES = 4 };

static void check_rewrite(struct source *source, const uint8_t *scanline, size_t width) {
    uint8_t *coded = filled(source, radiance_bound(width), 0), *again = filled(source, 4 * width, 0);
    Input input = {coded, radiance_encode(scanline, width, coded)};
    bool flat = width < 8 || width > 0x7fff;
    CHECK(radiance_decode(&input, again, NULL, width, flat) == SCANLINE_DONE);
    CHECK(input.next == input.end && !memcmp(scanline, again, 4 * width));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct source source = {.next = data, .end = data + size};
    uint32_t options = pick(&source, 1), number = pick(&source, 2);
    size_t width = 1 + number % (options == 0xfe ? 0xffff : 300);
    Input input = {source.next, source.end};
    const uint8_t *previous = NULL;
    for (int row = 0; row < MAX_SCANLINES; row++) {
        uint8_t *scanline = filled(&source, 4 * width, 0);
        ScanlineStatus status = radiance_decode(&input, scanline, previous, width, options & 1);
        CHECK(input.next <= input.end);
        if (status != SCANLINE_DONE) break;
        check_rewrite(&source, scanline, width);
        previous = scanline;
    }
    return release(&source);
}
