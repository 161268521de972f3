/* The C library, by its public functions, on any file. It is built to take any checksum. */
#include "harness.h"
#include "hdrcodec.h"

enum { MEMORY_LIMIT = 8 << 20, MOST_BYTES = 1 << 18, UNTOUCHED = 0xA5 };

static void check_message(hdrcodec_result result, const hdrcodec_message *message) {
    CHECK(result <= HDRCODEC_READ_FAILED && result != HDRCODEC_NO_MEMORY && result != HDRCODEC_BAD_ARGUMENT);
    CHECK(memchr(message->text, 0, sizeof message->text) && !result == !message->text[0]);
    for (const char *letter = message->text; *letter; letter++) CHECK(*letter >= ' ' && *letter <= '~');
}

static void check_text(hdrcodec_text text) { CHECK(text.data && !text.data[text.size]); }

static size_t size_of(const hdrcodec_channel *it) { return (size_t)it->width * it->height * it->sample_size; }

static void check_info(const hdrcodec_info *info) {
    uint64_t total = 0;
    check_text(info->source_format), check_text(info->layer);
    if (info->source) check_text(info->source->name);
    for (const hdrcodec_entry *it = info->entries; it < info->entries + info->entry_count; it++)
        CHECK(it->part < info->part_count), check_text(it->key), check_text(it->value);
    for (const hdrcodec_part *part = info->parts; part < info->parts + info->part_count; part++) {
        check_text(part->name);
        for (const hdrcodec_channel *it = part->channels; it < part->channels + part->channel_count; it++)
            check_text(it->name), total += size_of(it), CHECK(it->width <= part->width && it->height <= part->height);
    }
    CHECK(info->part_count && total == info->sample_bytes);
}

/* A number below `end`. The case's hash starts the series, so that a finding repeats. */
static uint32_t below(uint64_t *state, size_t end) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((*state >> 33) % end);
}

static hdrcodec_region any_region(uint64_t *state, const hdrcodec_channel *channel) {
    const uint32_t x = below(state, channel->width), y = below(state, channel->height);
    const uint32_t width = 1 + below(state, channel->width - x), height = 1 + below(state, channel->height - y);
    return (hdrcodec_region){x, y, width < 64 ? width : 64, height < 64 ? height : 64};
}

/* A region of up to four channels, as pixels with or without gaps, must be that of the `whole`, if there is one. */
static void check_region(const hdrcodec_file *file, const uint8_t *whole, uint64_t *state) {
    const hdrcodec_info *info = hdrcodec_describe(file);
    const size_t index = below(state, info->part_count);
    const hdrcodec_part *part = &info->parts[index];
    const size_t first = below(state, 2) ? 0 : below(state, part->channel_count), gap = below(state, 4) / 2;
    const hdrcodec_channel *channels = part->channels + first;
    const hdrcodec_region region = any_region(state, channels);
    size_t count = 0, across = gap;
    while (count < 4 && first + count < part->channel_count && channels[count].width == channels->width &&
           channels[count].height == channels->height)
        across += channels[count++].sample_size;
    const size_t down = across * region.width + 3 * gap, size = down * region.height;
    uint8_t *found = memset(malloc(size), UNTOUCHED, size), *expected = memset(malloc(size), UNTOUCHED, size);
    hdrcodec_output outputs[4];
    for (size_t i = 0, offset = 0; i < count; offset += channels[i++].sample_size)
        outputs[i] = (hdrcodec_output){first + i, found + offset, size - offset, across, down};
    hdrcodec_message message;
    const hdrcodec_result result = hdrcodec_decode(file, index, &region, outputs, count, &message);
    check_message(result, &message);
    for (const hdrcodec_part *it = info->parts; whole && it <= part; it++)
        for (size_t i = 0; i < (it < part ? it->channel_count : first); i++) whole += size_of(&it->channels[i]);
    for (size_t i = 0, offset = 0; whole && i < count; whole += size_of(&channels[i]), i++) {
        const size_t item = channels[i].sample_size;
        for (size_t y = 0; y < region.height; y++)
            for (size_t x = 0; x < region.width; x++)
                memcpy(expected + y * down + x * across + offset,
                       whole + ((region.y + y) * channels->width + region.x + x) * item, item);
        offset += item;
    }
    CHECK(!whole || result == HDRCODEC_PAST_LIMIT || result == HDRCODEC_READ_FAILED ||
          (!result && !memcmp(found, expected, size)));
    free(found), free(expected);
}

/* The caller frees what `call` gave, which is NULL if it failed. */
static uint8_t *filled_by(hdrcodec_result (*call)(const hdrcodec_file *, void *, size_t, hdrcodec_message *),
                          const hdrcodec_file *file, uint64_t size) {
    if (size > MOST_BYTES) return NULL;
    hdrcodec_message message;
    uint8_t *bytes = malloc(size);
    const hdrcodec_result result = call(file, bytes, size, &message);
    check_message(result, &message);
    return result ? free(bytes), NULL : bytes;
}

/* A file whose reads fail after a while. */
struct failing_file {
    const uint8_t *data;
    size_t size, reads_left;
};

static bool read_at(void *user, uint64_t offset, void *buffer, size_t count) {
    struct failing_file *input = user;
    CHECK(offset <= input->size && count <= input->size - offset);
    if (!input->reads_left) return false;
    input->reads_left--;
    memcpy(buffer, input->data + offset, count);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint64_t state = 0;
    for (size_t i = 0; i < size; i++) state = state * 31 + data[i];
    const size_t limit = below(&state, 8) ? MEMORY_LIMIT : below(&state, (size_t)MEMORY_LIMIT >> below(&state, 14));
    hdrcodec_file *file;
    hdrcodec_message message;
    struct failing_file input = {data, size, below(&state, 8) ? SIZE_MAX : below(&state, 32)};
    const hdrcodec_io io = {read_at, &input, size};
    const hdrcodec_result result = below(&state, 2) ? hdrcodec_open(data, size, limit, &file, &message)
                                                    : hdrcodec_open_io(&io, limit, &file, &message);
    check_message(result, &message);
    CHECK(!result == (file != NULL));
    if (!file) return 0;
    const hdrcodec_info *info = hdrcodec_describe(file);
    check_info(info);
    uint8_t *whole = filled_by(hdrcodec_decode_all, file, info->sample_bytes);
    check_region(file, whole, &state);
    if (info->source) free(filled_by(hdrcodec_restore, file, info->source->size));
    free(whole);
    hdrcodec_close(file);
    return 0;
}

#include "reader_mutator.h"
