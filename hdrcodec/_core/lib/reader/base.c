/* The decoded base, and its turn towards the samples: sections 4.3 and 4.4 of the specification. */
#include "reader.h"

enum { CELLS = THUMBNAIL_SIDE * THUMBNAIL_SIDE, CELL_SAMPLES = 16, LIKENESS = 8 };

static bool is_transposed(const hdrcodec_file *file) { return file->info.orientation > 4; }

/* A file in memory is decoded where it lies. */
static struct jpeg_job read_picture(struct context *context, const hdrcodec_file *file) {
    const struct places *places = &file->places;
    struct jpeg_job job = {.width = (int)file->info.width, .height = (int)file->info.height,
                           .components = file->base_components};
    if (!file->input.memory) {
        job.file = hdr_join_picture(context, &file->input, places);
        if (is_fine(context))
            expect(context, hdr_has_only_scans(places, job.file), DAMAGED, "the JPEG structure is damaged");
        return job;
    }
    job.file = (struct bytes){file->input.memory, (size_t)places->end};
    job.end = places->is_indexed ? (size_t)places->shares->position - OPENING_SIZE : 0;
    return job;
}

bool hdr_prepare_base(struct context *context, const hdrcodec_file *file, struct base *base) {
    struct jpeg_job job = read_picture(context, file);
    struct jpeg_survey survey;
    if (!is_fine(context) || !hdr_survey_jpeg(context, &job, &survey) ||
        !expect(context, !job.end || survey.stops_at_end, DAMAGED, "the JPEG structure is damaged"))
        return false;
    const size_t pitch = (size_t)job.width * (size_t)job.components;
    if (file->info.orientation != 1) base->origin = base->first = 0, base->end = job.height;
    base->end = smaller(base->end, job.height);
    if (!(base->pixels = hdr_allocate(context, (size_t)(base->end - base->origin), pitch))) return false;
    job.first_row = base->first, job.end_row = base->end;
    job.pixels = base->pixels + (size_t)(base->first - base->origin) * pitch;
    base->bands = hdr_cut_into_bands(context, &job, survey);
    return is_fine(context);
}

/* The mean level in each cell, from a grid of samples, as the note's thumbnail was made. */
static void make_thumbnail(const hdrcodec_file *file, const uint8_t *pixels, int cells[CELLS]) {
    const size_t last = THUMBNAIL_SIDE * CELL_SAMPLES - 1, components = (size_t)file->base_components;
    memset(cells, 0, CELLS * sizeof *cells);
    for (size_t row = 0; row <= last; row++)
        for (size_t column = 0; column <= last; column++) {
            const size_t y = (row * (file->info.height - 1) + last / 2) / last,
                         x = (column * (file->info.width - 1) + last / 2) / last;
            for (size_t i = 0; i < components; i++)
                cells[row / CELL_SAMPLES * THUMBNAIL_SIDE + column / CELL_SAMPLES] +=
                    pixels[(y * file->info.width + x) * components + i];
        }
    for (int i = 0; i < CELLS; i++) cells[i] /= CELL_SAMPLES * CELL_SAMPLES * (int)components;
}

/* Whether the picture is much more like its thumbnail once that is rotated or mirrored. */
static bool looks_turned(const hdrcodec_file *file, const uint8_t *pixels) {
    if (!file->note.thumbnail.size) return false;
    int cells[CELLS], differences[8] = {0}, least = 255;
    make_thumbnail(file, pixels, cells);
    for (int turn = 0; turn < 8; turn++) {
        for (int i = 0; i < CELLS; i++) {
            const int y = i / THUMBNAIL_SIDE ^ (turn & 1 ? THUMBNAIL_SIDE - 1 : 0),
                      x = i % THUMBNAIL_SIDE ^ (turn & 2 ? THUMBNAIL_SIDE - 1 : 0),
                      then = file->note.thumbnail.start[turn & 4 ? x * THUMBNAIL_SIDE + y : y * THUMBNAIL_SIDE + x];
            differences[turn] = larger(differences[turn], larger(then - cells[i], cells[i] - then));
        }
        if (turn) least = smaller(least, differences[turn]);
    }
    return least <= LIKENESS && 2 * least + 4 < differences[0];
}

bool hdr_check_base(struct context *context, const hdrcodec_file *file, const struct base *base) {
    if (is_fine(context) && base->end - base->first == (int)file->info.height &&
        !CHECKS_OUT(hdr_join_bands(&base->bands) == file->base_checksum))
        hdr_fail(context, DAMAGED,
                 looks_turned(file, base->pixels) ? "the JPEG was rotated or mirrored after encoding"
                                                  : "the JPEG picture was re-saved by an editor or is damaged",
                 EDITED);
    return is_fine(context);
}

bool hdr_verify_base(struct context *context, const hdrcodec_file *file) {
    const struct memory earlier = context->memory;
    struct base base = {.end = MAX_SIDE};
    if (hdr_prepare_base(context, file, &base))
        hdr_run_tasks(context, (struct tasks){hdr_decode_band, &base.bands, base.bands.count, false});
    hdr_check_base(context, file, &base);
    hdr_release(context, earlier);
    return is_fine(context);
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
