/* The sparse coder's kernels, which are compiled once per instruction set. */
#include "model.h"
#include "decode.h"

#ifdef HDR_DECODE_ONLY
#define SPARSE_KERNELS .decode = sparse_decode
#else
#include "encoder/plan.h"
#include "encoder/write.h"
#define SPARSE_KERNELS .decode = sparse_decode, .plan = sparse_plan, .write = sparse_write
#endif
