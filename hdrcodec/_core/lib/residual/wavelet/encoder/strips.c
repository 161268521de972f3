/* strips.h describes each function. */
#include "strips.h"

void analyse_levels(struct context *context, const struct wavelet_strip *strip, const struct strip_levels *levels) {
    const struct pyramid *shape = &strip->shape;
    uint32_t *rows[COLOURS];
    if (!hdr_allocate_rows(context, shape->width, rows)) return;
    for (int y = 0; y < shape->rows; y++) {
        for (int i = 0; i < strip->components; i++) {
            const uint16_t *from = levels->planes[i] + y * shape->width;
            for (int x = 0, width = shape->width; x < width; x++) rows[i][x] = from[x];
        }
        strip->kernels->wavelet.from_colours(rows, strip->components, shape->width);
        for (int i = 0; i < strip->components; i++)
            hdr_analyse_row(strip->kernels, shape, FINEST_LOW_BAND, strip->coefficients + (size_t)i * shape->size,
                            rows[i], y);
    }
    for (int i = 0; i < strip->components; i++)
        hdr_analyse(strip->kernels, shape, FINEST_LOW_BAND, strip->coefficients + (size_t)i * shape->size);
}

enum { RUN = 8 }; /* neighbours in a row, which are taken to be predicted equally well */

static float absolute(float value) { return value < 0 ? -value : value; }

static void load_guides(const struct wavelet_strip *strip, const struct wavelet_model *model, int band, size_t at,
                        float terms[][RUN]) {
    for (int i = 0; strip->guides && band < FINEST_LOW_BAND && i < strip->components; i++) {
        const int32_t *guide = (const int32_t *)strip->guides + (size_t)i * strip->shape.guide_size + at;
        const int32_t threshold = 8 * model_of(model, i, band)->threshold;
        for (int x = 0; x < RUN; x++)
            terms[i][x] = (float)(guide[x] - smaller(larger(guide[x], -threshold), threshold));
    }
}

/* Returns the run's weight, and sets `kept` to about what the quantiser will keep of the residuals. */
static float weigh_run(const struct band_model *settings, float step, float terms[][RUN], float kept[RUN]) {
    float total = 0;
    for (int x = 0; x < RUN; x++) kept[x] = terms[PREDICTORS][x];
    for (int i = 0; i < PREDICTORS; i++) {
        const int32_t weight =
            i < COLOURS ? settings->guide_weights[i] : settings->component_weights[i - COLOURS];
        for (int x = 0; x < RUN; x++) kept[x] -= (float)weight / 64 * terms[i][x];
    }
    for (int x = 0; x < RUN; x++) total += absolute(kept[x]);
    for (int x = 0; x < RUN; x++) kept[x] = absolute(kept[x]) < 0.65f * step ? 0 : kept[x];
    const float spread = 0.3f * step + total / RUN;
    return 1 / (spread * spread);
}

static void measure_run(const struct wavelet_strip *strip, const struct wavelet_model *model, int band, size_t at,
                        double *moments) {
    float terms[PREDICTORS + 1][RUN] = {{0}}, kept[RUN];
    load_guides(strip, model, band, at, terms);
    for (int component = 0; component < strip->components; component++) {
        const struct band_model *settings = model_of(model, component, band);
        const int32_t *own = (const int32_t *)strip->coefficients + (size_t)component * strip->shape.size + at;
        double *sums = moments + (settings - model->bands) * PREDICTION_MOMENTS;
        if (component) memcpy(terms[COLOURS + component - 1], kept, sizeof kept);
        for (int x = 0; x < RUN; x++) terms[PREDICTORS][x] = (float)own[x];
        const float weight = weigh_run(settings, (float)step_of(model, settings) / 16, terms, kept);
        for (int i = band < FINEST_LOW_BAND ? 0 : COLOURS; i < COLOURS + component; i++)
            for (int j = 0; j <= PREDICTORS; j++) {
                float products[RUN / 2];
                for (int x = 0; x < RUN / 2; x++)
                    products[x] = terms[i][x] * terms[j][x] + terms[i][x + RUN / 2] * terms[j][x + RUN / 2];
                sums[i * (PREDICTORS + 1) + j] += weight * ((products[0] + products[2]) + (products[1] + products[3]));
            }
    }
}

