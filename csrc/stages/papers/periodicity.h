/* Periodicity (Thomson and Chengalvarayan). */
#pragma once

#include "stages/analysis.h"

static const kv_option periodicity_options[] = {
    KV_REAL("periodicity-window", 30, 2, 250, "Window of periodicity and jitter, in ms"),
    KV_REAL("periodicity-min-lag", 2.5, 0.5, 50, "Shortest period searched, in ms"),
    KV_REAL("periodicity-max-lag", 15, 0.5, 50, "Longest period searched, in ms"),
    KV_END,
};

enum { PERIOD_TRACK = 1 }; /* the best lag, for jitter */

/* Eq. 1: the largest R(m) / R(0), and the lag m that gives it. */
static void periodicity_tile(const kv_lags *l, const vf *x, vf energy, vf *value, vf *period)
{
    vf best = splat(-FLT_MAX), best_lag = {0};
    for (int32_t lag = l->min_lag; lag <= l->max_lag; lag += KV_LAG_BLOCK) {
        vf r[KV_LAG_BLOCK];
        correlate(x, x + lag, l->window - lag, r);
        for (int32_t m = lag; m <= KV_MIN(lag + KV_LAG_BLOCK - 1, l->max_lag); m++) {
            vf unbiased = r[m - lag] * (1.f / (l->window - m));
            best_lag = pick(unbiased > best, splat(m), best_lag);
            best = vmax(unbiased, best);
        }
    }
    vf ratio = best * (float)l->window / vmax(energy, splat(TINY));
    *value = vmin(vmax(ratio, splat(0)), splat(1));
    *period = best_lag;
}

static void periodicity_run(const kv_run *r)
{
    const kv_lags *l = r->params;
    vf *x = r->scratch;
    EACH_TILE(t, r) {
        vf value, period;
        load_tile(r->in, t, l->window, x);
        vf energy = remove_mean(x, l->window);
        clear(x + l->window, KV_LAG_BLOCK);
        periodicity_tile(l, x, energy, &value, &period);
        put(r->out, 0, t, value);
        put(r->out, PERIOD_TRACK, t, period);
    }
}

static void periodicity_plan(kv_node *n)
{
    kv_lags *l = kv_params(n, sizeof *l);
    *l = analysis_lags(n, "periodicity-window", kv_get(n, "periodicity-min-lag"),
                       kv_get(n, "periodicity-max-lag"));
    kv_require(n, l->min_lag > 1 && l->min_lag <= l->max_lag && l->max_lag < l->window,
               "the periodicity options need two samples <= min-lag <= max-lag < window");
    use_window(n, l->window);
    n->width = 2;
    n->scratch = l->window + KV_MAX_LANES;
    n->overlap = 32; /* for jitter's choice of multipliers to settle */
    n->run = periodicity_run;
}

static const kv_stage periodicity_stage = {"periodicity", periodicity_plan, kv_one_column,
                                           periodicity_options};
