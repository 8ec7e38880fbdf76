/* The kernels with AVX-512. */
#include "engine/engine.h"

#if defined(__x86_64__)
#include <immintrin.h>
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx512bw,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx512bw,avx2,fma")
#endif

#define LANES 16
#define KV_KERNELS kv_kernels_avx512
#include "engine/kernels.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
