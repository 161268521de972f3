/* Follows a JPEG's headers and runs its scans. A single sequential scan is painted row by row as it is read. */
#include "kernels.h"

enum { TABLES = 4, MAX_FACTOR = 4, MAX_UNIT_BLOCKS = 10, MAX_SHIFT = 13, MAX_DC_SYMBOL = 15 };

struct decoder {
    struct context *context;
    struct jpeg_job *job;
    struct frame frame;
    struct scan scan;
    struct painter painter;
    struct bytes rest, steps[TABLES], codes[2][TABLES];
    int scans;
    bool is_streamed;
};

static bool check(struct decoder *decoder, bool condition, const char *cause) {
    return condition ? is_fine(decoder->context) : hdr_fail(decoder->context, DAMAGED, cause, "");
}

static bool check_fault(struct decoder *decoder, enum fault fault) {
    static const char *const causes[] = {"", "its picture data is corrupt", "its picture data ends early",
                                         "a restart marker is missing or out of order",
                                         "its picture data gives values far outside black and white"};
    return check(decoder, !fault, causes[fault]);
}

static void measure_frame(struct decoder *decoder, struct frame *frame) {
    frame->unit_columns = covering(frame->width, 8 * frame->across);
    frame->unit_rows = covering(frame->height, 8 * frame->down);
    for (struct component *it = frame->components; it < frame->components + frame->count; it++) {
        check(decoder, frame->across % it->across == 0 && frame->down % it->down == 0, "its subsampling is fractional");
        it->width = covering(frame->width * it->across, frame->across);
        it->height = covering(frame->height * it->down, frame->down);
        it->columns = (frame->unit_columns * it->across + 1) / 2 * 2;
        memset(it->lowest_bits, -1, sizeof it->lowest_bits);
    }
}

static void read_frame(struct decoder *decoder, struct segment segment) {
    const struct jpeg_job *job = decoder->job;
    struct frame *frame = &decoder->frame;
    const uint8_t *at = segment.body.start;
    bool is_expected = !frame->count && segment.body.size == 6 + 3 * (size_t)job->components && at[0] == 8 &&
                       big_endian_16(at + 1) == job->height && big_endian_16(at + 3) == job->width &&
                       at[5] == job->components;
    if (!check(decoder, is_expected, "its frame header is damaged")) return;
    *frame = (struct frame){
        .count = at[5], .width = job->width, .height = job->height, .is_progressive = segment.marker == SOF2};
    for (int i = 0; i < frame->count; i++) {
        struct component *it = &frame->components[i];
        const uint8_t *fields = at + 6 + 3 * i;
        *it =
            (struct component){.name = fields[0], .across = fields[1] >> 4, .down = fields[1] & 15, .table = fields[2]};
        for (int j = 0; j < i; j++)
            check(decoder, frame->components[j].name != it->name, "two of its components have one identifier");
        check(decoder, it->across && it->down && larger(it->across, it->down) <= MAX_FACTOR,
              "a sampling factor is out of range");
        if (frame->count == 1) it->across = it->down = 1;
        frame->across = larger(frame->across, it->across);
        frame->down = larger(frame->down, it->down);
    }
    if (is_fine(decoder->context)) measure_frame(decoder, frame);
}

static void read_quantisation_tables(struct decoder *decoder, struct bytes body) {
    for (size_t size; body.size; skip(&body, 1 + size)) {
        size = body.start[0] >> 4 ? 2 * BLOCK_SIZE : BLOCK_SIZE;
        if (!check(decoder, !(body.start[0] & ~0x13) && size < body.size, "a quantisation table is damaged")) return;
        decoder->steps[body.start[0] & 3] = (struct bytes){body.start + 1, size};
    }
}

static void read_huffman_tables(struct decoder *decoder, struct bytes body) {
    for (size_t size; body.size; skip(&body, 1 + size)) {
        size = LONGEST_CODE;
        for (size_t i = 1; i <= LONGEST_CODE && i < body.size; i++) size += body.start[i];
        if (!check(decoder, !(body.start[0] & ~0x13) && size < body.size, "a Huffman table is damaged")) return;
        decoder->codes[body.start[0] >> 4][body.start[0] & 3] = (struct bytes){body.start + 1, size};
    }
}

static void build_huffman(struct decoder *decoder, bool is_ac, int number, struct huffman *table) {
    if (!check(decoder, number < TABLES && decoder->codes[is_ac][number].size,
               "it lacks a Huffman table" OF_ANOTHER_KIND))
        return;
    const struct bytes definition = decoder->codes[is_ac][number];
    bool is_sound = definition.size <= LONGEST_CODE + MAX_SYMBOLS;
    memset(table, 0, sizeof *table);
    for (int32_t length = 1, code = 0, place = 0; length <= LONGEST_CODE && is_sound; length++, code *= 2) {
        table->ends[length] = code + definition.start[length - 1];
        table->offsets[length] = place - code;
        for (is_sound = table->ends[length] < 1 << length; is_sound && code < table->ends[length]; code++, place++) {
            const int symbol = table->symbols[place] = definition.start[LONGEST_CODE + place],
                      spare = SHORT_CODE - length;
            is_sound = is_ac || symbol <= MAX_DC_SYMBOL;
            for (int tail = 0; spare >= 0 && tail < 1 << spare; tail++)
                table->short_codes[(code << spare) + tail] = (uint16_t)(256 * length + symbol);
        }
    }
    check(decoder, is_sound, "a Huffman table is damaged");
}

