/* Checks the public functions on valid files, under AddressSanitizer:  calls CHECK FILE... */
#include <hdrcodec.h>
#include <pthread.h>
#include <sanitizer/allocator_interface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s: line %d: not true: %s\n", path, __LINE__, #condition), exit(1)))

enum { PLENTY = 1 << 28, UNTOUCHED = 0xA5, THREADS = 4 };

static const char *path;
static uint8_t data[1 << 20], *whole;
static size_t size, peak;
static hdrcodec_file *file;
static const hdrcodec_info *info;

static size_t size_of(const hdrcodec_channel *it) { return (size_t)it->width * it->height * it->sample_size; }

/* The channels from `first` on that have its size, as pixels in reverse order, with `gap` bytes around each. */
static void check_region(size_t part, size_t first, const uint8_t *samples, hdrcodec_region region, size_t gap) {
    const hdrcodec_channel *channels = info->parts[part].channels + first;
    size_t count = 0, across = gap;
    while (count < 4 && first + count < info->parts[part].channel_count && channels[count].width == channels->width &&
           channels[count].height == channels->height)
        across += channels[count++].sample_size;
    const size_t down = (across + gap) * region.width, room = down * (region.height - 1) + across * region.width;
    uint8_t *found = memset(malloc(room), UNTOUCHED, room), *expected = memset(malloc(room), UNTOUCHED, room);
    hdrcodec_output outputs[4];
    for (size_t i = 0, offset = across; i < count; samples += size_of(&channels[i++])) {
        const size_t item = channels[i].sample_size;
        offset -= item;
        outputs[i] = (hdrcodec_output){first + i, found + offset, room - offset, across, gap ? down : 0};
        for (size_t y = 0; y < region.height; y++)
            for (size_t x = 0; x < region.width; x++)
                memcpy(expected + y * down + x * across + offset,
                       samples + ((region.y + y) * channels->width + region.x + x) * item, item);
    }
    CHECK(!hdrcodec_decode(file, part, &region, outputs, count, NULL) && !memcmp(found, expected, room));
    free(found), free(expected);
}

static void *regions(void *unused) {
    const uint8_t *samples = whole;
    for (size_t part = 0; part < info->part_count; part++)
        for (size_t i = 0; i < info->parts[part].channel_count; samples += size_of(&info->parts[part].channels[i++])) {
            const uint32_t width = info->parts[part].channels[i].width, height = info->parts[part].channels[i].height;
            const hdrcodec_region middle = {width / 3, height / 3, (width + 1) / 2, (height + 1) / 2};
            check_region(part, i, samples, i % 2 ? (hdrcodec_region){width - 1, height - 1, 1, 1} : middle, i % 4);
        }
    return unused;
}

static void threads(void) {
    pthread_t running[THREADS];
    for (int i = 0; i < THREADS; i++) CHECK(!pthread_create(&running[i], NULL, regions, NULL));
    for (int i = 0; i < THREADS; i++) CHECK(!pthread_join(running[i], NULL));
}

static void on_malloc(const volatile void *memory, size_t bytes) {
    const size_t now = __sanitizer_get_current_allocated_bytes();
    (void)memory, (void)bytes, peak = now > peak ? now : peak;
}

static void on_free(const volatile void *memory) { (void)memory; }

/* Under each limit, the work stays within it, and either succeeds or blames it. */
static void limits(void) {
    const size_t room = info->source ? info->source->size : info->sample_bytes;
    uint8_t *bytes = malloc(room);
    hdrcodec_result result = HDRCODEC_PAST_LIMIT;
    for (size_t limit = 0; result; limit += limit / 2 + 100) {
        const size_t before = peak = __sanitizer_get_current_allocated_bytes();
        hdrcodec_file *limited;
        result = hdrcodec_open(data, size, limit, &limited, NULL);
        if (!result) result = (info->source ? hdrcodec_restore : hdrcodec_decode_all)(limited, bytes, room, NULL);
        hdrcodec_close(limited);
        CHECK(peak - before <= limit && __sanitizer_get_current_allocated_bytes() == before);
        CHECK(result ? result == HDRCODEC_PAST_LIMIT && limit < PLENTY : peak > before);
    }
    CHECK(info->source || !memcmp(bytes, whole, room));
    free(bytes);
}

static bool refuses(size_t part, const hdrcodec_region *region, const hdrcodec_output *outputs, size_t count) {
    hdrcodec_message message = {""};
    return hdrcodec_decode(file, part, region, outputs, count, &message) == HDRCODEC_BAD_ARGUMENT && message.text[0];
}

