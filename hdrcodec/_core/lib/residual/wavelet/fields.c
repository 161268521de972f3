/* Reads and expands the fields of a wavelet plane. */
#include "fields.h"

static uint32_t read_length(struct cursor *cursor, const struct wavelet_plane *wavelet, uint32_t least,
                            const char *name) {
    const uint32_t length = hdr_read_count(cursor, least, COLOURS, name);
    hdr_require(cursor->context, !length || (int)length == wavelet->model.components, name);
    return length;
}

static void read_changes(struct cursor *cursor, const struct wavelet_plane *wavelet, struct pixel_list *changes) {
    changes->gaps = hdr_read_numbers(cursor, "pixel_gaps");
    for (uint32_t i = 0, count = read_length(cursor, wavelet, 1, "values"); i < count; i++)
        changes->listed[i] = hdr_read_numbers(cursor, "values");
}

void hdr_read_wavelet(struct cursor *cursor, struct plane *plane) {
    struct wavelet_plane *wavelet = plane->state;
    wavelet->model.components = (int)hdr_read_count(cursor, 1, COLOURS, "components");
    wavelet->guide_count = read_length(cursor, wavelet, 0, "guides");
    for (uint32_t i = 0; i < wavelet->guide_count; i++) hdr_read_guide(cursor, &wavelet->guides[i]);
    wavelet->word_shift = hdr_read_count(cursor, 0, 31, "word_shift");
    wavelet->knot_runs = hdr_read_numbers(cursor, "knot_runs");
    wavelet->knot_rises = hdr_read_numbers(cursor, "knot_rises");
    wavelet->model.step = hdr_read_count(cursor, 1, 1 << 17, "step");
    wavelet->bands = hdr_read_numbers(cursor, "bands");
    wavelet->model.first_context = (int)hdr_read_count(cursor, 0, WAVELET_CONTEXTS - 1, "first_context");
    wavelet->model.context_shift = (int)hdr_read_count(cursor, 0, 4, "context_shift");
    wavelet->tokens.token_weights = hdr_read_numbers(cursor, "token_weights");
    read_changes(cursor, wavelet, &wavelet->corrections);
    wavelet->black.gaps = hdr_read_numbers(cursor, "black_edges");
    for (uint32_t i = 0, count = read_length(cursor, wavelet, 1, "negative_edges"); i < count; i++)
        wavelet->negatives[i].gaps = hdr_read_numbers(cursor, "negative_edges");
    read_changes(cursor, wavelet, &wavelet->patches);
}

/* Each level's word, by linear interpolation between the knots. */
static void expand_curve(struct context *context, struct wavelet_plane *wavelet, int word_bits) {
    const uint32_t count = wavelet->knot_runs.length;
    const int32_t *runs = hdr_expand_numbers(&wavelet->knot_runs, count < LEVEL_COUNT_LIMIT),
                  *rises = hdr_expand_numbers(&wavelet->knot_rises, wavelet->knot_rises.length == count);
    uint32_t *curve = hdr_allocate(context, LEVEL_COUNT_LIMIT, sizeof *curve);
    if (!curve) return;
    int level = 0;
    curve[0] = 0;
    for (uint32_t i = 0; i < count; level += runs[i++]) {
        const uint64_t rise = (uint64_t)(uint32_t)rises[i] << wavelet->word_shift, first = curve[level];
        hdr_require(context, runs[i] > 0 && runs[i] < LEVEL_COUNT_LIMIT - level, "knot_runs");
        if (!hdr_require(context, !((first + rise) >> word_bits), "knot_rises")) return;
        const uint64_t slope = (rise << 16) / (uint32_t)runs[i];
        for (int step = 1; step <= runs[i]; step++)
            curve[level + step] = (uint32_t)(first + ((slope * (uint32_t)step + (1 << 15)) >> 16));
    }
    wavelet->curve = curve, wavelet->last_level = level;
}

static bool is_setting_allowed(int setting, int32_t value) {
    /* The last also holds for the settings after it. */
    static const int16_t limits[][2] = {{0, 4095},     {-8, 8},       {0, 4095},     {-4095, 4095}, {-4095, 4095},
                                        {-4095, 4095}, {-4095, 4095}, {-4095, 4095}, {0, 32767},    {0, 63}};
    const int16_t *limit = limits[smaller(setting, LENGTH_OF(limits) - 1)];
    return value >= limit[0] && value <= limit[1];
}

