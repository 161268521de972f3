/* The general coder's kernels, which are compiled once per instruction set. */
#include "predict.h"
#include "decode.h"

#ifdef HDR_DECODE_ONLY
#define GENERAL_KERNELS .decode = decode
#else
#include "encoder/measure.h"
#include "encoder/moments.h"
#include "encoder/write.h"
#define GENERAL_KERNELS \
    .decode = decode, .measure = measure, .tokenize = tokenize, .write_stream = write_stream, .moments = moments
#endif