/* The finer the band, the smaller the share of it that is looked at. */
static int spacing_in(int band) { return band > FINEST_LOW_BAND ? 16 : band > FINEST_LOW_BAND - 4 ? 8 : 2; }

void measure_prediction(const struct wavelet_strip *strip, const struct wavelet_model *model, double *moments) {
    for (int band = 1; band < BANDS; band++) {
        const struct band *place = &strip->shape.bands[band];
        const int spacing = spacing_in(band);
        for (int y = 0; is_coded(band) && y < place->height; y++)
            for (int x = 5 * y % spacing * RUN; x + RUN <= place->width; x += spacing * RUN)
                measure_run(strip, model, band, row_at(place, y) + (size_t)x, moments);
    }
}

static uint32_t count_nonzero(const uint32_t *row, int width) {
    uint32_t count = 0;
    for (int x = 0; x < width; x++) count += row[x] != 0;
    return count;
}

void quantise_bands(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                    const float *roundings, uint32_t *counts) {
    uint32_t *restored[COLOURS];
    if (!hdr_allocate_rows(context, strip->shape.width, restored)) return;
    for (int band = 0; band < BANDS; band++)
        for (int y = 0; is_coded(band) && y < strip->shape.bands[band].height; y++)
            for (int i = 0, width = strip->shape.bands[band].width; i < strip->components; i++) {
                const struct band_model *settings = model_of(model, i, band);
                uint32_t *row = coefficient_row(strip, i, band, y);
                hdr_add_prediction(strip, model, i, band, y, restored, -1);
                strip->kernels->wavelet.quantise(row, width, step_of(model, settings),
                                                 roundings[settings - model->bands]);
                memcpy(restored[i], row, (size_t)padded_width(width) * sizeof *row);
                strip->kernels->wavelet.dequantise(restored[i], width, step_of(model, settings), settings->offset);
                counts[settings - model->bands] += count_nonzero(row, width);
                for (int x = width - 1; !band && x > 0; x--) row[x] -= row[x - 1];
            }
}

struct measuring {
    const struct wavelet_strip *strip;
    const struct wavelet_model *model;
    double *moments;
    uint16_t *symbols;
    uint32_t *counts;
};

/* The weight is about the inverse of the magnitude's variance. */
static void add_moments(const uint16_t features[NEIGHBOURS + 1][16], int lane, int32_t quantised, double *moments) {
    const double expected = features[NEIGHBOURS][lane] + 2.0, weight = 1 / (expected * (expected + 256));
    double terms[NEIGHBOURS + 2] = {1};
    for (int i = 0; i < NEIGHBOURS; i++) terms[i + 1] = features[i][lane];
    terms[NEIGHBOURS + 1] = 128.0 * smaller(quantised < 0 ? -quantised : quantised, 511);
    const double most = 8 * expected + 128; /* so that a lone edge does not decide the fit */
    if (terms[NEIGHBOURS + 1] > most) terms[NEIGHBOURS + 1] = most;
    for (int i = 0; i <= NEIGHBOURS; i++)
        for (int j = 0; j < NEIGHBOURS + 2; j++) *moments++ += weight * terms[i] * terms[j];
}

static bool measure_row(void *user, const struct band_row *row) {
    const struct measuring *work = user;
    const int spacing = spacing_in(row->band);
    double *moments = work->moments + (row->model - work->model->bands) * SCALE_MOMENTS;
    uint16_t features[NEIGHBOURS + 1][16];
    for (int x = 0; x < row->width; x += 16) {
        work->strip->kernels->wavelet.gather_features(row, x, features);
        for (int lane = 5 * row->y % spacing; lane < smaller(16, row->width - x); lane += spacing)
            add_moments((const uint16_t (*)[16])features, lane, (int32_t)row->quantised[x + lane], moments);
    }
    return true;
}

void measure_scales(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                    double *moments) {
    hdr_visit_rows(context, strip, model, measure_row, &(struct measuring){strip, model, .moments = moments});
}

