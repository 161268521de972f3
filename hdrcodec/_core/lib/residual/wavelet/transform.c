/* Between a strip's levels and its bands, in both directions: sections 3 to 5 of wavelet.md.
 * wavelet.h describes each function. */
#include "kernels.h"

enum { LIFTING_STEPS = 4 };
enum { CREASE_ON_LOW = 5, CREASE_ON_HIGH = 18, CREASE_BEFORE_HIGH = -4 }; /* in 64ths, by where the edge falls */

/* The CDF 9/7 wavelet in 1024ths, rounded so that a flat area has no detail. The even steps change the high half. */
static const int32_t lifting_weights[LIFTING_STEPS] = {-1620, -55, 899, 457};

struct pyramid hdr_pyramid(int rows, int width) {
    struct pyramid shape = {width, rows, .size = 0};
    for (int low = FINEST_LOW_BAND; low >= 0; low -= 4) {
        for (int i = 0; i < 4; i++)
            shape.bands[low + i] = (struct band){(width + 1 - i % 2) / 2, (rows + 1 - i / 2) / 2,
                                                 .pitch = padded_width((width + 1) / 2) + ROW_MARGIN};
        width = shape.bands[low].width, rows = shape.bands[low].height;
    }
    for (int i = 0; i < BANDS; i++) {
        shape.bands[i].start = shape.size + ROW_MARGIN;
        shape.size += (size_t)shape.bands[i].pitch * (size_t)shape.bands[i].height + ROW_MARGIN;
        if (i == FINEST_LOW_BAND) shape.guide_size = shape.size;
    }
    return shape;
}

bool hdr_allocate_rows(struct context *context, int width, uint32_t *rows[COLOURS]) {
    const size_t pitch = (size_t)padded_width(width) + ROW_MARGIN;
    uint32_t *all = hdr_allocate(context, COLOURS * pitch, sizeof *all);
    if (all) memset(all, 0, COLOURS * pitch * sizeof *all);
    for (size_t i = 0; i < COLOURS; i++) rows[i] = all ? all + i * pitch : NULL;
    return all;
}

/* One lifting step along a row, whose halves lie in the band `low` and the next. The margins repeat the ends. */
static void lift_across(const struct kernels *kernels, const struct band *low, uint32_t *coefficients, int y, int step,
                        int sign) {
    uint32_t *even = coefficients + row_at(low, y), *odd = coefficients + row_at(low + 1, y);
    const int evens = low->width, odds = low[1].width, weight = sign * lifting_weights[step];
    if (!odds) return;
    if (step % 2) {
        odd[-1] = odd[0], odd[odds] = odd[odds - 1];
        kernels->wavelet.lift(even, odd - 1, odd, evens, weight);
    } else {
        even[evens] = even[evens - 1];
        kernels->wavelet.lift(odd, even, even + 1, odds, weight);
    }
}

/* One lifting step down the four bands from `low` on, for their row `y` if there is one. */
static void lift_down(const struct kernels *kernels, const struct band *low, uint32_t *coefficients, int y, int step,
                      int sign) {
    const struct band *changed = step % 2 ? low : low + 2, *other = step % 2 ? low + 2 : low;
    if (y < 0 || y >= changed->height || !other->height) return;
    const int first = y - step % 2, before = larger(first, 0), after = smaller(first + 1, other->height - 1);
    for (int i = 0; i < 2; i++)
        kernels->wavelet.lift(coefficients + row_at(changed + i, y), coefficients + row_at(other + i, before),
                              coefficients + row_at(other + i, after), changed[i].width, sign * lifting_weights[step]);
}

/* Mirrored at an edge, a slope becomes a crease. Quantising that away would leave a seam, so the detail that it gives
 * is predicted from the slope in the low band: detail `at` from the low band's `to` less the one before. */
struct crease {
    int at, to, weight;
};

static int find_creases(int lows, int highs, struct crease creases[3]) {
    creases[0] = (struct crease){0, 1, CREASE_ON_LOW};
    creases[1] = (struct crease){highs - 1, lows - 1, lows > highs ? -CREASE_ON_LOW : CREASE_ON_HIGH};
    creases[2] = (struct crease){highs - 2, lows - 1, CREASE_BEFORE_HIGH};
    return highs < 2 ? 0 : lows > highs ? 2 : 3;
}

