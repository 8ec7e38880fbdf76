/* Correlation of tiles: the inner loop of periodicity, pitch and SPADE. */
#pragma once

#include "dsp/simd.h"

enum { KV_LAG_BLOCK = 8 }; /* lags correlated in one pass */

typedef struct {
    int32_t window, min_lag, max_lag; /* in samples */
} kv_lags;

/* r[m] = sum over n < length of a[n] * b[n + m], for KV_LAG_BLOCK lags. Four samples a pass
 * keep the multipliers, not the loads, busy. */
INLINE void correlate(const vf *a, const vf *b, int32_t length, vf *restrict r)
{
    vf sum[KV_LAG_BLOCK] = {{0}};
    int32_t n = 0;
    for (; n + 4 <= length; n += 4) {
        if (LANES < 16) /* or GCC carries b's values between passes, and 16 registers spill */
            __asm__("" : "+r"(b));
        UNROLL for (int k = 0; k < 4; k++)
            UNROLL for (int m = 0; m < KV_LAG_BLOCK; m++)
                sum[m] += a[n + k] * b[n + k + m];
    }
    for (; n < length; n++)
        UNROLL for (int m = 0; m < KV_LAG_BLOCK; m++)
            sum[m] += a[n] * b[n + m];
    UNROLL for (int m = 0; m < KV_LAG_BLOCK; m++)
        r[m] = sum[m];
}

/* The vertex of the parabola through three values around a local maximum. */
INLINE void refine_peak(vf left, vf middle, vf right, vf *offset, vf *height)
{
    vf slope = 0.5f * (right - left);
    *offset = slope * inverse(vmax(2 * middle - left - right, splat(1e-9f)));
    *height = middle + 0.5f * slope * *offset;
}
