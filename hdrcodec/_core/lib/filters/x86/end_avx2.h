/* Ends what begin_avx2.h began. */
#if defined(__clang__)
#pragma clang attribute pop
#endif
