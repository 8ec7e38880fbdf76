/* Linear prediction by the autocorrelation method. Speech's normal equations are too badly
 * conditioned for floats, so each half of the lanes goes through in doubles. */
#pragma once

#include "dsp/simd.h"

enum { KV_MAX_ORDER = 32 };

static void autocorrelate_double(const vd *x, int32_t length, int32_t order, int32_t step, vd *r)
{
    enum { LAGS = 7 };
    for (int32_t lag = 0; lag <= order; lag += LAGS) {
        vd sum[LAGS] = {{0}};
        const vd *later = x + lag * step;
        if (step == 1)
            for (int32_t n = 0; n < length - lag; n += 4)
                UNROLL for (int k = 0; k < 4; k++)
                    UNROLL for (int m = 0; m < LAGS; m++)
                        sum[m] += x[n + k] * later[n + k + m];
        else
            for (int m = 0; m < LAGS; m++)
                for (int32_t n = 0; n < length - (lag + m) * step; n++)
                    sum[m] += x[n] * later[n + m * step];
        memcpy(r + lag, sum, sizeof sum);
    }
}

/* Levinson and Durbin's recursion. A trace of white noise keeps every frame stable. */
static void levinson(const vd *r, int32_t order, vd *a)
{
    vd error = r[0] * (1 + 1e-9) + 1e-30;
    a[0] = (vd){0} + 1;
    for (int32_t i = 1; i <= order; i++) {
        vd sum = r[i];
        for (int32_t j = 1; j < i; j++)
            sum += a[j] * r[i - j];
        vd reflection = -sum / error;
        for (int32_t j = 1; j <= i / 2; j++) {
            vd low = a[j], high = a[i - j];
            a[j] = low + reflection * high;
            a[i - j] = high + reflection * low;
        }
        a[i] = reflection;
        error *= 1 - reflection * reflection;
    }
}

/* a[0..order] of A(z^step) = 1 + sum of a[i] z^(-i step). `spare` holds length + 12 vectors. */
static void lpc(const vf *x, int32_t length, int32_t order, int32_t step, vf *spare, vf *a)
{
    vd *wide = (vd *)spare, r[KV_MAX_ORDER + 8], coefficient[KV_MAX_ORDER + 1];
    for (size_t half = 0; half < sizeof(vf); half += sizeof(vh)) {
        for (int32_t n = 0; n < length + 12; n++) {
            vh narrow = {0};
            if (n < length)
                memcpy(&narrow, (const char *)(x + n) + half, sizeof narrow);
            wide[n] = widen(narrow);
        }
        autocorrelate_double(wide, length, order, step, r);
        levinson(r, order, coefficient);
        for (int32_t i = 0; i <= order; i++) {
            vh narrow = __builtin_convertvector(coefficient[i], vh);
            memcpy((char *)(a + i) + half, &narrow, sizeof narrow);
        }
    }
}
