/* The base: JPEG as ITU-T T.81 and section 4 of the specification define it, with no recovery from errors. */
#ifndef HDR_JPEG_H
#define HDR_JPEG_H

#include "bits.h"
#include "segments.h"

enum { BLOCK_SIZE = 64, MAX_COMPONENTS = 3, VALUE_LIMIT = 16384, MAX_DC_SIZE = 11, MAX_AC_SIZE = 10, LONGEST_RUN = 15 };
enum { MAX_SCANS = 1000 };

/* Viewers show such a JPEG, each with its own guesses, so a converter may have made it on purpose. */
#define OF_ANOTHER_KIND ", as if it was converted to another kind of JPEG"

struct jpeg_job {
    struct bytes file;
    int width, height, components; /* which the frame must have */
    int first_row, end_row;
    uint8_t *pixels;   /* row `first_row`, and on without gaps. NULL to check the rules that bind only writers. */
    uint32_t checksum; /* of those rows, once they are decoded */
    size_t end;        /* if not 0, the position from which the file has only payload segments and EOI */
};

/* The picture's next segment. Returns NULL, or what is wrong. */
const char *hdr_next_jpeg_segment(const struct jpeg_job *job, struct bytes *rest, struct segment *segment);

/* Decode some rows. Restart markers spare the work of those above them. A failure's message is only its cause. */
bool hdr_decode_jpeg(struct context *context, struct jpeg_job *job);

/* bands.c: threads share a picture that has restart markers, as bands of rows. */
struct jpeg_survey {
    bool can_share;
    bool stops_at_end; /* its segments reach `end` exactly, and none after a scan is a payload segment */
};

struct bands {
    struct jpeg_job *jobs;
    size_t count;
};

/* Refuse a picture that asks for more work than its size accounts for. Call it before allocating the pixels. */
bool hdr_survey_jpeg(struct context *context, const struct jpeg_job *job, struct jpeg_survey *survey);
struct bands hdr_cut_into_bands(struct context *context, const struct jpeg_job *job, struct jpeg_survey survey);
/* A task on a `struct bands`. */
void hdr_decode_band(struct context *context, void *bands, size_t index);
/* The checksum of all the bands' rows. */
uint32_t hdr_join_bands(const struct bands *bands);

enum fault { SOUND, CORRUPT, ENDS_EARLY, BAD_RESTART, OUT_OF_RANGE };

struct component {
    int name, across, down, table; /* T.81's C, H, V and Tq */
    int width, height;             /* in samples */
    int columns, rows;             /* of `blocks`. The columns are even, and rows are reused in turn. */
    int16_t *blocks;               /* in natural order, as are the steps */
    uint16_t steps[BLOCK_SIZE];
    int8_t lowest_bits[BLOCK_SIZE]; /* that the scans have given, in zigzag order, or -1 */
    bool has_steps;
};

struct frame {
    struct component components[MAX_COMPONENTS];
    int count, width, height;
    int across, down; /* the largest factors */
    int unit_columns, unit_rows;
    bool is_progressive;
};

struct scan {
    struct member {
        const struct component *component;
        int across, down; /* blocks in a minimum coded unit */
        struct huffman dc, ac;
        struct term terms[1 << SHORT_CODE]; /* of `ac` by the next bits, in a sequential scan */
    } members[MAX_COMPONENTS];
    int count, columns, rows; /* of units */
    int restart_interval;
    int first, last, refines, shift; /* Ss, Se, Ah and Al. Only a sequential scan has both DC and AC terms. */
};

/* What a restart marker resets. */
struct interval {
    struct bits bits;
    int32_t predictions[MAX_COMPONENTS];
    int32_t ended_bands; /* the blocks, from this one on, that have no further new coefficient */
};

/* Where a scan has got to. */
struct progress {
    struct interval interval;
    int unit, units_left; /* the latter of this interval */
};

/* One output row of a component, from its nearest row and the next nearest. */
struct upsampling {
    const uint16_t *near, *far;
    int width, across, down; /* the component's width, and the two ratios */
    int is_odd;
};

/* 8 * v + u, in zigzag order. A run that overshoots lands on the spare places, and is then refused. */
extern const uint8_t hdr_places[BLOCK_SIZE + LONGEST_RUN + 1];

static inline int16_t *block_of(const struct component *component, int row, int column) {
    return component->blocks +
           ((size_t)(row % component->rows) * (size_t)component->columns + (size_t)column) * BLOCK_SIZE;
}

/* Start at the last restart marker at or before `unit`. */
enum fault hdr_seek_scan(const struct scan *scan, struct bytes coded, int unit, struct progress *progress);
/* Read on to the end of a row of units. */
enum fault hdr_read_scan_row(const struct kernels *kernels, const struct scan *scan, struct progress *progress);
/* Whether every F and G lies within VALUE_LIMIT, and every sample in -384 .. 639 before it is clamped. */
bool hdr_is_in_range(const int16_t block[BLOCK_SIZE], const uint16_t steps[BLOCK_SIZE]);

/* Turns rows of units into pixels. It keeps the samples of two such rows, since upsampling looks a row ahead. */
struct painter {
    struct jpeg_job *job;
    const struct frame *frame;
    uint16_t *samples[MAX_COMPONENTS], *upsampled[MAX_COMPONENTS], *sums;
    int first_unit_row, end_unit_row, next_row, checked_row;
};

bool hdr_start_painting(struct context *context, const struct frame *frame, struct jpeg_job *job, struct painter *);
/* Call it for each row of units from `first_unit_row` up to `end_unit_row`. */
enum fault hdr_paint(const struct kernels *kernels, struct painter *painter, int unit_row);

#endif
