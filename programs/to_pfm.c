/* Writes the colour of a file's first part, or else its first channel, as a PFM:  to_pfm IN.jpg OUT.pfm */
#include <hdrcodec.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const size_t LIMIT = (size_t)1 << 30; /* for the library, and for each channel */

static void need(bool condition, const char *path, const char *cause) {
    if (!condition) fprintf(stderr, "%s: %s\n", path, cause), exit(EXIT_FAILURE);
}

static float from_half(int bits) {
    const int exponent = bits >> 10 & 31, fraction = bits & 1023;
    const float finite = exponent ? ldexpf(1024.0f + (float)fraction, exponent - 25) : ldexpf((float)fraction, -24);
    return copysignf(exponent < 31 ? finite : fraction ? NAN : INFINITY, bits >> 15 ? -1.0f : 1.0f);
}

static float value_at(const void *samples, hdrcodec_type type, size_t at) {
    switch (type) {
        case HDRCODEC_UINT8: return ((const uint8_t *)samples)[at];
        case HDRCODEC_UINT16: return ((const uint16_t *)samples)[at];
        case HDRCODEC_UINT32: return (float)((const uint32_t *)samples)[at];
        case HDRCODEC_INT8: return ((const int8_t *)samples)[at];
        case HDRCODEC_INT16: return ((const int16_t *)samples)[at];
        case HDRCODEC_INT32: return (float)((const int32_t *)samples)[at];
        case HDRCODEC_FLOAT16: return from_half(((const uint16_t *)samples)[at]);
        case HDRCODEC_FLOAT32: return ((const float *)samples)[at];
        default: return (float)((const double *)samples)[at];
    }
}

/* Returns how many channels it chose: R, G, B and E for Radiance, R, G and B, or the first. */
static size_t choose(const hdrcodec_part *part, hdrcodec_output outputs[4]) {
    size_t found = 0;
    for (size_t i = 0; i < part->channel_count; i++)
        for (size_t colour = 0; colour < 4; colour++) {
            const hdrcodec_text name = part->channels[i].name;
            if (part->rgbe ? i == colour : colour < 3 && name.size == 1 && name.data[0] == "RGB"[colour])
                outputs[colour].channel = i, found++;
        }
    return found >= 3 ? found : (outputs[0].channel = 0, 1);
}

int main(int count, char **paths) {
    need(count == 3, "usage", "to_pfm IN.jpg OUT.pfm");
    FILE *stream = fopen(paths[1], "rb");
    const long size = stream && !fseek(stream, 0, SEEK_END) ? ftell(stream) : -1;
    void *data = size >= 0 && (size_t)size < 2 * LIMIT && !fseek(stream, 0, SEEK_SET) ? malloc((size_t)size + 1) : NULL;
    need(data && fread(data, 1, (size_t)size, stream) == (size_t)size && !fclose(stream), paths[1], "cannot be read");

    hdrcodec_file *file;
    hdrcodec_message message;
    need(hdrcodec_open(data, (size_t)size, LIMIT, &file, &message) == HDRCODEC_OK, paths[1], message.text);
    const hdrcodec_part *part = &hdrcodec_describe(file)->parts[0];
    hdrcodec_output outputs[4] = {{.channel = 0}};
    const size_t channels = choose(part, outputs), colours = channels == 1 ? 1 : 3;
    const size_t width = part->channels[outputs[0].channel].width, height = part->channels[outputs[0].channel].height;
    for (size_t i = 0; i < channels; i++) {
        const size_t row_size = width * part->channels[outputs[i].channel].sample_size;
        outputs[i].samples = height <= LIMIT / row_size ? malloc(outputs[i].size = height * row_size) : NULL;
        need(outputs[i].samples, paths[1], "is too large");
    }
    need(hdrcodec_decode(file, 0, NULL, outputs, channels, &message) == HDRCODEC_OK, paths[1], message.text);

    const uint16_t one = 1; /* The scale's sign gives the byte order, and rows go upwards. */
    const bool is_new = (stream = fopen(paths[2], "rb")) == NULL || fclose(stream);
    need((stream = fopen(paths[2], "wb")) != NULL, paths[2], "cannot be written");
    fprintf(stream, "P%c\n%zu %zu\n%.1f\n", colours == 3 ? 'F' : 'f', width, height, *(const char *)&one ? -1.0 : 1.0);
    for (size_t y = height; y--;)
        for (size_t at = y * width; at < (y + 1) * width; at++)
            for (size_t i = 0; i < colours; i++) {
                float value = value_at(outputs[i].samples, part->channels[outputs[i].channel].type, at);
                const int exponent = part->rgbe ? ((const uint8_t *)outputs[3].samples)[at] : 0;
                if (part->rgbe) value = exponent ? ldexpf(value, exponent - 136) : 0;
                fwrite(&value, sizeof value, 1, stream);
            }
    const bool is_whole = !ferror(stream), is_written = !fclose(stream) && is_whole;
    if (!is_written && is_new) remove(paths[2]);
    need(is_written, paths[2], "cannot be written in full");
    for (size_t i = 0; i < channels; i++) free(outputs[i].samples);
    hdrcodec_close(file);
    free(data);
    return 0;
}
