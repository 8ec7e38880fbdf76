/* The level around each frame, in dB as Praat gives it: full scale counts as 1 Pa. */
#pragma once

#include "dsp/resample.h"
#include "stages/voice/stretches.h"

enum { INTENSITY_WINDOW = CYCLE_RATE * 32 / 1000 };
#define HEARING_THRESHOLD (32768 * 2e-5f)

static void cycle_signal_plan(kv_node *n)
{
    plan_resampling(n, CYCLE_RATE);
}

static const kv_stage cycle_signal_stage = {"cycles' signal", cycle_signal_plan, NULL, NULL};

static void intensity_run(const kv_run *r)
{
    const float *weights = r->params;
    vf *x = r->scratch;
    EACH_TILE(t, r) {
        vf sums[2] = {{0}};
        load_tile(r->in, t, INTENSITY_WINDOW, x);
        remove_mean(x, INTENSITY_WINDOW);
        for (int32_t n = 0; n < INTENSITY_WINDOW; n += 2)
            sums[0] += weights[n] * x[n] * x[n], sums[1] += weights[n + 1] * x[n + 1] * x[n + 1];
        put(r->out, 0, t, KV_DB_PER_NEPER * vlog(vmax(sums[0] + sums[1], splat(1e-10f))));
    }
}

static void intensity_plan(kv_node *n)
{
    float *weights = kv_params(n, INTENSITY_WINDOW * sizeof *weights);
    for (int32_t i = 0; i < INTENSITY_WINDOW; i++)
        weights[i] = pow(sin(KV_PI * (i + 0.5) / INTENSITY_WINDOW) / HEARING_THRESHOLD, 2) * 2 / INTENSITY_WINDOW;
    kv_use_signal(n, &cycle_signal_stage, INTENSITY_WINDOW / 2, INTENSITY_WINDOW / 2);
    n->scratch = INTENSITY_WINDOW + LANES;
    n->run = intensity_run;
}

static const kv_stage intensity_stage = {"intensity", intensity_plan, kv_one_column, NULL};
