/* Each run of pixels passes through short loops over buffers that stay in the first-level cache. */
#include "core.h"

#include <string.h>

#define RUN 256
#define INFINITY_BITS 0x7F800000
#define SIGN_BIT 0x80000000u
#define MATRIX_LIMIT_BITS 0x71800000 /* 2 ** 100 */

static void load(const Source *source, ptrdiff_t row, ptrdiff_t column, int count, float *restrict light)
{
    const ptrdiff_t stride = source->column_stride;
    const char *samples = source->samples + row * source->row_stride + column * stride;
    const float *table = source->table;
    if (source->sample_size == 1) {
        for (int i = 0; i < count; i++)
            light[i] = table[(uint8_t)samples[i * stride]];
    } else if (source->sample_size == 2) {
        for (int i = 0; i < count; i++) {
            uint16_t index;
            memcpy(&index, samples + i * stride, sizeof index);
            light[i] = table[index];
        }
    } else {
        for (int i = 0; i < count; i++)
            memcpy(&light[i], samples + i * stride, sizeof(float));
    }
}

static void multiply(float *restrict light, const float *restrict factors, int count)
{
    for (int i = 0; i < count; i++)
        light[i] *= factors[i];
}

/* One NaN or infinity would otherwise turn all three channels into NaN. */
static void make_finite(float *light, int count)
{
    for (int i = 0; i < count; i++) {
        uint32_t bits;
        memcpy(&bits, &light[i], sizeof bits);
        const int32_t magnitude = (int32_t)(bits & ~SIGN_BIT);
        const int32_t limited = magnitude < MATRIX_LIMIT_BITS ? magnitude : MATRIX_LIMIT_BITS;
        bits = (bits & SIGN_BIT) | (uint32_t)(magnitude > INFINITY_BITS ? 0 : limited);
        memcpy(&light[i], &bits, sizeof bits);
    }
}

static void apply_matrix(const float *restrict matrix, float light[3][RUN], int count)
{
    for (int channel = 0; channel < 3; channel++)
        make_finite(light[channel], count);
    for (int i = 0; i < count; i++) {
        const float red = light[0][i], green = light[1][i], blue = light[2][i];
        light[0][i] = matrix[0] * red + matrix[1] * green + matrix[2] * blue;
        light[1][i] = matrix[3] * red + matrix[4] * green + matrix[5] * blue;
        light[2][i] = matrix[6] * red + matrix[7] * green + matrix[8] * blue;
    }
}

/* Negative values and NaNs, whose bit patterns lie above infinity's, take the index of zero. */
static void find_indices(const float *restrict light, int count, uint32_t *restrict indices)
{
    for (int i = 0; i < count; i++) {
        uint32_t bits;
        memcpy(&bits, &light[i], sizeof bits);
        indices[i] = bits > INFINITY_BITS ? 0 : bits >> DROPPED_BITS;
    }
}

static void store(const uint8_t *levels, uint32_t indices[3][RUN], int channels, int count, uint8_t *pixels)
{
    if (channels == 1) {
        for (int i = 0; i < count; i++)
            pixels[i] = levels[indices[0][i]];
        return;
    }
    for (int i = 0; i < count; i++, pixels += 3) {
        pixels[0] = levels[indices[0][i]];
        pixels[1] = levels[indices[1][i]];
        pixels[2] = levels[indices[2][i]];
    }
}

static void map_run(const ToneMap *job, ptrdiff_t row, ptrdiff_t column, int count)
{
    const Planes *planes = &job->planes;
    float light[3][RUN], factors[RUN];
    uint32_t indices[3][RUN];
    const int channels = planes->channels;
    for (int channel = 0; channel < channels; channel++)
        load(&planes->sources[channel], row, column, count, light[channel]);
    if (job->scale.samples) {
        load(&job->scale, row, column, count, factors);
        for (int channel = 0; channel < channels; channel++)
            multiply(light[channel], factors, count);
    }
    if (job->matrix)
        apply_matrix(job->matrix, light, count);
    for (int channel = 0; channel < channels; channel++)
        find_indices(light[channel], count, indices[channel]);
    store(job->levels, indices, channels, count, planes->pixels + (row * planes->width + column) * channels);
}

void tone_map(const ToneMap *job)
{
    const Planes *planes = &job->planes;
    for (ptrdiff_t row = 0; row < planes->height; row++)
        for (ptrdiff_t column = 0; column < planes->width; column += RUN)
            map_run(job, row, column, planes->width - column < RUN ? (int)(planes->width - column) : RUN);
}