static void add_slope(uint32_t *detail, const uint32_t *to, ptrdiff_t step, int weight) {
    *detail += (uint32_t)((int32_t)((*to - to[-step]) * (uint32_t)weight + 32) >> 6);
}

static void add_creases(const struct band *low, uint32_t *coefficients, int sign) {
    struct crease all[3];
    for (int i = 0, count = find_creases(low->width, low[1].width, all); i < count; i++)
        for (int y = 0; y < low->height; y++)
            add_slope(coefficients + row_at(low + 1, y) + all[i].at, coefficients + row_at(low, y) + all[i].to, 1,
                      sign * all[i].weight);
    for (int i = 0, count = find_creases(low->height, low[2].height, all); i < count; i++) {
        uint32_t *details = coefficients + row_at(low + 2, all[i].at), *to = coefficients + row_at(low, all[i].to);
        for (int x = 0, width = low->width, pitch = low->pitch, weight = sign * all[i].weight; x < width; x++)
            add_slope(details + x, to + x, pitch, weight);
    }
}

/* Each step down runs as soon as the rows that it needs are there, so they are still in the cache. */
void hdr_analyse_row(const struct kernels *kernels, const struct pyramid *shape, int low, uint32_t *coefficients,
                     const uint32_t *row, int y) {
    const struct band *bands = shape->bands + low, *half = bands + 2 * (y % 2);
    kernels->wavelet.unweave(row, half->width, coefficients + row_at(half, y / 2),
                             coefficients + row_at(half + 1, y / 2));
    for (int step = 0; step < LIFTING_STEPS; step++) lift_across(kernels, half, coefficients, y / 2, step, 1);
    const int end = y + 1 == bands->height + bands[2].height ? bands->height + 2 : y / 2 + 1;
    for (int newest = (y + 1) / 2; newest < end; newest++)
        for (int step = 0; step < LIFTING_STEPS; step++)
            lift_down(kernels, bands, coefficients, newest - 1 - step / 2, step, 1);
    if (end > bands->height) add_creases(bands, coefficients, -1);
}

void hdr_analyse(const struct kernels *kernels, const struct pyramid *shape, int low, uint32_t *coefficients) {
    for (; low > 0; low -= 4)
        for (int y = 0; y < shape->bands[low].height; y++)
            hdr_analyse_row(kernels, shape, low - 4, coefficients, coefficients + row_at(&shape->bands[low], y), y);
}

/* The inverse of hdr_analyse_row, for each `y` in turn. The steps down run ahead of the row that is given, and the
 * steps across change it in place, once no step down needs it any more. */
static void synthesise_row(const struct kernels *kernels, const struct pyramid *shape, int low, uint32_t *coefficients,
                           uint32_t *row, int y) {
    const struct band *bands = shape->bands + low, *half = bands + 2 * (y % 2);
    if (!y) add_creases(bands, coefficients, 1);
    for (int newest = y ? y / 2 + 2 : 0; y % 2 == 0 && newest <= y / 2 + 2; newest++)
        for (int step = LIFTING_STEPS - 1; step >= 0; step--)
            lift_down(kernels, bands, coefficients, newest - (LIFTING_STEPS - step) / 2, step, -1);
    for (int step = LIFTING_STEPS - 1; step >= 0; step--) lift_across(kernels, half, coefficients, y / 2, step, -1);
    kernels->wavelet.weave(coefficients + row_at(half, y / 2), coefficients + row_at(half + 1, y / 2), half->width,
                           row);
}

void hdr_add_prediction(const struct wavelet_strip *strip, const struct wavelet_model *model, int component, int band,
                        int y, uint32_t *const earlier[COLOURS], int sign) {
    const struct band_model *settings = model_of(model, component, band);
    const struct band *place = &strip->shape.bands[band];
    uint32_t *row = coefficient_row(strip, component, band, y);
    for (int i = 0; i < component; i++)
        if (settings->component_weights[i])
            strip->kernels->wavelet.add_weighted(row, earlier[i], place->width, sign * settings->component_weights[i],
                                                 0);
    for (int i = 0; strip->guides && band < FINEST_LOW_BAND && i < strip->components; i++)
        if (settings->guide_weights[i])
            strip->kernels->wavelet.add_weighted(
                row, strip->guides + (size_t)i * strip->shape.guide_size + row_at(place, y), place->width,
                sign * settings->guide_weights[i], 8 * model_of(model, i, band)->threshold);
}

