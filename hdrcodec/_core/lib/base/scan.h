/* Reads one scan of a JPEG as far as its coefficients, with no recovery from errors (T.81, F.2.2 and G.2). */
#ifndef HDRCODEC_SCAN_H
#define HDRCODEC_SCAN_H

#include "bits.h"
#include "range.h"

#define MAX_COMPONENTS 3
#define MAX_SHIFT 13

typedef enum { SOUND, CORRUPT, ENDS_EARLY, BAD_RESTART, OUT_OF_RANGE, BAD_TABLE } Fault;

typedef struct {
    int rows, columns;           /* Of blocks, without those that only fill the last units. */
    int unit_rows, unit_columns; /* Of blocks in a minimum coded unit. */
    int16_t *blocks;             /* What earlier scans gave, in zigzag order. NULL if this is the only one. */
    const uint16_t *steps;       /* NULL unless this scan completes the blocks, whose range is then checked. */
    Huffman dc, ac;
} Component;

typedef struct {
    Component components[MAX_COMPONENTS];
    int component_count;
    int rows, columns; /* Of minimum coded units. */
    int restart_interval;
    int first, last, refines, shift; /* Ss, Se, Ah and Al. Only a sequential scan has both DC and AC terms. */
} Scan;

Fault check_scan(const Scan *scan, const uint8_t *coded, size_t size);

#endif
