/* All roots of a real polynomial at once, by the Aberth-Ehrlich iteration. */
#pragma once

#include "dsp/functions.h"

/* p(z) and p'(z). Dividing p twice by (x - z)(x - conj z) needs only real work. */
INLINE void evaluate(const vf *a, int order, vf re, vf im, vf *value, vf *slope)
{
    vf sum = 2 * re, product = re * re + im * im;
    vf b1 = a[0], b2 = {0}, c1 = {0}, c2 = {0};
    UNROLL for (int k = 1; k < order; k++) {
        vf b = (a[k] - product * b2) + sum * b1, c = (b2 - product * c2) + sum * c1;
        b2 = b1, b1 = b, c2 = c1, c1 = c;
    }
    /* p(x) = q(x) (x - z)(x - conj z) + b1 x + constant, so p'(z) = 2i Im(z) q(z) + b1. */
    value[0] = (a[order] - product * b2) + re * b1;
    value[1] = im * b1;
    vf q_re = (b2 - product * c2) + re * c1, q_im = im * c1;
    slope[0] = b1 - 2 * im * q_im;
    slope[1] = 2 * im * q_re;
}

/* Roots of z^order + a[1] z^(order-1) + ..., in the lanes that are `active`. A lane stops when
 * its own roots have converged, so a frame's result does not depend on its neighbours. */
INLINE void find_roots(const vf *a, int order, const float *start, vi active, vf *restrict re,
                       vf *restrict im)
{
    enum { MAX_ITERATIONS = 60 };
    const float converged = 1e-3f * 1e-3f; /* convergence is cubic: the next step would be 1e-8 */
    for (int i = 0; i < order; i++) {
        re[i] = splat(start[2 * i]);
        im[i] = splat(start[2 * i + 1]);
    }
    for (int iteration = 0; iteration < MAX_ITERATIONS && any(active); iteration++) {
        vf largest = {0};
        for (int i = 0; i < order; i++) {
            vf p[2], dp[2], s_re = {0}, s_im = {0}; /* s = sum of 1 / (z_i - z_j) */
            evaluate(a, order, re[i], im[i], p, dp);
            UNROLL for (int j = 0; j < order; j++) {
                vf d_re = re[i] - re[j], d_im = im[i] - im[j]; /* j == i adds 0 */
                vf scale = rough_inverse(d_re * d_re + (d_im * d_im + TINY));
                s_re += d_re * scale;
                s_im -= d_im * scale;
            }
            vf d_re = dp[0] - (p[0] * s_re - p[1] * s_im), d_im = dp[1] - (p[0] * s_im + p[1] * s_re);
            vf scale = keep(active, rough_inverse(d_re * d_re + (d_im * d_im + TINY)));
            vf step_re = (p[0] * d_re + p[1] * d_im) * scale;
            vf step_im = (p[1] * d_re - p[0] * d_im) * scale;
            /* A stable predictor's roots lie in the unit circle: let no guess fly far off. */
            re[i] = vmin(vmax(re[i] - step_re, splat(-1.2f)), splat(1.2f));
            im[i] = vmin(vmax(im[i] - step_im, splat(-1.2f)), splat(1.2f));
            largest = vmax(step_re * step_re + step_im * step_im, largest);
        }
        active &= largest > converged;
    }
}
