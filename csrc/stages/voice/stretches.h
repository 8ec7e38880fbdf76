/* Weighted stretches of samples, about a glottal cycle long. */
#pragma once

#include "dsp/frames.h"

enum { CYCLE_RATE = 16000 };

/* `count` is a multiple of LANES, here and below. */
static float dot(const float *a, const float *b, int32_t count)
{
    vf sum = {0};
    for (int32_t n = 0; n < count; n += LANES)
        sum += load(a + n) * load(b + n);
    return lane_sum(sum);
}

/* Weights that rise over `ramp` samples from `start`, and fall over as many up to `end`. */
static void make_weights(float start, float end, float ramp, int32_t count, float *weights)
{
    for (int32_t n = 0; n < count; n += LANES) {
        const vf at = to_float(lane_numbers() + n);
        const vf edge = vmax(vmin(vmin(at - start, end - at) * (1 / ramp), splat(1)), splat(0));
        store(weights + n, edge * edge * (3 - 2 * edge));
    }
}

/* Take out the weighted mean, apply the weights, and return the energy. `in` may be `out`. */
static float weigh(const float *in, const float *weights, int32_t count, float *out)
{
    vf sum = {0};
    for (int32_t n = 0; n < count; n += LANES)
        sum += load(in + n) * load(weights + n) * load(weights + n);
    const float mean = lane_sum(sum) / dot(weights, weights, count);
    for (int32_t n = 0; n < count; n += LANES)
        store(out + n, (load(in + n) - mean) * load(weights + n));
    return dot(out, out, count) + TINY;
}

static void weigh_slope(const float *x, const float *weights, int32_t count, float gain, float *out)
{
    for (int32_t n = 0; n < count; n += LANES) {
        const vf slope = 8 * (load(x + n + 1) - load(x + n - 1)) - (load(x + n + 2) - load(x + n - 2));
        store(out + n, slope * (gain / 12) * load(weights + n));
    }
}

typedef struct {
    vf re, im;
} phasors;

INLINE phasors turned(phasors a, phasors b)
{
    return (phasors){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* Those of the first LANES samples, and in `step` the turn to the next ones. */
static phasors start_phasors(float angle, phasors *step)
{
    phasors first;
    const float cosine = cosf(angle), sine = sinf(angle);
    float re = 1, im = 0;
    for (int lane = 0; lane < LANES; lane++) {
        first.re[lane] = re, first.im[lane] = im;
        re = first.re[lane] * cosine - im * sine, im = first.re[lane] * sine + im * cosine;
    }
    *step = (phasors){splat(re), splat(im)};
    return first;
}
