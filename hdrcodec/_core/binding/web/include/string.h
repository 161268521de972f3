/* The part of <string.h> that the reader uses. WebAssembly has instructions for the first three. */
#include <stddef.h>

#define memcpy __builtin_memcpy
#define memmove __builtin_memmove
#define memset __builtin_memset

int memcmp(const void *left, const void *right, size_t size);
void *memchr(const void *bytes, int value, size_t size);
