/* Transposes the 8 x 8 lanes in each half of eight vectors. Three perfect shuffles do it. */
INLINE void transpose(vector rows[8]) {
    UNROLLED for (int round = 0; round < 3; round++) {
        vector zipped[8];
        UNROLLED for (int i = 0; i < 4; i++) {
            zipped[2 * i] = v_zip_low(rows[i], rows[i + 4]);
            zipped[2 * i + 1] = v_zip_high(rows[i], rows[i + 4]);
        }
        UNROLLED for (int i = 0; i < 8; i++) rows[i] = zipped[i];
    }
}

#if HAS_SHUFFLES
/* The first twelve bytes of each lower half, then those of each upper half. Four more bytes are overwritten. */
INLINE void v_store_twelves(uint8_t *to, int count, const vector *parts) {
    uint8_t unused[16];
    UNROLLED for (int i = 0; i < count; i++) v_store_halves(to + 12 * i, unused, parts[i]);
    UNROLLED for (int i = 0; i < count; i++) v_store_halves(unused, to + 12 * (count + i), parts[i]);
}
#endif
