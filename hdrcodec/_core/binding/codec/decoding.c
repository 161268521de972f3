/* The base and the tiles. A failure is returned, as its outcome and its message. */
#include "../loan.h"
#include "core.h"

static struct context open_context(struct loan *loan, int vector, PyObject *scratch) {
    uint8_t *memory = borrow(loan, scratch, 0, true);
    return (struct context){.kernels = hdr_kernels(vector), .memory = {memory, last_length(loan), SIZE_MAX, NULL}};
}

static struct bytes borrow_bytes(struct loan *loan, PyObject *object) {
    const uint8_t *start = borrow(loan, object, 0, false);
    return (struct bytes){start, last_length(loan)};
}

FUNCTION(has_vector_path) {
    return PyArg_ParseTuple(args, "") ? PyBool_FromLong(hdr_kernels(true) != hdr_kernels(false)) : NULL;
}

FUNCTION(decode_jpeg) {
    PyObject *scratch, *file, *pixels;
    int vector;
    struct jpeg_job job = {.pixels = NULL};
    ARGUMENTS("pOO(iii)(ii)O", &vector, &scratch, &file, &job.height, &job.width, &job.components, &job.first_row,
              &job.end_row, &pixels);
    struct context context = open_context(&loan, vector, scratch);
    job.file = borrow_bytes(&loan, file);
    require(&loan, job.width > 0 && (job.components == 1 || job.components == 3), "the frame");
    require(&loan, 0 <= job.first_row && job.first_row < job.end_row && job.end_row <= job.height, "the rows");
    if (pixels != Py_None)
        job.pixels = borrow(&loan, pixels,
                            (size_t)(job.end_row - job.first_row) * (size_t)job.width * (size_t)job.components, true);
    RUN(hdr_decode_jpeg(&context, &job));
    return settle(&loan, Py_BuildValue("isI", (int)context.outcome, context.message, job.checksum));
}

/* None gives a view without samples. */
static struct view borrow_samples(struct loan *loan, PyObject *array, int flags, int height, int width, int item_size,
                                  int depth) {
    const Py_buffer *view = array == Py_None ? NULL : borrow_view(loan, array, flags);
    if (!view) return (struct view){NULL, 0, 0};
    require(loan,
            view->ndim == (depth ? 3 : 2) && view->shape[0] == height && view->shape[1] == width &&
                view->itemsize == item_size &&
                (!depth || (view->shape[2] == depth && (depth == 1 || view->strides[2] == 1))),
            "an array's shape");
    return loan->failed ? (struct view){NULL, 0, 0} : (struct view){view->buf, view->strides[0], view->strides[1]};
}

FUNCTION(decode_tile) {
    PyObject *scratch, *body, *types, *outputs, *base;
    int vector, allows_fast, is_rgbe;
    struct tile_job job = {.channels = 0};
    ARGUMENTS("pOO(ppiiiO)(iiii)O!iO", &vector, &scratch, &body, &allows_fast, &is_rgbe, &job.height, &job.width,
              &job.strip_rows, &types, &job.top, &job.bottom, &job.left, &job.right, &PyTuple_Type, &outputs,
              &job.base_components, &base);
    struct context context = open_context(&loan, vector, scratch);
    const struct bytes codes = borrow_bytes(&loan, types);
    job.body = borrow_bytes(&loan, body);
    job.allows_fast = allows_fast, job.is_rgbe = is_rgbe, job.channels = (int)PyTuple_Size(outputs);
    require(&loan,
            larger(job.height, job.width) <= MAX_TILE_SIDE && job.strip_rows >= MIN_STRIP_ROWS &&
                job.strip_rows <= MAX_ROWS,
            "the tile");
    require(&loan,
            0 <= job.top && job.top < job.bottom && job.bottom <= job.height && 0 <= job.left && job.left < job.right &&
                job.right <= job.width,
            "the window");
    require(&loan,
            job.channels >= (is_rgbe ? 4 : 1) && job.channels <= MAX_CHANNELS && codes.size == (size_t)job.channels,
            "the channels");
    for (int i = 0; i < job.channels && !loan.failed; i++) {
        require(&loan, codes.start[i] <= (is_rgbe ? UINT8 : SINT32), "a type");
        job.types[i] = loan.failed ? UINT8 : (enum sample_type)codes.start[i];
        job.outputs[i] = borrow_samples(&loan, PyTuple_GetItem(outputs, i), PyBUF_STRIDES | PyBUF_WRITABLE,
                                        job.bottom - job.top, job.right - job.left, size_of_type(job.types[i]), 0);
    }
    if (job.base_components > 0)
        job.base = borrow_samples(&loan, base, PyBUF_STRIDES, job.height, job.width, 1, job.base_components);
    RUN(hdr_decode_tile(&context, &job));
    return settle(&loan, Py_BuildValue("is", (int)context.outcome, context.message));
}

PyMethodDef decoding_methods[] = {METHOD(has_vector_path), METHOD(decode_jpeg), METHOD(decode_tile), END_OF_METHODS};
