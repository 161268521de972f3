/* The sparse coder's encoder. */
#include "../loan.h"
#include "core.h"

static const void *borrow_words(struct loan *loan, PyObject *array, const struct sparse_strip *strip) {
    return borrow(loan, array, (size_t)strip->rows * (size_t)strip->width * (size_t)strip->word_size, false);
}

static bool is_strip(int rows, int width) {
    return rows >= 1 && rows <= MAX_ROWS && width >= 1 && width <= MAX_TILE_SIDE;
}

/* The rows, the steps, the raw bits and the symbols, in that order. */
static size_t scratch_size(int rows, int width) {
    const size_t for_sample = SPARSE_SAMPLE_STEPS * sizeof(struct sparse_step) + SPARSE_SAMPLE_RAW_BYTES +
                              SPARSE_SAMPLE_SYMBOL_BYTES;
    return sparse_room(width) * sizeof(uint32_t) + for_sample * (size_t)rows * (size_t)width + 2 * SPARSE_STATE_BYTES;
}

static uint8_t *put_count(uint8_t *to, uint32_t count) {
    for (; count >= 128; count >>= 7) *to++ = (uint8_t)(count | 128);
    *to = (uint8_t)count;
    return to + 1;
}

/* The stream: its fields, then what the kernel wrote from `raw` on and before `end`.
 * They are joined in place. The fields overwrite steps, of which even one sample has 16 bytes. */
static PyObject *join_stream(const struct sparse_strip *strip, int back, const struct sparse_output *output,
                             uint8_t *raw, const uint8_t *end) {
    const size_t raw_size = (size_t)(output->raw_end - raw), symbols_size = (size_t)(end - output->symbols_start);
    const int predictor = (int)strip->predictor + SPARSE_PREDICTORS * (strip->subtracts + 2 * strip->is_noisy);
    uint8_t fields[12] = {(uint8_t)back, (uint8_t)predictor};
    const size_t size = (size_t)(put_count(put_count(fields + 2, strip->background), (uint32_t)raw_size) - fields);
    memmove(output->raw_end, output->symbols_start, symbols_size);
    return PyBytes_FromStringAndSize(memcpy(raw - size, fields, size), (Py_ssize_t)(size + raw_size + symbols_size));
}

FUNCTION(sparse_room) {
    int rows, width;
    ARGUMENTS("ii", &rows, &width);
    require(&loan, is_strip(rows, width), "the strip");
    return settle(&loan, PyLong_FromSsize_t((Py_ssize_t)scratch_size(rows, width)));
}

FUNCTION(sparse_write) {
    PyObject *plane, *candidates, *scratch;
    int vector, may_be_noisy, back = 0;
    struct sparse_strip strip = {.rows = 0};
    ARGUMENTS("p(ii)iOO!Op", &vector, &strip.rows, &strip.width, &strip.word_size, &plane, &PyTuple_Type, &candidates,
              &scratch, &may_be_noisy);
    strip.is_noisy = may_be_noisy;
    const int count = (int)PyTuple_Size(candidates);
    require(&loan, is_strip(strip.rows, strip.width) && count < MAX_PLANES, "the strip");
    require(&loan, strip.word_size == 1 || strip.word_size == 2 || strip.word_size == 4, "the word size");
    const void *words = borrow_words(&loan, plane, &strip), *earlier[MAX_PLANES] = {NULL};
    for (int i = 0; i < count && !loan.failed; i++)
        if (PyTuple_GetItem(candidates, i) != Py_None)
            earlier[i] = borrow_words(&loan, PyTuple_GetItem(candidates, i), &strip);
    const size_t size = scratch_size(strip.rows, strip.width);
    if (!(strip.room = borrow(&loan, scratch, size, true))) return DONE;
    struct sparse_step *steps = (void *)(strip.room + sparse_room(strip.width));
    uint8_t *raw = (void *)(steps + SPARSE_SAMPLE_STEPS * strip.rows * strip.width),
            *end = (uint8_t *)strip.room + size;
    struct sparse_output output = {steps, raw, end};
    const struct sparse_kernels *kernels = &hdr_kernels(vector)->sparse;
    RUN(back = kernels->plan(&strip, words, earlier, count); kernels->write(&strip, words, &output));
    return settle(&loan, join_stream(&strip, back, &output, raw, end));
}

PyMethodDef sparse_methods[] = {METHOD(sparse_room), METHOD(sparse_write), END_OF_METHODS};