/* A short code is a term if the bit after it, which is the sign of its value, is among those looked up. */
static void list_terms(struct member *member) {
    for (int start = 0, count; start < 1 << SHORT_CODE; start += count) {
        const int entry = member->ac.short_codes[start], length = entry >> 8, run = entry >> 4 & 15, size = entry & 15;
        const int spare = entry ? SHORT_CODE - length : 0;
        struct term term = {.step = NO_TERM};
        if (spare && size && size <= MAX_AC_SIZE && length + size <= LONGEST_TERM) {
            const int bias = start >> (spare - 1) & 1 ? 0 : (1 << size) - 1;
            term = (struct term){(uint8_t)(length + size), (uint8_t)(run + 1),
                                 (uint16_t)(-(start >> spare << size) - bias)};
        }
        count = 1 << larger(spare - 1, 0);
        for (int i = 0; i < count; i++) member->terms[start + i] = term;
    }
}

/* Note the bits that the scan gives. A component's first scan fixes its steps. */
static void advance(struct decoder *decoder, struct component *it) {
    const struct scan *scan = &decoder->scan;
    if (!it->has_steps) {
        const struct bytes steps = it->table < TABLES ? decoder->steps[it->table] : (struct bytes){NULL, 0};
        it->has_steps = check(decoder, steps.size, "Quantization table not defined");
        for (int k = 0; it->has_steps && k < BLOCK_SIZE; k++) {
            it->steps[hdr_places[k]] =
                (uint16_t)(steps.size == BLOCK_SIZE ? steps.start[k] : big_endian_16(steps.start + 2 * k));
            check(decoder, it->steps[hdr_places[k]], "a quantisation step is zero");
        }
    }
    for (int k = scan->first; k <= scan->last; k++) {
        check(decoder, it->lowest_bits[k] == (scan->refines ? scan->refines : -1),
              "its scans repeat or are out of order" OF_ANOTHER_KIND);
        it->lowest_bits[k] = (int8_t)scan->shift;
    }
}

static bool read_band(struct scan *scan, const uint8_t *at, bool is_progressive) {
    scan->first = is_progressive ? at[0] : 0;
    scan->last = is_progressive ? at[1] : BLOCK_SIZE - 1;
    scan->refines = is_progressive ? at[2] >> 4 : 0;
    scan->shift = is_progressive ? at[2] & 15 : 0;
    bool is_band = scan->first ? scan->first <= scan->last && scan->last < BLOCK_SIZE && scan->count == 1 : !scan->last;
    return !is_progressive ||
           (is_band && scan->shift <= MAX_SHIFT && (!scan->refines || scan->refines == scan->shift + 1));
}

static bool read_scan_header(struct decoder *decoder, struct bytes body) {
    static const char damaged[] = "a scan's header is damaged";
    struct frame *frame = &decoder->frame;
    struct scan *scan = &decoder->scan;
    scan->count = body.size ? body.start[0] : 0;
    if (!check(decoder, frame->count, "a scan precedes its frame header") ||
        !check(decoder, scan->count && body.size == 4 + 2 * (size_t)scan->count, damaged) ||
        !check(decoder, read_band(scan, body.start + body.size - 3, frame->is_progressive), damaged))
        return false;
    struct component *it = frame->components, *end = it + frame->count;
    for (int i = 0, blocks = 0; i < scan->count; i++, it++) {
        while (it < end && it->name != body.start[1 + 2 * i]) it++;
        if (!check(decoder, it < end, damaged)) return false;
        struct member *member = &scan->members[i];
        member->component = it;
        member->across = scan->count > 1 ? it->across : 1;
        member->down = scan->count > 1 ? it->down : 1;
        scan->columns = scan->count > 1 ? frame->unit_columns : covering(it->width, 8);
        scan->rows = scan->count > 1 ? frame->unit_rows : covering(it->height, 8);
        check(decoder, (blocks += member->across * member->down) <= MAX_UNIT_BLOCKS, "its units are too large");
        advance(decoder, it);
        if (!scan->first && !scan->refines) build_huffman(decoder, false, body.start[2 + 2 * i] >> 4, &member->dc);
        if (scan->last) build_huffman(decoder, true, body.start[2 + 2 * i] & 15, &member->ac);
        if (!frame->is_progressive && is_fine(decoder->context)) list_terms(member);
    }
    return is_fine(decoder->context);
}

