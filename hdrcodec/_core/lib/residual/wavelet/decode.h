/* The kernels that find a row's contexts and read its coefficients: section 2 of wavelet.md. */

static void wavelet_take_magnitudes(const uint32_t *restrict quantised, int width, uint16_t *restrict magnitudes) {
    for (size_t x = 0; x < ((size_t)(width + 15) & ~(size_t)15); x++) {
        const int32_t size = (int32_t)quantised[x] < 0 ? -(int32_t)quantised[x] : (int32_t)quantised[x];
        magnitudes[x] = (uint16_t)(smaller(size, 511) << 7);
    }
}

INLINE vector centred_mean(vector before, vector middle, vector after) { return v_mean(v_mean(before, after), middle); }

/* It also sets the element after the row's last. */
static void wavelet_blur(const uint16_t *above, const uint16_t *row, const uint16_t *below, int width,
                         uint16_t *blurred) {
    for (int x = 0; x <= width; x += 16) {
        vector columns[3];
        UNROLLED for (int i = 0; i < 3; i++)
            columns[i] = centred_mean(v_load(above + x + i - 1), v_load(row + x + i - 1), v_load(below + x + i - 1));
        v_store(blurred + x, centred_mean(columns[0], columns[1], columns[2]));
    }
}

INLINE vector mean_around(const uint16_t *middle, int distance) {
    return v_mean(v_load(middle - distance), v_load(middle + distance));
}

INLINE void neighbours_of(const struct band_row *row, ptrdiff_t x, vector features[NEIGHBOURS]) {
    const vector parents = v_load_halves(row->parent + (x >> 1), row->parent + (x >> 1) + 4);
    features[3] = v_zip_low(parents, parents);
    UNROLLED for (int i = 0; i < 4; i++) features[4 + i] = v_load(row->others[i] + x);
    if (!row->y) {
        features[0] = features[1] = features[2] = row->band % 4 > 1 ? features[4] : features[3];
        return;
    }
    features[0] = v_load(row->above + x);
    features[1] = mean_around(row->above + x, 1);
    features[2] = centred_mean(mean_around(row->two_above + x, 1), v_load(row->two_above + x),
                               mean_around(row->above + x, 2));
}

INLINE vector expected_magnitude(const vector features[NEIGHBOURS], vector least, const vector weights[NEIGHBOURS]) {
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++) least = v_add_capped(least, v_times_high(features[i], weights[i]));
    return least;
}

static void wavelet_classify(const struct band_row *given, const struct wavelet_model *model, uint16_t *tables) {
    const struct band_row row = *given; /* a local copy cannot alias the output, so it stays in registers */
    const vector least = v_splat(row.model->least_scale), first = v_splat(model->first_context),
                 last = v_splat(model->table_count - 1);
    const int shift = model->context_shift;
    vector weights[NEIGHBOURS], features[NEIGHBOURS];
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++) weights[i] = v_splat(row.model->scale_weights[i] << 10);
    for (ptrdiff_t x = 0; x < row.width; x += 16) {
        neighbours_of(&row, x, features);
        const vector scale = v_or(expected_magnitude(features, least, weights), v_splat(1));
        v_store(tables + x, v_lesser(v_right(v_subtract_capped(v_log(scale, 1), first), shift), last));
    }
}

/* The rest of the long magnitudes, whose `lead` is still their token's mark. */
INLINE lanes read_long_leads(lanes lead, lanes is_long, lanes *state, const uint8_t **bytes) {
    const lanes count = both(subtract(lead, splat(LAST_SHORT_LEAD - 1)), is_long);
    const lanes high = either(read_bits(count, state, bytes), left_each(splat(1), count));
    return choose(is_long, left(high, SHORT_RAW_BITS), lead);
}

static void wavelet_read_row(struct wavelet_stream *stream, const uint16_t *tables, int width, uint32_t *quantised) {
    const uint32_t *slots = stream->slots;
    const uint8_t *bytes = stream->bytes;
    EACH_GROUP(x, padded_width(width)) {
        uint32_t *kept = stream->states + (size_t)x % WAVELET_STATES;
        lanes state = load(kept);
        const lanes first = left(load_short(tables + x), WAVELET_SLOT_BITS);
        const lanes slot = gather(slots, either(first, both(state, splat(WAVELET_SLOTS - 1))));
        const lanes frequency = both(right(slot, FREQUENCY_AT), splat(2 * WAVELET_SLOTS - 1));
        state = add(times(frequency, right(state, WAVELET_SLOT_BITS)), both(slot, splat(WAVELET_SLOTS - 1)));
        const lanes raw = read_bits(both(right(slot, COUNT_AT), splat(7)), &state, &bytes);
        lanes lead = right(slot, LEAD_AT);
        const lanes is_long = is_less(splat(LAST_SHORT_LEAD), lead);
        if (any(is_long)) lead = read_long_leads(lead, is_long, &state, &bytes);
        store(kept, state);
        store(quantised + x, negate_where(right_signed(left(raw, 31), 31), add(lead, right(raw, 1))));
    }
    stream->bytes = bytes;
}
