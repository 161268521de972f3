/* The encoder's passes over a fast plane of a strip. */

/* From the ids in `words` to their levels, and to their codes in each block's palette.
 * `members_by_id` has a flipped level and a code for each palette and id. A ratio plane's ids are its codes. */
static void fast_identify(const struct fast_model *model, const struct fast_strip *strip_in,
                          const uint16_t *members_by_id) {
    const struct fast_strip strip = *strip_in;
    _Alignas(32) uint16_t room[MAX_ROWS];
    fast_pad_start(strip.levels, FLIP);
    for (int column = 0; column < strip.shape.columns; fast_pad(&strip.shape, strip.levels, column++)) {
        const struct place place = place_of(&strip.shape, column);
        uint16_t *words = strip.words + place.start;
        prefetch_column(strip.words, place, 6);
        prefetch_column(strip.levels, place, 6);
        if (strip.peaks) {
            find_ratios(model, &strip, place, words, room);
            continue;
        }
        FOR_EACH_GROUP(place) {
            const size_t palette = strip.block_palettes[block_under(&strip.shape, column, top)];
            vector code;
            v_store(strip.levels + place.start + top,
                    v_look_up_pairs(members_by_id + 2 * IDS * palette, words + top, &code));
            v_store(words + top, code);
        }
    }
    fast_pad_end(&strip.shape, strip.levels);
}

/* Residuals are counted by eighths of an octave, from which the tokens of a table with any shift can be summed. */
INLINE vector fine_token(vector residual) {
    const vector sign = v_right_signed(residual, 15), size = v_xor(residual, sign);
    const vector step = v_choose(v_is_less_signed(size, v_splat(8)), size, v_subtract(v_log(size, 3), v_splat(16)));
    return v_subtract(v_add(step, step), sign);
}

/* Replaces the codes by their residuals, and gives and counts each sample's context * FINE_TOKENS + fine token. */
static void fast_tokenize(const struct fast_model *model, const struct fast_strip *strip_in, uint16_t *symbols,
                          uint32_t *restrict counts) {
    const struct fast_strip strip = *strip_in;
    const bool anchored = model->anchored;
    const int fraction_bits = model->fraction_bits;
    struct wave wave = {.levels = {0}};
    prefetch_palette(&strip.shape, model);
    fast_pad_start(strip.errors, 0);
    for (int column = 0; column < strip.shape.columns; column++, symbols += STRIDE) {
        const struct place place = expect_wave(model, &strip, column, &wave);
        uint16_t *words = strip.words + place.start;
        prefetch_column(symbols - place.start, place, 6);
        prefetch_column(strip.words, place, 6);
        prefetch_column(strip.levels, place, 6);
        prefetch_column(strip.errors, place, 6);
        FOR_EACH_GROUP(place) {
            const vector code = v_load(words + top),
                         residual =
                             v_negate_where(v_load(wave.mirrors + top), v_subtract(code, v_load(wave.codes + top)));
            vector token = fine_token(residual);
            if (anchored)
                token = v_choose(v_is_equal(code, v_splat(wave.palettes[top / GROUP_ROWS]->anchor_code)),
                                 v_splat(FINE_ANCHOR), token);
            v_store(symbols + top, v_or(v_left(v_load(wave.contexts + top), 8), token));
            v_store(words + top, residual);
            record_errors(fraction_bits, &strip, place, top, code, &wave);
        }
        pad_errors(&strip, column, place, &wave);
        UNROLLED for (ptrdiff_t row = place.span.first; row <= place.span.last; row++) counts[symbols[row]]++;
    }
}
