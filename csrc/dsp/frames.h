/* Tiles and tracks. A tile holds one frame per lane: x[n] is sample n of LANES frames. */
#pragma once

#include "dsp/functions.h"

#define EACH_TILE(t, run) for (int32_t t = 0; t < (run)->count; t += LANES)

INLINE float *track(kv_view v, int32_t c) { return v.at + c * v.stride; }
INLINE vf get(kv_view v, int32_t c, int32_t t) { return load(track(v, c) + t); }
INLINE void put(kv_view v, int32_t c, int32_t t, vf value) { store(track(v, c) + t, value); }

/* Each lane's number. */
INLINE vi lane_numbers(void)
{
    vi numbers = {0};
    UNROLL for (int l = 0; l < LANES; l++)
        numbers[l] = l;
    return numbers;
}

/* The `length` samples that start `before` the centres of frames t.. of a signal. Writes up to
 * LANES - 1 vectors past `length`. */
static void load_span(const kv_view *signal, int32_t t, int32_t before, int32_t length, vf *restrict x)
{
    const float *start[LANES];
    UNROLL for (int l = 0; l < LANES; l++)
        start[l] = signal->samples + ((int32_t)(signal->centre[t + l] - (uint32_t)signal->origin) - before);
    for (int32_t n = 0; n < length; n += LANES) {
        vf v[LANES];
        UNROLL for (int l = 0; l < LANES; l++)
            v[l] = load(start[l] + n);
        transpose(v);
        UNROLL for (int l = 0; l < LANES; l++)
            x[n + l] = v[l];
    }
}

/* The windows of frames t.., centred. */
INLINE void load_tile(const kv_view *signal, int32_t t, int32_t length, vf *restrict x)
{
    load_span(signal, t, length / 2, length, x);
}

static void clear(vf *x, int32_t count)
{
    for (int32_t n = 0; n < count; n++)
        x[n] = splat(0);
}

/* Subtract the mean and return the energy. A frame that is constant to within rounding becomes
 * all zeros, so that DC is silence. */
static vf remove_mean(vf *x, int32_t length)
{
    vf first = x[0], sum[4] = {{0}}, squares[4] = {{0}};
    int32_t whole = length / 4 * 4;
    for (int32_t n = 0; n < whole; n += 4)
        UNROLL for (int k = 0; k < 4; k++)
            sum[k] += x[n + k] - first;
    for (int32_t n = whole; n < length; n++)
        sum[0] += x[n] - first;
    vf mean = first + (sum[0] + sum[1] + sum[2] + sum[3]) * (1.f / length);
    for (int32_t n = 0; n < whole; n += 4)
        UNROLL for (int k = 0; k < 4; k++) {
            vf value = x[n + k] -= mean;
            squares[k] += value * value;
        }
    for (int32_t n = whole; n < length; n++) {
        vf value = x[n] -= mean;
        squares[0] += value * value;
    }
    vf energy = squares[0] + squares[1] + squares[2] + squares[3];
    vi live = energy > mean * mean * (1e-11f * length) + 1e-20f;
    if (any(~live))
        for (int32_t n = 0; n < length; n++)
            x[n] = keep(live, x[n]);
    return keep(live, energy);
}

/* Pre-emphasise, then window. */
static void apply_window(vf *restrict x, int32_t length, float preemphasis, const float *window)
{
    vf previous = x[0];
    for (int32_t n = 0; n < length; n++) {
        vf current = x[n];
        x[n] = (current - preemphasis * previous) * window[n];
        previous = current;
    }
}

/* Kaldi's order of work: mean, pre-emphasis, window. Returns the energy after the first. */
static vf load_windowed(const kv_view *signal, int32_t t, int32_t length, float preemphasis,
                        const float *window, vf *restrict x)
{
    load_tile(signal, t, length, x);
    vf energy = remove_mean(x, length);
    apply_window(x, length, preemphasis, window);
    return energy;
}

/* A kernel: the log of each energy of the first source. */
static void logarithms_run(const kv_run *r)
{
    for (int32_t b = 0; b < r->node->width; b++)
        EACH_TILE(t, r)
            put(r->out, b, t, log_energy(get(r->in[0], b, t)));
}