static void expand_bands(struct context *context, struct wavelet_plane *wavelet) {
    const int count = CODED_BANDS * wavelet->model.components;
    const int32_t *sums =
        (int32_t *)hdr_running_sums(&wavelet->bands, (uint32_t)(BAND_SETTINGS * count), (uint32_t)count);
    struct band_model *bands = hdr_allocate(context, (size_t)count, sizeof *bands);
    for (int i = 0; bands && i < BAND_SETTINGS * count; i++) {
        hdr_require(context, is_setting_allowed(i / count, sums[i]), "bands");
        memcpy((char *)&bands[i % count] + (size_t)(i / count) * sizeof *sums, &sums[i], sizeof *sums);
    }
    wavelet->model.bands = bands;
}

static void fill_slots(const uint32_t ends[WAVELET_TOKENS], uint32_t *slots) {
    for (uint32_t token = 0, start = 0; token < WAVELET_TOKENS; start = ends[token++]) {
        const uint32_t lead = token < 8                  ? token
                              : token < FIRST_LONG_TOKEN ? (2 + token % 2) << raw_bits_of((int)token)
                                                         : LAST_SHORT_LEAD + 1 + token - FIRST_LONG_TOKEN;
        uint32_t slot = lead << LEAD_AT | (uint32_t)short_bits_of((int)token) << COUNT_AT |
                        (ends[token] - start) << FREQUENCY_AT;
        for (uint32_t *at = slots + start, *end = slots + ends[token]; at < end;) *at++ = slot++;
    }
}

static void expand_tables(struct context *context, struct wavelet_plane *wavelet) {
    const int32_t *rises = hdr_token_weights(&wavelet->tokens, WAVELET_TOKENS, WAVELET_CONTEXTS);
    const uint32_t count = wavelet->tokens.token_weights.length / WAVELET_TOKENS;
    uint32_t *slots = hdr_allocate(context, count + 1, WAVELET_SLOTS * sizeof *slots), ends[WAVELET_TOKENS];
    if (!slots) return;
    for (uint32_t i = 0; i <= count; i++) {
        static const int32_t idle[WAVELET_TOKENS] = {1, -1};
        const int32_t *weights = i < count ? rises + i * WAVELET_TOKENS : idle;
        if (!hdr_require(context, hdr_share_slots(weights, WAVELET_TOKENS, WAVELET_SLOTS, ends), "token_weights"))
            return;
        fill_slots(ends, slots + i * WAVELET_SLOTS);
    }
    wavelet->slots = slots, wavelet->model.table_count = (int)count;
}

static void expand_pixels(struct context *context, struct pixel_list *list, uint32_t pixels, int components) {
    list->places = hdr_ascending(context, &list->gaps, list->gaps.length <= pixels, pixels);
    for (int i = 0; i < components; i++)
        list->values[i] = (uint32_t *)hdr_expand_numbers(&list->listed[i], list->listed[i].length == list->gaps.length);
}

void hdr_expand_wavelet(struct context *context, const struct tile *tile, struct plane *plane) {
    struct wavelet_plane *wavelet = plane->state;
    const uint32_t pixels = (uint32_t)(tile->job->width * tile->job->height);
    const int components = wavelet->model.components;
    for (uint32_t i = 0; i < wavelet->guide_count; i++) {
        wavelet->guide_source.components[i] = wavelet->guides[i].component;
        wavelet->guide_source.tables[i] = hdr_guide_table(&wavelet->guides[i]);
    }
    expand_curve(context, wavelet, tile->job->is_rgbe ? 31 : 8 * plane->word_size - plane->is_float);
    expand_bands(context, wavelet);
    expand_tables(context, wavelet);
    expand_pixels(context, &wavelet->corrections, pixels, components);
    expand_pixels(context, &wavelet->black, pixels, 0);
    for (int i = 0; i < components; i++) expand_pixels(context, &wavelet->negatives[i], pixels, 0);
    expand_pixels(context, &wavelet->patches, pixels, components);
}
