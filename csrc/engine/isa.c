/* The processor: its instruction sets, and its handling of denormals. */
#include "engine/engine.h"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

const kv_kernels *kv_select_kernels(kv_isa isa)
{
    bool best = isa == KV_ISA_BEST;
#if defined(__x86_64__)
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    bool avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                  __builtin_cpu_supports("avx512bw");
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

unsigned kv_flush_denormals(void)
{
#if defined(__x86_64__)
    unsigned saved = _mm_getcsr();
    _mm_setcsr(saved | 0x8040);
    return saved;
#else
    return 0;
#endif
}

void kv_restore_denormals(unsigned saved)
{
#if defined(__x86_64__)
    _mm_setcsr(saved);
#else
    (void)saved;
#endif
}