static bool allocate_blocks(struct decoder *decoder) {
    struct frame *frame = &decoder->frame;
    decoder->is_streamed = !frame->is_progressive && decoder->scan.count == frame->count;
    for (struct component *it = frame->components; it < frame->components + frame->count; it++) {
        it->rows = it->down * (decoder->is_streamed ? 1 : frame->unit_rows);
        const size_t count = (size_t)it->rows * (size_t)it->columns;
        if ((it->blocks = hdr_allocate(decoder->context, count, BLOCK_SIZE * sizeof(int16_t))) != NULL)
            memset(it->blocks, 0, count * BLOCK_SIZE * sizeof(int16_t));
    }
    return hdr_start_painting(decoder->context, frame, decoder->job, &decoder->painter);
}

/* Returns whether the segments after the scan are to be read. */
static bool read_scan(struct decoder *decoder, struct bytes header) {
    const struct kernels *kernels = decoder->context->kernels;
    const struct scan *scan = &decoder->scan;
    struct painter *painter = &decoder->painter;
    if (!read_scan_header(decoder, header) || (!decoder->scans++ && !allocate_blocks(decoder))) return false;
    if (decoder->scans > MAX_SCANS) return hdr_fail(decoder->context, PAST_LIMIT, "it has more than 1,000 scans", "");
    const int first = decoder->is_streamed ? painter->first_unit_row : 0;
    const int end = decoder->is_streamed ? painter->end_unit_row : scan->rows;
    struct progress progress;
    enum fault fault = hdr_seek_scan(scan, decoder->rest, first * scan->columns, &progress);
    for (int row = progress.unit / scan->columns; row < end && !fault; row++) {
        fault = hdr_read_scan_row(kernels, scan, &progress);
        if (!fault && decoder->is_streamed && row >= first) fault = hdr_paint(kernels, painter, row);
    }
    if (!check_fault(decoder, fault) || end < scan->rows) return false;
    skip(&decoder->rest, (size_t)(progress.interval.bits.next - decoder->rest.start));
    skip_coded_data(&decoder->rest);
    return true;
}

static void finish(struct decoder *decoder) {
    const struct frame *frame = &decoder->frame;
    bool is_complete = decoder->scans;
    for (int i = 0; i < frame->count * BLOCK_SIZE; i++)
        is_complete &= !frame->components[i / BLOCK_SIZE].lowest_bits[i % BLOCK_SIZE];
    if (!check(decoder, is_complete, "its scans are incomplete" OF_ANOTHER_KIND) || decoder->is_streamed) return;
    for (int row = decoder->painter.first_unit_row; row < decoder->painter.end_unit_row; row++)
        if (!check_fault(decoder, hdr_paint(decoder->context->kernels, &decoder->painter, row))) return;
}

/* Returns whether to go on. */
static bool read_segment(struct decoder *decoder, struct segment segment) {
    static const char digits[] = "0123456789ABCDEF";
    const int marker = segment.marker;
    if (marker == EOI) return finish(decoder), false;
    if (marker == SOS) return read_scan(decoder, segment.body);
    if (marker <= SOF2) {
        read_frame(decoder, segment);
    } else if (marker == DQT) {
        read_quantisation_tables(decoder, segment.body);
    } else if (marker == DHT) {
        read_huffman_tables(decoder, segment.body);
    } else if (marker == DRI) {
        if (check(decoder, segment.body.size == 2, "its restart interval is damaged"))
            decoder->scan.restart_interval = big_endian_16(segment.body.start);
    } else if (marker < APP0 && marker != DAC && marker != DNL) {
        const char name[] = {digits[marker >> 4], digits[marker & 15], 0};
        hdr_fail(decoder->context, DAMAGED, "it has the unexpected marker FF ", name);
    }
    return is_fine(decoder->context);
}

const char *hdr_next_jpeg_segment(const struct jpeg_job *job, struct bytes *rest, struct segment *segment) {
    if (!job->end || job->file.size - rest->size != job->end) return next_segment(rest, segment);
    *segment = (struct segment){EOI, {rest->start, 0}};
    return NULL;
}

bool hdr_decode_jpeg(struct context *context, struct jpeg_job *job) {
    struct memory earlier = context->memory;
    struct decoder decoder = {.context = context, .job = job, .rest = job->file};
    if (check(&decoder, job->file.size >= 2 && big_endian_16(job->file.start) == 0xFF00 + SOI, "it is not a JPEG")) {
        skip(&decoder.rest, 2);
        for (struct segment segment = {.marker = 0};;) {
            const char *fault = hdr_next_jpeg_segment(job, &decoder.rest, &segment);
            if (!check(&decoder, !fault, fault) || !read_segment(&decoder, segment)) break;
        }
    }
    hdr_release(context, earlier);
    return is_fine(context);
}
