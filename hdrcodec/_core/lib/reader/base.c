/* The decoded base, and its turn towards the samples: sections 4.3 and 4.4 of the specification. */
#include "reader.h"

static bool is_transposed(const hdrcodec_file *file) { return file->info.orientation > 4; }

bool hdr_decode_base(struct context *context, const hdrcodec_file *file, int origin, int first, int end,
                     struct base *base) {
    const int width = (int)file->info.width, height = (int)file->info.height;
    const size_t pitch = (size_t)width * (size_t)file->base_components;
    if (file->info.orientation != 1) origin = first = 0, end = height;
    *base = (struct base){hdr_allocate(context, (size_t)(end - origin), pitch), origin};
    if (!base->pixels) return false;
    struct jpeg_job job = {file->jpeg, width, height, file->base_components, first, end,
                           .pixels = base->pixels + (size_t)(first - origin) * pitch};
    if (!hdr_decode_jpeg(context, &job) && context->outcome == DAMAGED) {
        const struct context cause = *context;
        context->outcome = FINE;
        return hdr_fail(context, DAMAGED, "the JPEG picture is damaged: ", cause.message);
    }
    if (end - first == height && !CHECKS_OUT(job.checksum == file->base_checksum))
        hdr_fail(context, DAMAGED, "the JPEG picture was edited or is damaged", EDITED);
    return is_fine(context);
}

bool hdr_decode_whole_base(struct context *context, const hdrcodec_file *file, struct base *base) {
    return hdr_decode_base(context, file, 0, 0, (int)file->info.height, base);
}

bool hdr_base_fits(const hdrcodec_file *file, const struct group *group) {
    const int width = (int)file->info.width, height = (int)file->info.height;
    return is_transposed(file) ? group->width == height && group->height == width
                               : group->width == width && group->height == height;
}

struct view hdr_base_from(const hdrcodec_file *file, const struct base *base, int x, int y) {
    const uint32_t turn = file->info.orientation;
    ptrdiff_t across = file->base_components, down = across * (ptrdiff_t)file->info.width, start = 0;
    if (turn == 2 || turn == 3 || turn == 6 || turn == 7)
        start += across * (ptrdiff_t)(file->info.width - 1), across = -across;
    if (turn == 3 || turn == 4 || turn == 7 || turn == 8)
        start += down * (ptrdiff_t)(file->info.height - 1), down = -down;
    const ptrdiff_t row_stride = is_transposed(file) ? across : down,
                    column_stride = is_transposed(file) ? down : across;
    return (struct view){base->pixels + (start + (y - base->origin) * row_stride + x * column_stride), row_stride,
                         column_stride};
}
