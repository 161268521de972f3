/* Goes through a strip's rows in the order of its stream, and keeps the magnitudes that give each its contexts. */
#include "kernels.h"

enum { RECENT_ROWS = 4 }; /* the last of them stays 0 */

struct walk {
    const struct wavelet_strip *strip;
    const struct wavelet_model *model;
    uint16_t *blurred; /* laid out as the coefficients are */
    uint16_t *recent;  /* the magnitudes of the band's last three rows, between margins of 0 */
    size_t recent_pitch;
};

static uint16_t *recent_row(const struct walk *walk, int index) {
    return walk->recent + (size_t)index * walk->recent_pitch + ROW_MARGIN;
}

static uint16_t *magnitudes(const struct walk *walk, int y) { return recent_row(walk, larger(y, 0) % 3); }

static uint16_t *blurred_row(const struct walk *walk, int component, int band, int y) {
    const struct pyramid *shape = &walk->strip->shape;
    return walk->blurred + (size_t)component * shape->size + row_at(&shape->bands[band], y);
}

/* The nearest row of an earlier band, or zeros if there is no such band in the stream. */
static const uint16_t *neighbour_row(const struct walk *walk, bool exists, int component, int band, int y) {
    if (!exists || !walk->strip->shape.bands[band].height || !model_of(walk->model, component, band)->step_scale)
        return recent_row(walk, RECENT_ROWS - 1);
    return blurred_row(walk, component, band, smaller(y, walk->strip->shape.bands[band].height - 1));
}

static struct band_row row_of(const struct walk *walk, int component, int band, int y) {
    struct band_row row = {model_of(walk->model, component, band), component, band, y,
                           walk->strip->shape.bands[band].width, coefficient_row(walk->strip, component, band, y),
                           magnitudes(walk, y - 1), magnitudes(walk, y - 2),
                           .parent = neighbour_row(walk, band > 4, component, band - 4, y / 2)};
    for (int i = 0; i < 2; i++) {
        row.others[i] = neighbour_row(walk, band % 4 > i + 1, component, band - i - 1, y);
        row.others[2 + i] = neighbour_row(walk, component > i, i, band, y);
    }
    return row;
}

static bool visit_band(const struct walk *walk, int component, int band,
                       bool (*visit)(void *user, const struct band_row *row), void *user) {
    const struct wavelet_kernels *kernels = &walk->strip->kernels->wavelet;
    const struct band *place = &walk->strip->shape.bands[band];
    for (int i = 0; i < 3; i++)
        memset(recent_row(walk, i), 0, (size_t)(place->pitch + ROW_MARGIN) * sizeof *walk->recent);
    for (int y = 0; y <= place->height; y++) {
        if (y < place->height) {
            const struct band_row row = row_of(walk, component, band, y);
            if (!visit(user, &row)) return false;
            kernels->take_magnitudes(row.quantised, place->width, magnitudes(walk, y));
        }
        if (y)
            kernels->blur(magnitudes(walk, y - 2), magnitudes(walk, y - 1),
                          magnitudes(walk, smaller(y, place->height - 1)), place->width,
                          blurred_row(walk, component, band, y - 1));
    }
    return true;
}

bool hdr_visit_rows(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                    bool (*visit)(void *user, const struct band_row *row), void *user) {
    const struct memory earlier = context->memory;
    struct walk walk = {strip, model, .recent_pitch = (size_t)strip->shape.bands[BANDS - 1].pitch + 2 * ROW_MARGIN};
    walk.blurred = hdr_allocate(context, (size_t)strip->components * strip->shape.size, sizeof *walk.blurred);
    walk.recent = hdr_allocate(context, RECENT_ROWS * walk.recent_pitch, sizeof *walk.recent);
    bool is_going = walk.recent;
    if (is_going) memset(walk.recent, 0, RECENT_ROWS * walk.recent_pitch * sizeof *walk.recent);
    for (int band = 0; band < BANDS; band++)
        for (int i = 0; is_going && is_coded(band) && i < strip->components; i++)
            if (model_of(model, i, band)->step_scale) is_going = visit_band(&walk, i, band, visit, user);
    hdr_release(context, earlier);
    return is_going;
}
