/* The low band of the analysis signal, and the lags, that both of the classic trackers search. */
#pragma once

#include "stages/analysis.h"

enum { PITCH_AUTO, PITCH_NCCF, PITCH_SIFT, PITCH_LEARNED }; /* --pitch-method */

static void low_band_run(const kv_run *r)
{
    int32_t half = r->node->margin;
    const float *from = r->in->samples + (r->first - half - r->in->origin);
    fir(from, r->count, r->params, 2 * half + 1, 1, false, r->out.at);
}

static void low_band_plan(kv_node *n)
{
    const char *edge = kv_get(n, "pitch-method") == PITCH_SIFT ? "sift-lowpass" : "pitch-lowpass";
    n->rate = kv_use_signal(n, &analysis_stage, 0, 0)->rate;
    n->margin = analysis_samples(n, 2.0);
    double band = 2 * kv_get(n, edge) / n->rate;
    kv_require(n, band <= 1, "--%s must be under the Nyquist frequency", edge);
    int32_t count = 2 * n->margin + 1;
    float *taps = n->params = kv_hamming(n, count);
    for (int32_t j = 0; j < count; j++)
        taps[j] *= kv_sinc(band * (j - n->margin));
    kv_set_unit_gain(taps, count);
    n->run = low_band_run;
}

static const kv_stage low_band_stage = {"low band", low_band_plan, NULL, NULL};

static void use_low_band(kv_node *n, int32_t length)
{
    kv_use_signal(n, &low_band_stage, length / 2, length - length / 2);
}

static kv_lags pitch_lags(const kv_node *n, const char *window)
{
    kv_lags l = analysis_lags(n, window, 1000 / kv_get_or(n, "pitch-max-f0", 400),
                              1000 / kv_get_or(n, "pitch-min-f0", 60));
    kv_require(n, l.min_lag > 1 && l.min_lag <= l.max_lag, "the pitch options need min-f0 <= max-f0");
    return l;
}
