/* Elementary functions on vectors, by Taylor series, to about float precision. */
#pragma once

#include "dsp/simd.h"

#define TINY 1e-30f
#define LN2 0.69314718056f

INLINE vf vsqrt(vf x) { return x * inverse_sqrt(vmax(x, splat(TINY))); }

/* For positive, normal x. */
INLINE vf vlog(vf x)
{
    vi exponent = (vi)((vu)x - 0x3f3504f3) >> 23; /* leaves a mantissa from 1/sqrt 2 to sqrt 2 */
    vf mantissa = (vf)((vu)x - ((vu)exponent << 23));
    vf s = (mantissa - 1) * inverse(mantissa + 1), s2 = s * s;
    vf series = 2 + s2 * (2 / 3.f + s2 * (2 / 5.f + s2 * (2 / 7.f + s2 * (2 / 9.f))));
    return to_float(exponent) * LN2 + s * series;
}

/* The log of an energy, floored as Kaldi floors it. */
INLINE vf log_energy(vf x) { return vlog(vmax(x, splat(FLT_EPSILON))); }

/* For x up to 80. Below -80 it levels off. */
INLINE vf vexp(vf x)
{
    const float rounder = 12582912.f + 127; /* the sum's low bits are the biased exponent */
    x = vmax(x, splat(-80));
    vf shifted = x * (1 / LN2) + rounder, r = x - (shifted - rounder) * LN2;
    vf series = 1 + r * (1 + r * (1 / 2.f + r * (1 / 6.f + r * (1 / 24.f + r * (1 / 120.f)))));
    return series * (vf)(((vu)shifted & 0xff) << 23);
}

/* The angle in [0, pi] that has this cosine and sine. */
INLINE vf vangle(vf cosine, vf sine)
{
    vf t = cosine / (1 + sine); /* tan of half of (pi / 2 - angle) */
    t = t / (1 + vsqrt(1 + t * t));
    vf series = {0};
    UNROLL for (int k = 15; k > 0; k -= 2)
        series = 1.f / k - t * t * series;
    return (float)(KV_PI / 2) - 4 * t * series;
}
