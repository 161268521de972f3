/* The reader. An open file is a capsule that holds no Python object: each call is told anew where to read. */
#include "call.h"

#define CAPSULE "hdrcodec.file"
#define TEXT(text) (text).data, (Py_ssize_t)(text).size
#define BYTES(bytes) (const char *)(bytes).start, (Py_ssize_t)(bytes).size
#define WIDE(number) (unsigned long long)(number)

/* A list of `count` items, which `item` makes from `i`. */
#define LIST(name, count, item)                                    \
    PyObject *name = PyList_New((Py_ssize_t)(count));              \
    for (size_t i = 0; name && i < (size_t)(count); i++) {         \
        PyObject *made = item;                                     \
        if (made) PyList_SetItem(name, (Py_ssize_t)i, made);       \
        else Py_CLEAR(name);                                       \
    }

static PyObject *text_of(const char *data, Py_ssize_t size) {
    return PyUnicode_DecodeUTF8(data, size, "surrogateescape");
}

/* The fields as the file has them. */
static PyObject *describe_channel(const hdrcodec_channel *channel, hdrcodec_bound bound) {
    const bool has_floor = bound.floor > 0;
    return Py_BuildValue("NiIIddd", text_of(TEXT(channel->name)), (int)channel->type, channel->width, channel->height,
                         has_floor ? 1 : bound.share, has_floor ? bound.share : 0, bound.floor);
}

static PyObject *describe_part(const hdrcodec_file *file, size_t index) {
    const hdrcodec_part *part = &file->info.parts[index];
    const char *table = (const char *)file->mantissas[index];
    LIST(channels, part->channel_count, describe_channel(&part->channels[i], file->info.bounds[index][i]))
    return Py_BuildValue("NIIiNy#", text_of(TEXT(part->name)), part->level_x, part->level_y, part->rgbe + !!table,
                         channels, table ? table : "", (Py_ssize_t)(table ? MANTISSAS : 0));
}

static PyObject *describe_group(const struct group *group) {
    LIST(channels, group->channel_count, PyLong_FromUnsignedLong(group->channels[i]))
    return Py_BuildValue("INiii", group->part, channels, group->tile_width, group->tile_height, group->strip_rows);
}

static PyObject *describe_head(const hdrcodec_file *file) {
    const hdrcodec_info *info = &file->info;
    LIST(parts, info->part_count, describe_part(file, i))
    LIST(groups, parts ? file->group_count : 0, describe_group(&file->groups[i]))
    return Py_BuildValue("N(IIiII)NN", text_of(TEXT(info->source_format)), info->width, info->height,
                         file->base_components, info->orientation, file->base_checksum, parts, groups);
}

