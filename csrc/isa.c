/* Choose the instruction set at run time. */
#include "core.h"

const kv_kernels *kv_select_kernels(kv_isa isa)
{
    bool best = isa == KV_ISA_BEST;
#if defined(__x86_64__)
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    bool avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
    if (avx512 && (best || isa == KV_ISA_AVX512))
        return &kv_kernels_avx512;
    if (avx2 && (best || isa == KV_ISA_AVX2))
        return &kv_kernels_avx2;
#endif
    return best || isa == KV_ISA_BASELINE ? &kv_kernels_baseline : NULL;
}

int kv_isa_supported(kv_isa isa)
{
    return kv_select_kernels(isa) != NULL;
}
