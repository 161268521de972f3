/* The DCT of overlapping 8 x 8 blocks.
 *
 * A row of blocks shares its vertical transform. Each column's eight vertical frequencies then sit side
 * by side, and the horizontal transform of a block runs on all eight at once. */

#define AREA (BLOCK * BLOCK)

/* cos(k pi / 16) / 2 */
#define COS1 0.49039264f
#define COS2 0.46193977f
#define COS3 0.41573481f
#define COS4 0.35355339f
#define COS5 0.27778512f
#define COS6 0.19134172f
#define COS7 0.09754516f

/* Pixels near a block's edge count less, which hides the edge. */
static const float TAPER[BLOCK] = {0.4f, 0.7f, 0.9f, 1.0f, 1.0f, 0.9f, 0.7f, 0.4f};

/* The orthonormal DCT of eight values that lie `from` apart, written `to` apart. */
static inline void forward(const float *restrict in, ptrdiff_t from, float *restrict out, ptrdiff_t to) {
    const float sum0 = in[0] + in[7 * from], odd0 = in[0] - in[7 * from];
    const float sum1 = in[from] + in[6 * from], odd1 = in[from] - in[6 * from];
    const float sum2 = in[2 * from] + in[5 * from], odd2 = in[2 * from] - in[5 * from];
    const float sum3 = in[3 * from] + in[4 * from], odd3 = in[3 * from] - in[4 * from];
    out[0] = COS4 * ((sum0 + sum3) + (sum1 + sum2));
    out[to] = COS1 * odd0 + COS3 * odd1 + COS5 * odd2 + COS7 * odd3;
    out[2 * to] = COS2 * (sum0 - sum3) + COS6 * (sum1 - sum2);
    out[3 * to] = COS3 * odd0 - COS7 * odd1 - COS1 * odd2 - COS5 * odd3;
    out[4 * to] = COS4 * ((sum0 + sum3) - (sum1 + sum2));
    out[5 * to] = COS5 * odd0 - COS1 * odd1 + COS7 * odd2 + COS3 * odd3;
    out[6 * to] = COS6 * (sum0 - sum3) - COS2 * (sum1 - sum2);
    out[7 * to] = COS7 * odd0 - COS5 * odd1 + COS3 * odd2 - COS1 * odd3;
}

/* Adds the inverse of `forward` to `out`, tapered and weighted. */
static inline void add_inverse(const float *restrict in, ptrdiff_t from, float weight, float *restrict out,
                               ptrdiff_t to) {
    const float outer = COS4 * (in[0] + in[4 * from]), outer_turn = COS2 * in[2 * from] + COS6 * in[6 * from];
    const float inner = COS4 * (in[0] - in[4 * from]), inner_turn = COS6 * in[2 * from] - COS2 * in[6 * from];
    const float odd0 = COS1 * in[from] + COS3 * in[3 * from] + COS5 * in[5 * from] + COS7 * in[7 * from];
    const float odd1 = COS3 * in[from] - COS7 * in[3 * from] - COS1 * in[5 * from] - COS5 * in[7 * from];
    const float odd2 = COS5 * in[from] - COS1 * in[3 * from] + COS7 * in[5 * from] + COS3 * in[7 * from];
    const float odd3 = COS7 * in[from] - COS5 * in[3 * from] + COS3 * in[5 * from] - COS1 * in[7 * from];
    out[0] += weight * TAPER[0] * (outer + outer_turn + odd0);
    out[to] += weight * TAPER[1] * (inner + inner_turn + odd1);
    out[2 * to] += weight * TAPER[2] * (inner - inner_turn + odd2);
    out[3 * to] += weight * TAPER[3] * (outer - outer_turn + odd3);
    out[4 * to] += weight * TAPER[4] * (outer - outer_turn - odd3);
    out[5 * to] += weight * TAPER[5] * (inner - inner_turn - odd2);
    out[6 * to] += weight * TAPER[6] * (inner + inner_turn - odd1);
    out[7 * to] += weight * TAPER[7] * (outer + outer_turn - odd0);
}

static void transform_columns(const float *restrict rows, ptrdiff_t columns, float *restrict out) {
    for (ptrdiff_t x = 0; x < columns; x++)
        forward(rows + x, columns, out + x * BLOCK, 1);
}

static void transform_block(const float *restrict columns, float *restrict coefficients) {
    for (int lane = 0; lane < BLOCK; lane++)
        forward(columns + lane, BLOCK, coefficients + lane, BLOCK);
}

static void add_block(const float *restrict coefficients, float weight, float *restrict columns) {
    for (int lane = 0; lane < BLOCK; lane++)
        add_inverse(coefficients + lane, BLOCK, weight, columns + lane, BLOCK);
}

/* The results pass through a small array, where the compiler can see that the rows do not overlap. */
static void add_columns(const float *restrict shrunk, ptrdiff_t columns, float *restrict sums) {
    enum { RUN = 64 };
    for (ptrdiff_t left = 0; left < columns; left += RUN) {
        const ptrdiff_t count = columns - left < RUN ? columns - left : RUN;
        float rows[BLOCK * RUN] = {0};
        for (ptrdiff_t x = 0; x < count; x++)
            add_inverse(shrunk + (left + x) * BLOCK, 1, 1.0f, rows + x, RUN);
        for (int y = 0; y < BLOCK; y++)
            for (ptrdiff_t x = 0; x < count; x++)
                sums[y * columns + left + x] += rows[y * RUN + x];
    }
}
