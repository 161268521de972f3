/* Looks a JPEG over before it is decoded, and shares its rows among threads. */
#include "jpeg.h"

/* A block takes a bit at the least, and some component is full on each axis. */
enum { MAX_PIXELS_PER_BYTE = 8 * 8 * 32, LEAST_BAND_PIXELS = 1 << 17 };

bool hdr_survey_jpeg(struct context *context, const struct jpeg_job *job, struct jpeg_survey *survey) {
    if (!starts_with(job->file, "\xFF\xD8", 2)) return hdr_fail(context, DAMAGED, "not a JPEG file", "");
    struct bytes rest = {job->file.start + 2, job->file.size - 2};
    uint64_t scans = 0, scan_bytes = 0;
    bool has_restarts = false, is_progressive = false, has_payload = false;
    for (struct segment segment = {.marker = SOI}; segment.marker != EOI;) {
        const size_t before = rest.size;
        const char *fault = hdr_next_jpeg_segment(job, &rest, &segment);
        if (fault) return hdr_fail(context, DAMAGED, fault, "");
        if (segment.marker == SOS) skip_coded_data(&rest), scans++, scan_bytes += before - rest.size;
        has_restarts |= segment.marker == DRI;
        is_progressive |= segment.marker == SOF2;
        has_payload |= scans && is_payload(segment);
    }
    survey->can_share = has_restarts && scans == 1 && !is_progressive;
    survey->stops_at_end = !has_payload && job->file.size - rest.size == job->end;
    if (!scans) hdr_fail(context, DAMAGED, "the JPEG picture is damaged: it has no scan", OF_ANOTHER_KIND);
    if (scans > MAX_SCANS)
        hdr_fail_formatted(context, PAST_LIMIT, "the JPEG picture has %u scans, past the limit of %u", scans,
                           (uint64_t)MAX_SCANS);
    if ((uint64_t)job->width * (uint64_t)job->height > MAX_PIXELS_PER_BYTE * scan_bytes)
        hdr_fail_formatted(context, DAMAGED, "the JPEG picture is far too short for %d x %d pixels", job->width,
                           job->height);
    return is_fine(context);
}

static size_t pitch_of(const struct jpeg_job *job) { return (size_t)job->width * (size_t)job->components; }

struct bands hdr_cut_into_bands(struct context *context, const struct jpeg_job *job, struct jpeg_survey survey) {
    const size_t rows = (size_t)(job->end_row - job->first_row), most = rows * (size_t)job->width / LEAST_BAND_PIXELS;
    const size_t count = !survey.can_share || !most ? 1 : most < thread_count(context) ? most : thread_count(context);
    struct jpeg_job *jobs = hdr_allocate(context, count, sizeof *jobs);
    for (size_t i = 0; jobs && i < count; i++) {
        const size_t first = rows * i / count;
        jobs[i] = *job;
        jobs[i].first_row += (int)first;
        jobs[i].end_row = job->first_row + (int)(rows * (i + 1) / count);
        if (job->pixels) jobs[i].pixels += first * pitch_of(job);
    }
    return (struct bands){jobs, jobs ? count : 0};
}

void hdr_decode_band(struct context *context, void *bands, size_t index) {
    if (hdr_decode_jpeg(context, &((struct bands *)bands)->jobs[index]) || context->outcome != DAMAGED) return;
    const struct context cause = *context;
    context->outcome = FINE;
    hdr_fail(context, DAMAGED, "the JPEG picture is damaged: ", cause.message);
}

/* The product of two polynomials modulo that of CRC-32. The highest bit is the constant term. */
static uint32_t multiply(uint32_t first, uint32_t second) {
    uint32_t product = 0;
    for (; first; first <<= 1, second = second >> 1 ^ (second & 1 ? 0xEDB88320 : 0))
        if (first >> 31) product ^= second;
    return product;
}

/* Each byte that follows multiplies a checksum's contribution by x^8. */
uint32_t hdr_join_bands(const struct bands *bands) {
    uint32_t checksum = 0;
    for (const struct jpeg_job *band = bands->jobs; band < bands->jobs + bands->count; band++) {
        size_t size = (size_t)(band->end_row - band->first_row) * pitch_of(band);
        for (uint32_t power = 0x80000000 >> 8; size && checksum; size >>= 1, power = multiply(power, power))
            if (size & 1) checksum = multiply(checksum, power);
        checksum ^= band->checksum;
    }
    return checksum;
}
