// Prints what hdrcodec_describe says of the file on standard input.
#include <hdrcodec.h>
#include <stdio.h>

int main() {
    static char data[1 << 20];
    hdrcodec_file *file = nullptr;
    if (const int result = hdrcodec_open(data, fread(data, 1, sizeof data, stdin), 1 << 20, &file, nullptr))
        return printf("result %d\n", result), 0;
    const hdrcodec_info &info = *hdrcodec_describe(file);
    printf("%ux%u\n", info.width, info.height);
    for (const hdrcodec_part *part = info.parts; part < info.parts + info.part_count; part++)
        for (const hdrcodec_channel *it = part->channels; it < part->channels + part->channel_count; it++)
            printf("%s %s %d %ux%u\n", part->name.data, it->name.data, it->type, it->width, it->height);
    for (const hdrcodec_entry *it = info.entries; it < info.entries + info.entry_count; it++)
        printf("%zu %s=%s\n", it->part, it->key.data, it->value.data);
    hdrcodec_close(file);
}
