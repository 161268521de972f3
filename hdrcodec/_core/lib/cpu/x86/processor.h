/* Whether this is an x86-64 processor, and what it can run. */
#include <stdbool.h>

#if defined(__x86_64__) || defined(_M_X64)
#define IS_X86_64

#if defined(_MSC_VER)
#include <intrin.h>
static inline bool has_avx2(void) {
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    bool registers_saved = (basic[2] >> 27 & 1) && (_xgetbv(0) & 6) == 6;
    return registers_saved && (extended[1] & 0x128) == 0x128; /* with BMI1 and BMI2 */
}
#else
static inline bool has_avx2(void) { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"); }
#endif
#endif