/* The file has no source, and its first part has two channels of different sizes. */
static void arguments(void) {
    const uint32_t width = info->parts->channels->width, height = info->parts->channels->height;
    const size_t room = size_of(info->parts->channels);
    const hdrcodec_output good = {0, whole, room, 0, 0}, other = {1, whole, room, 0, 0};
    const hdrcodec_output outputs[] = {{2, whole, room, 0, 0},           {0, NULL, room, 0, 0},
                                       {0, whole, room - 1, 0, 0},       {0, whole, room, SIZE_MAX, 0},
                                       {0, whole, room, 0, SIZE_MAX},    {0, whole, room, 0, SIZE_MAX / 2},
                                       {0, whole, room, SIZE_MAX / 2, 1}};
    const hdrcodec_region boxes[] = {{0, 0, 0, 1},     {0, 0, 1, 0},      {width, 0, 1, 1},     {0, height, 1, 1},
                                     {1, 0, width, 1}, {0, 1, 1, height}, {1, 1, UINT32_MAX, 1}};
    for (size_t i = 0; i < sizeof outputs / sizeof *outputs; i++) CHECK(refuses(0, NULL, &outputs[i], 1));
    for (size_t i = 0; i < sizeof boxes / sizeof *boxes; i++) CHECK(refuses(0, &boxes[i], &good, 1));
    CHECK(!hdrcodec_decode(file, 0, NULL, &good, 1, NULL) && refuses(info->part_count, NULL, &good, 1));
    CHECK(refuses(0, NULL, NULL, 1) && refuses(0, NULL, &good, 0));
    CHECK(refuses(0, NULL, (hdrcodec_output[]){good, good}, 2));
    CHECK(refuses(0, NULL, (hdrcodec_output[]){good, other}, 2));
    CHECK(hdrcodec_decode_all(file, whole, info->sample_bytes - 1, NULL) == HDRCODEC_BAD_ARGUMENT);
    CHECK(hdrcodec_decode_all(file, NULL, info->sample_bytes, NULL) == HDRCODEC_BAD_ARGUMENT);
    CHECK(hdrcodec_restore(file, whole, room, NULL) == HDRCODEC_UNSUPPORTED);
    CHECK(hdrcodec_decode(NULL, 0, NULL, &good, 1, NULL) == HDRCODEC_BAD_ARGUMENT && !hdrcodec_describe(NULL));
    CHECK(hdrcodec_decode_all(NULL, whole, room, NULL) == HDRCODEC_BAD_ARGUMENT);
    CHECK(hdrcodec_restore(NULL, whole, room, NULL) == HDRCODEC_BAD_ARGUMENT);
    hdrcodec_file *none = file;
    CHECK(hdrcodec_open(NULL, 1, PLENTY, &none, NULL) == HDRCODEC_BAD_ARGUMENT && !none);
    CHECK(hdrcodec_open(NULL, 0, PLENTY, &none, NULL) == HDRCODEC_UNSUPPORTED);
    CHECK(hdrcodec_open(data, size - 9, PLENTY, &none, NULL) == HDRCODEC_DAMAGED);
    CHECK(hdrcodec_open(data, size, PLENTY, NULL, NULL) == HDRCODEC_BAD_ARGUMENT);
}

struct reading {
    size_t bytes, calls_left;
};

static bool read_at(void *user, uint64_t offset, void *buffer, size_t count) {
    struct reading *reading = user;
    CHECK(offset + count <= size);
    if (!reading->calls_left) return false;
    reading->calls_left--, reading->bytes += count;
    memcpy(buffer, data + offset, count);
    return true;
}

/* Through a callback the file gives the same regions for a part of its bytes, and each failed read is reported. */
static void callback(void) {
    struct reading reading = {0, SIZE_MAX};
    const hdrcodec_io io = {read_at, &reading, size};
    hdrcodec_file *in_memory = file;
    CHECK(!hdrcodec_open_io(&io, PLENTY, &file, NULL) && reading.bytes < 20000);
    check_region(0, 0, whole, (hdrcodec_region){3, 200, 20, 20}, 0);
    CHECK(reading.bytes < size / 2);
    regions(NULL);
    hdrcodec_close(file);
    uint8_t *samples = malloc(info->sample_bytes);
    hdrcodec_result result = HDRCODEC_READ_FAILED;
    for (size_t calls = 0; result; calls++) {
        reading.calls_left = calls;
        result = hdrcodec_open_io(&io, PLENTY, &file, NULL);
        if (!result) result = hdrcodec_decode_all(file, samples, info->sample_bytes, NULL);
        hdrcodec_close(file);
        CHECK(result ? result == HDRCODEC_READ_FAILED : !memcmp(samples, whole, info->sample_bytes));
    }
    CHECK(hdrcodec_open_io(NULL, PLENTY, &file, NULL) == HDRCODEC_BAD_ARGUMENT && !file);
    free(samples), file = in_memory;
}

/* Writes the source to standard output. */
static void restore(void) {
    const size_t room = info->source->size;
    uint8_t *bytes = malloc(room);
    CHECK(hdrcodec_restore(file, bytes, room - 1, NULL) == HDRCODEC_BAD_ARGUMENT);
    CHECK(!hdrcodec_restore(file, bytes, room, NULL) && fwrite(bytes, 1, room, stdout) == room);
    free(bytes);
}

int main(int count, char **words) {
    if (!strcmp(words[1], "limits")) __sanitizer_install_malloc_and_free_hooks(on_malloc, on_free);
    for (int i = 2; i < count; i++) {
        FILE *stream = fopen(path = words[i], "rb");
        CHECK(stream && (size = fread(data, 1, sizeof data, stream)) < sizeof data && !fclose(stream));
        CHECK(!hdrcodec_open(data, size, PLENTY, &file, NULL));
        info = hdrcodec_describe(file), whole = malloc(info->sample_bytes);
        const bool is_carried = info->source && info->source->is_carried;
        CHECK(hdrcodec_decode_all(file, whole, info->sample_bytes, NULL) == (is_carried ? HDRCODEC_UNSUPPORTED : 0));
        if (!strcmp(words[1], "regions")) is_carried ? NULL : regions(NULL);
        else if (!strcmp(words[1], "threads")) threads();
        else if (!strcmp(words[1], "callback")) callback();
        else if (!strcmp(words[1], "limits")) limits();
        else if (!strcmp(words[1], "arguments")) arguments();
        else CHECK(!strcmp(words[1], "restore")), restore();
        hdrcodec_close(file), free(whole);
    }
    return count < 3;
}
