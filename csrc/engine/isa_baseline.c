/* The kernels with 128-bit vectors: SSE2 on x86-64, NEON on ARM. */
#include "engine/engine.h"

#define LANES 4
#define KV_KERNELS kv_kernels_baseline
#include "engine/kernels.h"