static double real_at(const uint8_t *bytes) {
    const uint64_t bits = big_endian_64(bytes);
    double real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

static PyObject *describe_note(const hdrcodec_file *file) {
    const struct note *note = &file->note;
    if (!file->note_chunk.offset) return Py_NewRef(Py_None);
    LIST(curve, note->curve.size / 8, PyFloat_FromDouble(real_at(note->curve.start + 8 * i)))
    return Py_BuildValue("IIINNNy#y#", note->quality, note->effort, note->nbc, text_of(BYTES(note->tonemap)),
                         text_of(TEXT(file->info.layer)), curve, BYTES(note->thumbnail), BYTES(note->options));
}

static PyObject *describe_source(const hdrcodec_file *file) {
    const hdrcodec_source *source = file->info.source;
    const struct source_fields *fields = &file->source_fields;
    if (!source) return Py_NewRef(Py_None);
    return Py_BuildValue("NKy#INI", text_of(TEXT(source->name)), WIDE(source->size), source->sha256,
                         (Py_ssize_t)sizeof source->sha256, fields->exact, text_of(TEXT(fields->kind)), fields->way);
}

static PyObject *describe_loss(const hdrcodec_info *info) {
    if (!info->lossy) return Py_NewRef(Py_None);
    LIST(qualities, info->part_count,
         PyBytes_FromStringAndSize((const char *)info->lossy[i], (Py_ssize_t)info->parts[i].channel_count))
    return qualities;
}

static PyObject *describe_places(const struct places *places) {
    const struct extent *all = places->picture.items;
    LIST(picture, places->picture.count, Py_BuildValue("KK", WIDE(all[i].start), WIDE(all[i].size)))
    return Py_BuildValue("NKKNN", picture, WIDE(places->first_scan), WIDE(places->end),
                         PyBool_FromLong(places->has_our_segments),
                         PyBool_FromLong(places->is_indexed || places->found.count));
}

static PyObject *describe_sizes(const hdrcodec_file *file) {
    uint64_t tiles = 0, fields = 0, nbc = 0;
    for (size_t i = 0; i < file->tile_count; i++) {
        tiles += file->tiles[i].length;
        if (file->listed) fields += file->listed[i].fields_length, nbc += file->listed[i].nbc_length;
    }
    return Py_BuildValue("IKnKN", file->meta_chunk.length, WIDE(file->source_chunk.length - file->source_fields.size),
                         (Py_ssize_t)file->tile_count, WIDE(tiles),
                         file->listed ? Py_BuildValue("KK", WIDE(fields), WIDE(nbc)) : Py_NewRef(Py_None));
}

static void close_file(PyObject *capsule) { hdrcodec_close(PyCapsule_GetPointer(capsule, CAPSULE)); }

FUNCTION(open_file) {
    PyObject *resources, *source;
    unsigned long long most_metadata;
    struct call call;
    hdrcodec_file *file = NULL;
    ARGUMENTS("OOK", &resources, &source, &most_metadata);
    start_call(&call, &loan, resources);
    require(&loan, !call.context.memory.left, "an open file outlasts any scratch memory");
    const struct input input = borrow_input(&call, source);
    RUN(file = hdr_open(&call.context, input, most_metadata));
    PyObject *capsule = file ? PyCapsule_New(file, CAPSULE, close_file) : Py_NewRef(Py_None);
    if (!capsule) hdrcodec_close(file);
    return finish_call(&call, capsule);
}

FUNCTION(describe_file) {
    PyObject *capsule;
    const hdrcodec_file *file = PyArg_ParseTuple(args, "O", &capsule) ? PyCapsule_GetPointer(capsule, CAPSULE) : NULL;
    if (!file) return NULL;
    const hdrcodec_entry *all = file->info.entries;
    LIST(entries, file->info.entry_count,
         Py_BuildValue("nNy#", (Py_ssize_t)all[i].part, text_of(TEXT(all[i].key)), TEXT(all[i].value)))
    return entries ? Py_BuildValue("NNNNNNN", describe_head(file), entries, describe_note(file), describe_source(file),
                                   describe_loss(&file->info), describe_places(&file->places), describe_sizes(file))
                   : NULL;
}

/* A copy of the open file that reads from `source`. */
static hdrcodec_file borrow_file(struct call *call, PyObject *capsule, PyObject *source) {
    const hdrcodec_file *open = call->loan->failed ? NULL : PyCapsule_GetPointer(capsule, CAPSULE);
    if (!open) return call->loan->failed = true, (hdrcodec_file){.tile_count = 0};
    hdrcodec_file file = *open;
    file.input = borrow_input(call, source);
    require(call->loan, file.input.io.size == open->input.io.size, "the file's size");
    return file;
}

static void borrow_target(struct call *call, const hdrcodec_file *file, PyObject *fields, struct target *target) {
    struct loan *loan = call->loan;
    const hdrcodec_info *info = &file->info;
    unsigned part = 0, channel = 0;
    PyObject *array = NULL;
    loan->failed = !PyArg_ParseTuple(fields, "IIIIO", &part, &channel, &target->region.y, &target->region.x, &array);
    require(loan, part < info->part_count && channel < info->parts[part].channel_count, "a channel");
    if (loan->failed) return;
    target->part = part, target->channel = channel;
    target->view = borrow_plane(call, array, true, info->parts[part].channels[channel].sample_size,
                                &target->region.width, &target->region.height);
}

FUNCTION(decode_samples) {
    PyObject *resources, *capsule, *source, *wanted;
    int checks_all;
    struct call call;
    ARGUMENTS("OOOO!p", &resources, &capsule, &source, &PyList_Type, &wanted, &checks_all);
    start_call(&call, &loan, resources);
    const hdrcodec_file file = borrow_file(&call, capsule, source);
    const size_t count = (size_t)PyList_Size(wanted);
    struct target *targets = hdr_allocate(&call.context, count, sizeof *targets);
    for (size_t i = 0; targets && i < count && !loan.failed; i++)
        borrow_target(&call, &file, PyList_GetItem(wanted, (Py_ssize_t)i), &targets[i]);
    RUN(hdr_decode(&call.context, &file, targets, count, checks_all));
    return finish_call(&call, Py_NewRef(Py_None));
}

FUNCTION(restore_source) {
    PyObject *resources, *capsule, *source;
    struct call call;
    ARGUMENTS("OOO", &resources, &capsule, &source);
    start_call(&call, &loan, resources);
    const hdrcodec_file file = borrow_file(&call, capsule, source);
    require(&loan, file.info.source && file.source.size <= PY_SSIZE_T_MAX, "the source");
    uint8_t *bytes;
    PyObject *result = new_bytes(&loan, (Py_ssize_t)file.source.size, &bytes);
    RUN(hdr_restore_source(&call.context, &file, bytes));
    return finish_call(&call, result);
}

FUNCTION(read_tile) {
    PyObject *resources, *capsule, *source;
    Py_ssize_t index;
    struct call call;
    struct bytes body = {NULL, 0};
    ARGUMENTS("OOOn", &resources, &capsule, &source, &index);
    start_call(&call, &loan, resources);
    hdrcodec_file file = borrow_file(&call, capsule, source), walked;
    require(&loan, (size_t)index < file.tile_count, "a tile");
    RUN(body = hdr_read_chunk(&call.context, &file, &file.tiles[index], NULL);
        if (hdr_should_retry(&call.context, &file, &walked))
            body = hdr_read_chunk(&call.context, &walked, &file.tiles[index], NULL));
    return finish_call(&call, loan.failed ? NULL : PyBytes_FromStringAndSize(BYTES(body)));
}

static struct bytes find_picture(struct context *context, const struct input *input, bool is_read,
                                 struct places *places) {
    struct bytes picture = {NULL, 0};
    if (!hdr_find_places(context, input, true, places) || !is_read) return picture;
    picture = hdr_join_picture(context, input, places);
    if (is_fine(context) && !hdr_has_only_scans(places, picture) && hdr_find_places(context, input, false, places))
        picture = hdr_join_picture(context, input, places);
    return picture;
}

FUNCTION(find_picture) {
    PyObject *resources, *source;
    int is_read;
    struct call call;
    struct places places = {.is_indexed = false};
    struct bytes picture = {NULL, 0};
    ARGUMENTS("OOp", &resources, &source, &is_read);
    start_call(&call, &loan, resources);
    const struct input input = borrow_input(&call, source);
    RUN(picture = find_picture(&call.context, &input, is_read, &places));
    return finish_call(
        &call,
        loan.failed ? NULL : Py_BuildValue("NN", describe_places(&places), PyBytes_FromStringAndSize(BYTES(picture))));
}

PyMethodDef reader_methods[] = {METHOD(open_file),      METHOD(describe_file), METHOD(decode_samples),
                                METHOD(restore_source), METHOD(read_tile),     METHOD(find_picture),
                                END_OF_METHODS};
