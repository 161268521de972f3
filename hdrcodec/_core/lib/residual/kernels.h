/* Each kernel is written once, on lanes, and compiled once per instruction set. */
#include "predict.h"

#include "decode.h"
#include "measure.h"
#include "moments.h"
#include "multiply.h"
#include "write.h"

static const struct kernels kernels = {measure, tokenize, write_stream, decode, moments, multiply};
