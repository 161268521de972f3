/* The table of coders. A coder is a folder here that defines a `struct coder`, which coder.h explains.
 * To add one, list it below. Its vector kernels, if it has any, are listed here too. */
#ifndef HDR_CODERS_H
#define HDR_CODERS_H

#include "fast/fast.h"
#include "general/general.h"
#include "sparse/sparse.h"
#include "wavelet/wavelet.h"

#define FOR_EACH_CODER(X) \
    X(hdr_simple_coder) X(hdr_general_coder) X(hdr_fast_coder) X(hdr_sparse_coder) X(hdr_wavelet_coder)

/* Members of `struct kernels`. */
#define CODER_KERNEL_MEMBERS  \
    struct wavelet_kernels wavelet; \
    struct sparse_kernels sparse; \
    struct fast_kernels fast; \
    struct general_kernels general;

#endif

/* cpu/kernel_bodies.h includes this file again, to compile the kernels for one instruction set. */
#ifdef KERNELS
#include "fast/kernel_bodies.h"
#include "general/kernel_bodies.h"
#include "sparse/kernel_bodies.h"
#include "wavelet/kernel_bodies.h"

#define CODER_KERNELS \
    .fast = {FAST_KERNELS}, .general = {GENERAL_KERNELS}, .sparse = {SPARSE_KERNELS}, .wavelet = {WAVELET_KERNELS}
#endif