static bool count_row(void *user, const struct band_row *row) {
    const struct measuring *work = user;
    uint16_t *symbols = work->symbols + (row->quantised - work->strip->coefficients);
    work->strip->kernels->wavelet.classify(row, work->model, symbols);
    work->strip->kernels->wavelet.tokenize(row->quantised, row->width, symbols);
    for (int x = 0; x < row->width; x++) work->counts[x % 4 * SYMBOLS + symbols[x] % SYMBOLS]++;
    return true;
}

void find_symbols(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                  uint16_t *symbols, uint32_t *counts) {
    /* Neighbours often have the same symbol. With four counters for each, they need not wait for one another. */
    uint32_t *spread = hdr_allocate(context, 4 * SYMBOLS, sizeof *spread);
    if (!spread) return;
    memset(spread, 0, 4 * SYMBOLS * sizeof *spread);
    hdr_visit_rows(context, strip, model, count_row, &(struct measuring){strip, model, NULL, symbols, spread});
    for (int i = 0; i < 4 * SYMBOLS; i++) counts[i % SYMBOLS] += spread[i];
}

uint8_t *write_bands(const struct wavelet_strip *strip, const struct wavelet_model *model, const uint16_t *symbols,
                     const uint32_t *frequencies, uint8_t *end) {
    uint32_t intervals[SYMBOLS], states[WAVELET_STATES];
    for (uint32_t i = 0, start = 0; i < SYMBOLS; start += frequencies[i++]) {
        if (i % 32 == 0) start = 0;
        intervals[i] = (uint32_t)short_bits_of((int)i % 32) << COUNT_AT | frequencies[i] << FREQUENCY_AT |
                       start % WAVELET_SLOTS;
    }
    for (int i = 0; i < WAVELET_STATES; i++) states[i] = STATE_FLOOR;
    for (int band = BANDS - 1; band >= 0; band--)
        for (int i = strip->components - 1; is_coded(band) && i >= 0; i--) {
            const struct band *place = &strip->shape.bands[band];
            for (int y = place->height - 1; model_of(model, i, band)->step_scale && place->width && y >= 0; y--) {
                const uint32_t *row = coefficient_row(strip, i, band, y);
                end = strip->kernels->wavelet.write_row(row, symbols + (row - strip->coefficients), place->width,
                                                        intervals, states, end);
            }
        }
    for (int i = 4 * WAVELET_STATES - 1; i >= 0; i--) *--end = (uint8_t)(states[i / 4] >> i % 4 * 8);
    return end;
}

void synthesise_levels(struct context *context, const struct wavelet_strip *strip, const struct wavelet_model *model,
                       int last, const struct strip_levels *levels) {
    uint32_t *rows[COLOURS];
    if (!hdr_allocate_rows(context, strip->shape.width, rows)) return;
    hdr_restore_bands(strip, model);
    for (int y = 0, width = strip->shape.width; y < strip->shape.rows; y++) {
        hdr_restore_levels(strip, y, last, rows);
        for (int i = 0; i < strip->components; i++)
            for (int x = 0; x < width; x++) levels->planes[i][y * width + x] = (uint16_t)rows[i][x];
    }
}

void words_to_radiance(const struct kernels *kernels, const uint32_t *words, size_t count, uint8_t *planes) {
    enum { PIECE = 256 };
    uint32_t colours[COLOURS][PIECE] = {{0}};
    uint16_t peak[PIECE];
    uint8_t bytes[4 * PIECE];
    for (size_t start = 0; start < count; start += PIECE) {
        const size_t length = count - start < PIECE ? count - start : PIECE;
        for (size_t i = 0; i < COLOURS; i++) memcpy(colours[i], words + i * count + start, length * sizeof *words);
        kernels->wavelet.to_radiance(colours[0], colours[1], colours[2], length, peak);
        kernels->join_rgbe(peak, colours[1], colours[2], length, bytes);
        for (size_t i = 0; i < 4; i++) memcpy(planes + i * count + start, bytes + i * length, length);
    }
}
