/* A recipe's body and its steps: section 1 of recipes.md. */
#include "recipe.h"

enum { FIRST_VERSION = 1, VERSION_WITH_CELLS = 3 };
enum { BATCH_STEPS = 256, BATCH_BYTES_PER_THREAD = 4 << 20, DRAFT_SLACK = 1 << 14 };
enum { LITERAL, TABLE, QUOTE, FIRST_METHOD };

/* A table may list later steps, so it is filled in last. */
struct table {
    struct table *earlier;
    uint8_t *numbers;
    struct cursor steps;
    uint32_t count;
    size_t width;
    bool is_of_sizes, is_big_endian;
};

/* A step that has been read and not yet written: some bytes, or a piece. Where a piece goes depends on the sizes of
 * those before it, so threads write drafts, which are then copied. */
struct step {
    struct bytes bytes;
    struct recipe_piece piece; /* without a method if the step is only bytes */
    struct buffer draft;       /* empty if there is none, or the piece did not fit it */
};

struct steps {
    struct recipe *recipe;
    struct cursor cursor;
    uint32_t most; /* items in a list */
    const hdrcodec_entry *entries;
    struct method *methods;
    size_t method_count, count, *ends;
    size_t written;
    struct table *last_table;
    struct step *batch;
    size_t batch_count;
};

uint8_t *hdr_extend_source(struct recipe *recipe, uint64_t size) {
    struct buffer *source = &recipe->source;
    if (!must(recipe->context, size <= source->limit - source->size, "size")) return NULL;
    source->size += (size_t)size;
    return source->data + (source->size - (size_t)size);
}

static void write_bytes(struct recipe *recipe, const void *bytes, size_t size) {
    uint8_t *room = hdr_extend_source(recipe, size);
    if (room) memcpy(room, bytes, size);
}

static struct bytes read_quote(struct steps *steps) {
    const uint32_t part = read_any_count(&steps->cursor, "quote");
    const struct bytes key = hdr_read_blob(&steps->cursor, "quote");
    const uint32_t skip = read_any_count(&steps->cursor, "quote");
    const hdrcodec_entry *entry = hdr_find_entry(steps->entries, steps->recipe->info->entry_count, part, key);
    if (!must(steps->recipe->context, entry && skip < entry->value.size, "quote")) return key;
    return (struct bytes){(const uint8_t *)entry->value.data + skip, entry->value.size - skip};
}

static void reserve_table(struct recipe *recipe, struct steps *steps) {
    struct cursor *cursor = &steps->cursor;
    struct table *table = hdr_allocate(recipe->context, 1, sizeof *table);
    if (!table) return;
    table->earlier = steps->last_table, steps->last_table = table;
    table->is_of_sizes = read_byte(cursor, 0, 1, "table");
    table->width = (size_t)read_byte(cursor, 2, 8, "table");
    must(recipe->context, !(table->width & (table->width - 1)), "table");
    table->is_big_endian = read_byte(cursor, 0, 1, "table");
    table->count = hdr_read_count(cursor, 0, steps->most, "table");
    table->steps = *cursor;
    for (uint32_t i = 0; i < table->count && is_fine(recipe->context); i++) read_signed(cursor, "table");
    table->numbers = hdr_extend_source(recipe, (uint64_t)table->count * table->width);
}

static void fill_table(struct context *context, const struct steps *steps, struct table *table) {
    int64_t step = 0;
    for (uint32_t i = 0; i < table->count; i++) {
        step += read_signed(&table->steps, "table");
        if (!must(context, (uint64_t)step < steps->count, "table")) return;
        const size_t start = step ? steps->ends[step - 1] : 0;
        const uint64_t number = table->is_of_sizes ? steps->ends[step] - start : start;
        must(context, table->width == 8 || !(number >> 8 * table->width), "table");
        put_word(table->numbers + i * table->width, number, table->width, table->is_big_endian);
    }
}

static void end_step(struct steps *steps) {
    const size_t start = steps->written ? steps->ends[steps->written - 1] : 0;
    must(steps->recipe->context, (steps->ends[steps->written++] = steps->recipe->source.size) > start, "size");
}

/* Enough for nearly any piece: its samples may grow a little when they are compressed. */
static size_t room_for_draft(const struct recipe_piece *piece) {
    const uint64_t size = size_of_planes(piece);
    return at_most_size(size + size / 2 + piece->head.size + 12 * (uint64_t)piece->cut_count + DRAFT_SLACK);
}

/* Read steps up to a table, the end, or enough work for the threads. Returns whether a table's fields come next. */
static bool read_batch(struct steps *steps) {
    struct context *context = steps->recipe->context;
    const size_t threads = thread_count(context), most = threads > 1 ? BATCH_STEPS : 1;
    uint64_t bytes = 0;
    for (steps->batch_count = 0; steps->batch_count < most && steps->written + steps->batch_count < steps->count;) {
        if (bytes >= threads * (uint64_t)BATCH_BYTES_PER_THREAD && steps->batch_count % threads == 0) break;
        const uint32_t kind = read_any_count(&steps->cursor, "number");
        if (kind == TABLE || !is_fine(context)) return kind == TABLE;
        struct step *step = &steps->batch[steps->batch_count++];
        *step = (struct step){.piece.method = NULL};
        if (kind == LITERAL) step->bytes = hdr_read_blob(&steps->cursor, "syntax");
        else if (kind == QUOTE) step->bytes = read_quote(steps);
        else if (must(context, kind - FIRST_METHOD < steps->method_count, "method") &&
                 hdr_read_piece(steps->recipe, &steps->cursor, &steps->methods[kind - FIRST_METHOD], &step->piece))
            bytes += room_for_draft(&step->piece);
    }
    return false;
}

