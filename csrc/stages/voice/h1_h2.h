/* The level of the first harmonic over that of the second, in dB, with no correction for the formants. */
#pragma once

#include "stages/voice/voice_pitch.h"

/* A Hann window of whole periods has a null at every other harmonic. */
enum { HARMONIC_PERIODS = 3, HARMONIC_REACH = HARMONIC_PERIODS * CYCLE_RATE / LOWEST_VOICE / 2 + KV_MAX_LANES };

static float h1_over_h2(const float *centre, float hertz)
{
    const float periods = KV_MAX(HARMONIC_PERIODS, floorf(0.02f * hertz)), length = periods * CYCLE_RATE / hertz;
    const float *x = centre - (int32_t)(length / 2);
    phasors step, window_step, sums[2] = {{{0}, {0}}, {{0}, {0}}};
    phasors first = start_phasors(2 * KV_PI * hertz / CYCLE_RATE, &step), window = start_phasors(2 * KV_PI / length, &window_step);
    for (int32_t n = 0; n < length; n += LANES) {
        const vf value = keep(to_float(lane_numbers() + n) < length, (load(x + n) - *centre) * (1 - window.re));
        const phasors second = turned(first, first);
        sums[0].re += value * first.re, sums[0].im += value * first.im;
        sums[1].re += value * second.re, sums[1].im += value * second.im;
        first = turned(first, step), window = turned(window, window_step);
    }
    float levels[2];
    for (int h = 0; h < 2; h++)
        levels[h] = logf(hypotf(lane_sum(sums[h].re), lane_sum(sums[h].im)) + TINY);
    return KV_MIN(KV_MAX(2 * KV_DB_PER_NEPER * (levels[0] - levels[1]), -60), 60);
}

static void h1_h2_run(const kv_run *r)
{
    for (int32_t t = 0; t < r->count; t++) {
        const float hertz = track(r->in[0], 0)[t];
        const int64_t centre = kv_frame_centre(&r->node->grid, CYCLE_RATE, r->offset + r->first + t);
        track(r->out, 0)[t] = hertz > 0 ? h1_over_h2(r->in[1].samples + (centre - r->in[1].origin), hertz) : 0;
    }
}

static void h1_h2_plan(kv_node *n)
{
    kv_use(n, &voice_pitch_stage, 0, 0);
    kv_use_signal(n, &cycle_signal_stage, HARMONIC_REACH, HARMONIC_REACH);
    n->run = h1_h2_run;
}

static const kv_stage h1_h2_stage = {"h1-h2", h1_h2_plan, kv_one_column, NULL};
