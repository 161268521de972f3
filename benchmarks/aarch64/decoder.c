/* decoder SIZE VECTOR: decodes a file of that size from stdin, with the vector or the portable kernels, to stdout. */
#include <stdio.h>
#include <stdlib.h>

#include "reader/reader.h"

int main(int count, char **arguments) {
    if (count != 3) return 2;
    const size_t size = strtoul(arguments[1], NULL, 10);
    uint8_t *data = malloc(size);
    if (!data || fread(data, 1, size, stdin) != size) return 2;
    struct context context = {hdr_kernels(atoi(arguments[2])), .memory.budget = SIZE_MAX};
    const hdrcodec_file *file = hdr_open(&context, (struct input){{.size = size}, data}, UINT32_MAX);
    context.memory.budget = SIZE_MAX;
    uint8_t *samples = file ? hdr_allocate(&context, file->info.sample_bytes, 1) : NULL;
    if (!samples || !hdr_decode_all(&context, file, samples)) return fprintf(stderr, "%s\n", context.message), 1;
    return fwrite(samples, 1, file->info.sample_bytes, stdout) != file->info.sample_bytes;
}