static void restore_row(const struct wavelet_strip *strip, const struct wavelet_model *model, int band, int y) {
    const int width = strip->shape.bands[band].width;
    uint32_t *rows[COLOURS];
    for (int component = 0; component < strip->components; component++) {
        const struct band_model *settings = model_of(model, component, band);
        uint32_t *row = rows[component] = coefficient_row(strip, component, band, y);
        for (int x = 1; !band && x < width; x++) row[x] += row[x - 1];
        if (!settings->step_scale) memset(row, 0, (size_t)padded_width(width) * sizeof *row);
        else strip->kernels->wavelet.dequantise(row, width, step_of(model, settings), settings->offset);
    }
    for (int component = strip->components - 1; component >= 0; component--)
        hdr_add_prediction(strip, model, component, band, y, rows, 1);
}

void hdr_restore_bands(const struct wavelet_strip *strip, const struct wavelet_model *model) {
    for (int band = 0; band < BANDS; band++)
        for (int y = 0; y < strip->shape.bands[band].height; y++) {
            if (is_coded(band)) restore_row(strip, model, band, y);
            for (int i = 0; !is_coded(band) && i < strip->components; i++)
                synthesise_row(strip->kernels, &strip->shape, band - 4,
                               strip->coefficients + (size_t)i * strip->shape.size, coefficient_row(strip, i, band, y),
                               y);
        }
}

void hdr_restore_levels(const struct wavelet_strip *strip, int y, int last, uint32_t *const rows[COLOURS]) {
    const struct pyramid *shape = &strip->shape;
    for (int i = 0; i < strip->components; i++)
        synthesise_row(strip->kernels, shape, FINEST_LOW_BAND, strip->coefficients + (size_t)i * shape->size, rows[i],
                       y);
    strip->kernels->wavelet.to_levels(rows, strip->components, shape->width, last);
}

/* A row of the base as adjacent pixels: where it lies, or else, if the base is turned, copied to `room`. */
static const uint8_t *base_row(const struct guide_source *source, int y, int width, uint8_t *room) {
    const uint8_t *row = source->pixels + y * source->row_stride;
    if (source->column_stride == source->base_components) return row;
    for (int x = 0, at = 0; x < width; x++, row += source->column_stride)
        for (int i = 0; i < source->base_components; i++) room[at++] = row[i];
    return room;
}

bool hdr_transform_guides(struct context *context, const struct guide_source *source, const struct pyramid *shape,
                          int components, uint32_t *guides) {
    const struct memory earlier = context->memory;
    const struct band *low = &shape->bands[FINEST_LOW_BAND];
    const size_t step = (size_t)source->base_components, count = (size_t)shape->width * step,
                 width = (size_t)low->width;
    uint16_t *sums = hdr_allocate(context, count + 2 * step, sizeof *sums);
    uint8_t *smooth = hdr_allocate(context, count, 4); /* and room for three rows */
    for (int y = 0; smooth && y < low->height; y++) {
        const uint8_t *rows[3];
        uint32_t *levels[COLOURS] = {NULL};
        for (int i = 0; i < 3; i++)
            rows[i] = base_row(source, larger(smaller(2 * y + i - 1, shape->rows - 1), 0), shape->width,
                               smooth + (size_t)(i + 1) * count);
        context->kernels->wavelet.smooth_base(rows, (int)count, (int)step, sums + step, smooth);
        for (int i = 0; i < components; i++) {
            const uint8_t *shown = smooth + source->components[i];
            const uint32_t *table = source->tables[i];
            uint32_t *row = levels[i] = guides + (size_t)i * shape->guide_size + row_at(low, y);
            UNROLLED for (size_t x = 0; x < width; x++) row[x] = table[shown[2 * step * x]];
        }
        context->kernels->wavelet.from_colours(levels, components, low->width);
    }
    for (int i = 0; smooth && i < components; i++)
        hdr_analyse(context->kernels, shape, FINEST_LOW_BAND, guides + (size_t)i * shape->guide_size);
    hdr_release(context, earlier);
    return is_fine(context);
}
