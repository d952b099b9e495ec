/* Chooses a kernel at run time, so that one binary serves every CPU of its architecture. */
#include "kernel.h"

const OpkmKernel *opkm_kernel_choose(OpkmSimd widest_allowed)
{
#if defined(OPKM_HAS_X86_KERNELS)
    /* These built-ins also check whether the operating system saves the wide registers. */
    if (widest_allowed >= OPKM_SIMD_AVX2 && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")) {
        if (widest_allowed >= OPKM_SIMD_AVX512 && __builtin_cpu_supports("avx512f") &&
            __builtin_cpu_supports("avx512bw"))
            return &opkm_avx512_kernel;
        return &opkm_avx2_kernel;
    }
#elif defined(OPKM_HAS_NEON_KERNEL)
    if (widest_allowed >= OPKM_SIMD_NEON)
        return &opkm_neon_kernel;
#else
    (void)widest_allowed;
#endif
    return &opkm_portable_kernel;
}
