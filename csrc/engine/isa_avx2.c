/* The kernels with AVX2. */
#include "engine/engine.h"

#if defined(__x86_64__)
#include <immintrin.h>
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 8
#define KV_KERNELS kv_kernels_avx2
#include "engine/kernels.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
