/* Writes a file's canonical bytes, as the conformance suite's run.py expects:  to_canonical IN.jpg OUT.raw */
#include <hdrcodec.h>
#include <stdio.h>
#include <stdlib.h>

static const size_t LIMIT = (size_t)1 << 30;

struct buffer {
    uint8_t *bytes;
    size_t size;
};

static bool allocate(struct buffer *buffer, uint64_t size) {
    free(buffer->bytes);
    *buffer = (struct buffer){size <= LIMIT ? malloc(size ? (size_t)size : 1) : NULL, (size_t)size};
    return buffer->bytes;
}

static bool load(const char *path, struct buffer *buffer) {
    FILE *stream = fopen(path, "rb");
    const long size = stream && !fseek(stream, 0, SEEK_END) ? ftell(stream) : -1;
    const bool is_read = size >= 0 && !fseek(stream, 0, SEEK_SET) && allocate(buffer, (uint64_t)size) &&
                         fread(buffer->bytes, 1, buffer->size, stream) == buffer->size;
    return stream && !fclose(stream) && is_read;
}

static bool save(const char *path, struct buffer buffer) {
    FILE *earlier = fopen(path, "rb");
    const bool is_new = !earlier || fclose(earlier);
    FILE *stream = fopen(path, "wb");
    const bool is_whole = stream && fwrite(buffer.bytes, 1, buffer.size, stream) == buffer.size;
    if (stream && !fclose(stream) && is_whole) return true;
    if (is_new) remove(path);
    return false;
}

static void make_little_endian(const hdrcodec_info *info, uint8_t *sample) {
    const uint16_t one = 1;
    if (*(const uint8_t *)&one) return;
    for (const hdrcodec_part *part = info->parts; part < info->parts + info->part_count; part++)
        for (const hdrcodec_channel *it = part->channels; it < part->channels + part->channel_count; it++)
            for (size_t left = (size_t)it->width * it->height; left; left--, sample += it->sample_size)
                for (size_t low = 0, high = it->sample_size - 1; low < high; low++, high--) {
                    const uint8_t byte = sample[low];
                    sample[low] = sample[high], sample[high] = byte;
                }
}

/* Returns what is wrong, or NULL. A source that is rebuilt is only checked. */
static const char *decode(const hdrcodec_file *file, struct buffer *output, hdrcodec_message *message) {
    const hdrcodec_info *info = hdrcodec_describe(file);
    if (info->source) {
        if (!allocate(output, info->source->size)) return "its source is too large";
        if (hdrcodec_restore(file, output->bytes, output->size, message)) return message->text;
        if (info->source->is_carried) return NULL;
    }
    if (!allocate(output, info->sample_bytes)) return "its picture is too large";
    if (hdrcodec_decode_all(file, output->bytes, output->size, message)) return message->text;
    make_little_endian(info, output->bytes);
    return NULL;
}

int main(int count, char **paths) {
    if (count != 3) return fputs("usage: to_canonical IN.jpg OUT.raw\n", stderr), 2;
    struct buffer input = {NULL, 0}, output = {NULL, 0};
    hdrcodec_file *file = NULL;
    hdrcodec_message message;
    const char *fault = load(paths[1], &input) ? NULL : "cannot be read";
    if (!fault && hdrcodec_open(input.bytes, input.size, LIMIT, &file, &message)) fault = message.text;
    if (!fault) fault = decode(file, &output, &message);
    if (!fault && !save(paths[2], output)) fault = "the output cannot be written";
    if (fault) fprintf(stderr, "%s: %s\n", paths[1], fault);
    hdrcodec_close(file);
    free(input.bytes);
    free(output.bytes);
    return fault != NULL;
}
