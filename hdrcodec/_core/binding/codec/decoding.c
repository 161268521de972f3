/* A JPEG or a tile by itself, for the encoder and for salvage. */
#include "call.h"

static void decode_bands(struct context *context, struct jpeg_job *job) {
    struct jpeg_survey survey;
    if (!hdr_survey_jpeg(context, job, &survey)) return;
    struct bands bands = hdr_cut_into_bands(context, job, survey);
    if (hdr_run_tasks(context, (struct tasks){hdr_decode_band, &bands, bands.count, false}))
        job->checksum = hdr_join_bands(&bands);
}

FUNCTION(decode_jpeg) {
    PyObject *resources, *file, *pixels;
    struct jpeg_job job = {.pixels = NULL};
    struct call call;
    ARGUMENTS("OO(iii)(ii)O", &resources, &file, &job.height, &job.width, &job.components, &job.first_row, &job.end_row,
              &pixels);
    start_call(&call, &loan, resources);
    job.file = borrow_bytes(&loan, file);
    require(&loan, job.width > 0 && (job.components == 1 || job.components == 3), "the frame");
    require(&loan, 0 <= job.first_row && job.first_row < job.end_row && job.end_row <= job.height, "the rows");
    if (pixels != Py_None)
        job.pixels = borrow(&loan, pixels,
                            (size_t)(job.end_row - job.first_row) * (size_t)job.width * (size_t)job.components, true);
    RUN(decode_bands(&call.context, &job));
    return finish_call(&call, PyLong_FromUnsignedLong(job.checksum));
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

static void decode_tile(struct context *context, void *job, size_t Py_UNUSED(index)) { hdr_decode_tile(context, job); }

FUNCTION(decode_tile) {
    PyObject *resources, *body, *types, *table, *outputs, *base;
    int is_rgbe;
    struct call call;
    struct tile_job job = {.features = ~0u, .lossy_channels = ~0u}; /* salvage may have lost the chunks that say */
    ARGUMENTS("OO(piiiO)O(iiii)O!iO", &resources, &body, &is_rgbe, &job.height, &job.width,
              &job.strip_rows, &types, &table, &job.top, &job.bottom, &job.left, &job.right, &PyTuple_Type, &outputs,
              &job.base_components, &base);
    start_call(&call, &loan, resources);
    const struct bytes codes = borrow_bytes(&loan, types), mantissas = borrow_bytes(&loan, table);
    require(&loan, !mantissas.size || mantissas.size == MANTISSAS, "the mantissas");
    job.mantissas = mantissas.size ? mantissas.start : NULL;
    job.body = borrow_bytes(&loan, body);
    job.is_rgbe = is_rgbe, job.channels = (int)PyTuple_Size(outputs);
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
    RUN(hdr_run_tasks(&call.context, (struct tasks){decode_tile, &job, 1, false}));
    return finish_call(&call, Py_NewRef(Py_None));
}

PyMethodDef decoding_methods[] = {METHOD(decode_jpeg), METHOD(decode_tile), END_OF_METHODS};
