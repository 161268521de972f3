/* A recipe's body and its steps: section 1 of recipes.md. */
#include "recipe.h"

enum { VERSION = 1 };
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

struct steps {
    struct cursor cursor;
    uint32_t most; /* items in a list */
    const hdrcodec_entry *entries;
    struct method *methods;
    size_t method_count, count, *ends;
    struct table *last_table;
};

uint8_t *hdr_extend_source(struct recipe *recipe, uint64_t size) {
    struct buffer *source = &recipe->source;
    if (!must(recipe->context, size <= source->limit - source->size, "length")) return NULL;
    source->size += (size_t)size;
    return source->data + (source->size - (size_t)size);
}

static void write_bytes(struct recipe *recipe, const void *bytes, size_t size) {
    uint8_t *room = hdr_extend_source(recipe, size);
    if (room) memcpy(room, bytes, size);
}

static void write_quote(struct recipe *recipe, struct steps *steps) {
    const uint32_t part = read_any_count(&steps->cursor, "quote");
    const struct bytes key = hdr_read_blob(&steps->cursor, "quote");
    const uint32_t skip = read_any_count(&steps->cursor, "quote");
    const hdrcodec_entry *entry = hdr_find_entry(steps->entries, recipe->info->entry_count, part, key);
    if (must(recipe->context, entry && skip < entry->value.size, "quote"))
        write_bytes(recipe, entry->value.data + skip, entry->value.size - skip);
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

static void write_step(struct recipe *recipe, struct steps *steps) {
    const uint32_t kind = read_any_count(&steps->cursor, "step");
    if (kind == LITERAL) {
        const struct bytes literal = hdr_read_blob(&steps->cursor, "literal");
        write_bytes(recipe, literal.start, literal.size);
    } else if (kind == TABLE) reserve_table(recipe, steps);
    else if (kind == QUOTE) write_quote(recipe, steps);
    else if (must(recipe->context, kind - FIRST_METHOD < steps->method_count, "step"))
        hdr_write_piece(recipe, &steps->cursor, &steps->methods[kind - FIRST_METHOD]);
}

static void write_steps(struct recipe *recipe, struct bytes body) {
    struct context *context = recipe->context;
    const uint64_t size = recipe->source.limit;
    struct steps steps = {{context, body, BAD_RECIPE}, .most = size < UINT32_MAX ? (uint32_t)size : UINT32_MAX,
                          .entries = hdr_sort_entries(context, recipe->info)};
    steps.methods = hdr_read_list(&steps.cursor, 0, steps.most, "method", sizeof *steps.methods, &steps.method_count);
    for (size_t i = 0; i < steps.method_count && is_fine(context); i++)
        hdr_read_method(&steps.cursor, &steps.methods[i]);
    steps.ends = hdr_read_list(&steps.cursor, 0, steps.most, "step", sizeof *steps.ends, &steps.count);
    for (size_t i = 0; i < steps.count && is_fine(context); i++) {
        const size_t start = recipe->source.size;
        write_step(recipe, &steps);
        must(context, (steps.ends[i] = recipe->source.size) > start, "step");
    }
    must(context, !steps.cursor.rest.size && recipe->source.size == size, "length");
    for (struct table *table = steps.last_table; table && is_fine(context); table = table->earlier)
        fill_table(context, &steps, table);
}

static struct bytes inflate_body(struct context *context, const hdrcodec_file *file, struct bytes recipe) {
    struct cursor cursor = {context, recipe, BAD_RECIPE};
    if (read_byte(&cursor, 0, 255, "version") != VERSION)
        hdr_fail(context, UNSUPPORTED, "the original file's recipe needs a later decoder: update hdrcodec", "");
    const uint64_t most = 8 * file->source.size + 2 * file->info.sample_bytes + (1 << 20);
    size_t size = 0;
    if (is_fine(context)) must(context, hdr_measure_inflated(cursor.rest, at_most_size(most), &size), "body");
    uint8_t *body = hdr_allocate(context, size, 1);
    if (body) must(context, hdr_inflate(cursor.rest, body, size), "body");
    return (struct bytes){body, size};
}

bool hdr_follow_recipe(struct context *context, const hdrcodec_file *file, struct bytes deflated, uint8_t *source) {
    if (!is_fine(context)) return false;
    const size_t size = (size_t)file->source.size;
    const struct bytes body = inflate_body(context, file, deflated);
    uint8_t *samples = hdr_allocate(context, at_most_size(file->info.sample_bytes), 1);
    if (!samples || !hdr_decode_all(context, file, samples)) return false;
    struct recipe recipe = {context, &file->info, hdr_lay_out(context, &file->info, samples),
                            .allowance = 4 * file->info.sample_bytes + (1 << 24), .source = {source, 0, size, size}};
    write_steps(&recipe, body);
    return is_fine(context);
}
