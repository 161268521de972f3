/* The coders of bitstream-spec/recipes.md. Each predicts the choices that a file's writer made. Recording notes
 * where a stream chose otherwise, and replaying those corrections writes the stream again. */
#ifndef HDR_RECIPES_H
#define HDR_RECIPES_H

#include "common/fields.h"

enum coder { CODER_ZLIB = 1, CODER_LZW, CODER_RUNS, CODER_PIZ };
enum { SETTING_COUNT = 8 };

/* Grows on the heap as it is written, up to `limit`. One that starts with that much room is never moved. */
struct buffer {
    uint8_t *data;
    size_t size, room, limit;
};

void hdr_recipe_free(struct buffer *buffer);

struct packing {
    int coder;
    uint32_t settings[SETTING_COUNT];
    struct bytes plain;
    struct memory memory; /* for the coder's tables, which it gives back */
};

/* Find the corrections with which the plain bytes become the first `*used` bytes of `stream`. DAMAGED if there are
 * none within the buffer's limit. To try settings cheaply, deflate stops after `reach` plain bytes. */
enum outcome hdr_recipe_record(const struct packing *packing, struct bytes stream, size_t reach,
                           struct buffer *corrections, size_t *used);

/* Write the stream. DAMAGED if the settings or corrections are invalid, or the stream passes the buffer's limit. */
enum outcome hdr_recipe_replay(const struct packing *packing, struct bytes corrections, struct buffer *stream);

#endif
