/* Tells whether every inverse DCT gives a block the samples that section 4.1 of the specification does. */
#ifndef HDRCODEC_RANGE_H
#define HDRCODEC_RANGE_H

#include <stdint.h>

#define BLOCK_SIZE 64
#define VALUE_LIMIT 16384

/* F and G must lie in -VALUE_LIMIT .. VALUE_LIMIT - 1, and the samples in -384 .. 639 before they are clamped.
   Both arguments are in zigzag order. */
int is_in_range(const int16_t block[BLOCK_SIZE], const uint16_t steps[BLOCK_SIZE]);

#endif
