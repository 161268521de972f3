/* Maps planes of 8 or 16 bits straight to interleaved levels, with one table look-up per sample. */
#ifndef HDRCODEC_LOOK_UP_H
#define HDRCODEC_LOOK_UP_H

#include "planes.h"

/* The sources are all of one sample size, and their tables hold uint8 levels. */
void look_up(const Planes *planes);

#endif
