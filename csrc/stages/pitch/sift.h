/* Simple inverse filter tracking, then a median, as Magimai-Doss et al. use it.
 *
 * SIFT fits its predictor at 2 kHz and then has to interpolate the residual's autocorrelation.
 * Spreading the predictor's taps over the undecimated low band gives those lags directly. */
#pragma once

#include "dsp/lpc.h"
#include "dsp/median.h"
#include "stages/pitch/band.h"

static const kv_option sift_options[] = {
    KV_REAL("sift-window", 40, 2, 250, "Window of SIFT, in ms"),
    KV_REAL("sift-lowpass", 800, 100, KV_ANY, "Upper edge of SIFT's band, in Hz"),
    KV_WHOLE("sift-order", 4, 1, 32, "Order of SIFT's inverse filter"),
    KV_REAL("sift-threshold", 0.4, 0, 1, "Autocorrelation that SIFT calls voiced"),
    KV_WHOLE("sift-median", 5, 1, 9, "Frames in SIFT's median (odd)"),
    KV_END,
};

enum { SIFT_RATE = 2000 };

typedef struct {
    kv_lags lags;
    int32_t order, step, loaded;
    float threshold, rate, *hamming;
} sift_params;

static vf sift_frame(const sift_params *p, const vf *residual, vf *r)
{
    const kv_lags *l = &p->lags;
    vf energy = splat(TINY), best = splat(p->threshold), f0 = {0};
    for (int32_t n = 0; n < l->window; n++)
        energy += residual[n] * residual[n];
    for (int32_t lag = l->min_lag - 1; lag <= l->max_lag + 1; lag += KV_LAG_BLOCK)
        correlate(residual, residual + lag, l->window - lag, r + lag);
    vf scale = 1 / energy;
    for (int32_t lag = l->min_lag; lag <= l->max_lag; lag++) {
        vf offset, height;
        refine_peak(r[lag - 1] * scale, r[lag] * scale, r[lag + 1] * scale, &offset, &height);
        vi better = (r[lag] > r[lag - 1]) & (r[lag] >= r[lag + 1]) & (height > best);
        best = pick(better, height, best);
        f0 = pick(better, p->rate / (offset + (float)lag), f0);
    }
    return f0;
}

static void sift_run(const kv_run *r)
{
    const sift_params *p = r->params;
    int32_t window = p->lags.window, step = p->step, memory = p->order * step;
    vf *x = r->scratch, *y = x + p->loaded, *spare = y + window + KV_LAG_BLOCK, a[KV_MAX_ORDER + 1];
    EACH_TILE(t, r) {
        load_tile(r->in, t, p->loaded, x);
        remove_mean(x, p->loaded);
        const vf *middle = x + memory / 2;
        for (int32_t n = 0; n < window; n++)
            y[n] = (middle[n + step] - middle[n]) * p->hamming[n];
        lpc(y, window, p->order, step, spare, a);
        for (int32_t n = 0; n < window; n++) {
            vf sum = {0};
            for (int32_t i = 0; i <= p->order; i++)
                sum += a[i] * x[n + memory + step - i * step];
            y[n] = sum;
        }
        clear(y + window, KV_LAG_BLOCK);
        put(r->out, 0, t, sift_frame(p, y, spare));
    }
}

static void sift_plan(kv_node *n)
{
    sift_params *p = kv_params(n, sizeof *p);
    p->lags = pitch_lags(n, "sift-window");
    kv_require(n, p->lags.max_lag + 1 < p->lags.window,
               "--sift-window must be longer than the longest period");
    p->order = kv_get(n, "sift-order");
    p->step = analysis_rate(n) / SIFT_RATE;
    p->loaded = p->lags.window + (p->order + 1) * p->step;
    p->threshold = kv_get(n, "sift-threshold");
    p->rate = analysis_rate(n);
    p->hamming = kv_hamming(n, p->lags.window);
    use_low_band(n, p->loaded);
    n->width = 1;
    n->scratch = 3 * p->loaded + 2 * KV_MAX_LANES;
    n->run = sift_run;
}

static const kv_stage sift_stage = {"sift", sift_plan, NULL, sift_options};

static void sift_median_run(const kv_run *r)
{
    int32_t frames = 2 * r->node->links->ahead + 1;
    EACH_TILE(t, r)
        put(r->out, 0, t, median_at(r->in->at + t, 0, 1, 0, frames, 1));
}

/* Make `n` the median of SIFT's F0. */
static void plan_sift_median(kv_node *n)
{
    int32_t half = odd_option(n, "sift-median") / 2;
    kv_use(n, &sift_stage, half, half);
    n->run = sift_median_run;
}