/* A piece that fails here is written again in its place, which gives the true verdict. */
static void write_draft(struct context *context, void *job, size_t index) {
    const struct steps *steps = job;
    struct step *step = &steps->batch[index];
    if (!step->draft.data) return;
    struct recipe drafting = {context, steps->recipe->info, .source = step->draft};
    hdr_write_piece(&drafting, &step->piece);
    step->draft.size = is_fine(context) ? drafting.source.size : 0;
    context->outcome = FINE;
}

static void write_drafts(struct steps *steps) {
    struct recipe *recipe = steps->recipe;
    const size_t left = recipe->source.limit - recipe->source.size;
    size_t pieces = 0;
    for (size_t i = 0; i < steps->batch_count; i++) pieces += steps->batch[i].piece.method != NULL;
    for (struct step *step = steps->batch; pieces > 1 && step < steps->batch + steps->batch_count; step++) {
        if (!step->piece.method || !is_fine(recipe->context)) continue;
        const size_t room = room_for_draft(&step->piece) < left ? room_for_draft(&step->piece) : left;
        step->draft = (struct buffer){hdr_allocate(recipe->context, room, 1), 0, room, room};
    }
    hdr_run_tasks(recipe->context, (struct tasks){write_draft, steps, steps->batch_count, false});
}

static void write_batch(struct steps *steps) {
    struct recipe *recipe = steps->recipe;
    const struct memory earlier = recipe->context->memory;
    const bool is_before_table = read_batch(steps);
    write_drafts(steps);
    for (const struct step *step = steps->batch; step < steps->batch + steps->batch_count && is_fine(recipe->context);
         step++) {
        if (step->draft.size) write_bytes(recipe, step->draft.data, step->draft.size);
        else if (step->piece.method) hdr_write_piece(recipe, &step->piece);
        else write_bytes(recipe, step->bytes.start, step->bytes.size);
        end_step(steps);
    }
    hdr_release(recipe->context, earlier);
    if (is_before_table && is_fine(recipe->context)) reserve_table(recipe, steps), end_step(steps);
}

static void write_steps(struct recipe *recipe, struct bytes body, enum arrangement last) {
    struct context *context = recipe->context;
    const uint64_t size = recipe->source.limit;
    struct steps steps = {recipe, {context, body, BAD_RECIPE}, .most = size < UINT32_MAX ? (uint32_t)size : UINT32_MAX,
                          .entries = hdr_sort_entries(context, recipe->info)};
    steps.methods = hdr_read_list(&steps.cursor, 0, steps.most, "number", sizeof *steps.methods, &steps.method_count);
    for (size_t i = 0; i < steps.method_count && is_fine(context); i++)
        hdr_read_method(&steps.cursor, last, &steps.methods[i]);
    steps.ends = hdr_read_list(&steps.cursor, 0, steps.most, "number", sizeof *steps.ends, &steps.count);
    steps.batch = hdr_allocate(context, thread_count(context) > 1 ? BATCH_STEPS : 1, sizeof *steps.batch);
    while (steps.written < steps.count && is_fine(context)) write_batch(&steps);
    must(context, !steps.cursor.rest.size, "syntax");
    must(context, recipe->source.size == size, "size");
    for (struct table *table = steps.last_table; table && is_fine(context); table = table->earlier)
        fill_table(context, &steps, table);
}

static struct bytes inflate_body(struct context *context, struct bytes recipe, uint64_t most) {
    struct cursor cursor = {context, recipe, BAD_RECIPE};
    const int version = read_byte(&cursor, 0, 255, "length");
    expect(context, version == FIRST_VERSION || version == VERSION_WITH_CELLS, UNSUPPORTED,
           "the recipe for the original file needs a newer release; the pixels can still be decoded");
    size_t size = 0;
    if (is_fine(context)) must(context, hdr_measure_inflated(cursor.rest, at_most_size(most), &size), "length");
    uint8_t *body = hdr_allocate(context, size, 1);
    if (body) must(context, hdr_inflate(cursor.rest, body, size), "length");
    return (struct bytes){body, size};
}

bool hdr_follow_recipe(struct context *context, const hdrcodec_info *info, struct view **channels,
                       struct bytes deflated, struct known_streams *known, uint8_t *source, size_t size) {
    const struct memory earlier = context->memory;
    const struct bytes body = inflate_body(context, deflated, 8 * (uint64_t)size + 2 * info->sample_bytes + (1 << 20));
    struct recipe recipe = {context, info, channels, allowance_for(info), {source, 0, size, size}, known};
    if (is_fine(context)) write_steps(&recipe, body, deflated.start[0] == FIRST_VERSION ? WAVELETS : CELLS);
    hdr_release(context, earlier);
    return is_fine(context);
}
