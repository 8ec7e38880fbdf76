/* What compute-plp-feats gives: Hermansky's perceptual linear prediction, on mel bins. */
#pragma once

#include "stages/kaldi/mfcc.h"

enum { MAX_PLP_ORDER = 128 };

static const kv_option kaldi_plp_options[] = {
    KV_WHOLE("lpc-order", 12, 1, MAX_PLP_ORDER, "Kaldi: order of PLP's predictor"),
    KV_REAL("compress-factor", 0.33333, 0, 2, "Kaldi: the power that PLP raises its bins to"),
    KV_REAL("cepstral-scale", 1, -1e9, 1e9, "Kaldi: gain of PLP's cepstra"),
    KV_END,
};

typedef struct {
    int32_t bins, order;
    bool energy, htk;
    float power, least_energy;
    float *hearing; /* the log of each bin's weight on the equal-loudness curve */
    float *cosines; /* from the loudness of the bins to each lag's autocorrelation */
    float *gains;   /* of the cepstra */
} plp_params;

/* Leave the autocorrelation in r. It is that of bins whose loudest is 1; return the log of its scale. */
static vf auditory_autocorrelation(const plp_params *p, kv_view mel, int32_t t, vf *loudness, vf *r)
{
    vf top = splat(-FLT_MAX);
    for (int32_t b = 0; b < p->bins; b++) {
        loudness[b] = p->power * (vlog(vmax(get(mel, b, t), splat(TINY))) + p->hearing[b]);
        top = vmax(top, loudness[b]);
    }
    for (int32_t b = 0; b < p->bins; b++)
        loudness[b] = vexp(loudness[b] - top);
    for (int32_t lag = 0; lag <= p->order; lag++) {
        r[lag] = splat(0);
        for (int32_t b = 0; b < p->bins; b++)
            r[lag] += p->cosines[lag * p->bins + b] * loudness[b];
    }
    return top;
}

/* Levinson and Durbin's recursion, for a[1..order]. Return the log of the error. The order may exceed
 * what the bins determine, so each step is kept stable. */
static vf fit_all_poles(const vf *r, int32_t order, vf *a)
{
    vf error = r[0];
    for (int32_t i = 1; i <= order; i++) {
        vf sum = r[i];
        for (int32_t j = 1; j < i; j++)
            sum += a[j] * r[i - j];
        a[i] = vmin(vmax(-sum / error, splat(-1)), splat(1));
        for (int32_t j = 1; j <= i / 2; j++) {
            const vf low = a[j], high = a[i - j];
            a[j] = low + a[i] * high, a[i - j] = high + a[i] * low;
        }
        error = vmax(error * vmax(1 - a[i] * a[i], splat(1e-5f)), splat(TINY));
    }
    return vlog(error);
}

static void plp_run(const kv_run *r)
{
    const plp_params *p = r->params;
    const int32_t count = r->node->columns;
    vf *lags = r->scratch, *a = lags + p->order + 1, *c = a + p->order + 1;
    EACH_TILE(t, r) {
        const vf scale = auditory_autocorrelation(p, r->in[0], t, c + count, lags);
        c[0] = vmax(scale + fit_all_poles(lags, p->order, a), splat(0)); /* Kaldi floors this log, too */
        for (int32_t i = 1; i < count; i++) {
            vf sum = {0};
            for (int32_t k = 1; k < i; k++)
                sum += (float)k * c[k] * a[i - k];
            c[i] = vmin(vmax(-a[i] - sum * (1.f / i), splat(-MAX_PLP_ORDER)), splat(MAX_PLP_ORDER));
        }
        for (int32_t i = 0; i < count; i++)
            put(r->out, (i + count - p->htk) % count, t,
                i == 0 && p->energy ? vlog(vmax(get(r->in[0], p->bins, t), splat(p->least_energy)))
                                    : p->gains[i] * c[i]);
    }
}

/* Make `n` the PLP cepstra of a stage with the tracks of kaldi_mel_stage. */
static void plan_plp(kv_node *n, const kv_stage *mel)
{
    plp_params *p = kv_params(n, sizeof *p);
    const int32_t bins = kv_use(n, mel, 0, 0)->width - 1, order = kv_get(n, "lpc-order");
    kv_require(n, n->columns <= order + 1, "--num-ceps=%d must be no more than --lpc-order=%d plus 1",
               (int)n->columns, (int)order);
    const bool has_floor = kv_get(n, "raw-energy") || kv_get(n, "energy-floor") > 0;
    *p = (plp_params){bins, order, uses_energy(kv_get(n, "use-energy"), true), kv_get(n, "htk-compat"),
                      kv_get(n, "compress-factor"), has_floor ? least_energy(n) : FLT_MIN, kv_floats(n, bins),
                      kv_floats(n, (size_t)(order + 1) * bins), kv_floats(n, n->columns)};
    const double *centres = mel_edges(n) + 1;
    for (int32_t b = 0; b < bins; b++)
        p->hearing[b] = log_equal_loudness(kv_hertz(centres[b]));
    /* The trapezoid rule from 0 to pi, where the outer bins stand for the two ends as well. */
    for (int32_t lag = 0; lag <= order; lag++)
        for (int32_t point = 0; point <= bins + 1; point++)
            p->cosines[lag * bins + KV_MIN(KV_MAX(point, 1), bins) - 1] +=
                (point % (bins + 1) ? 1 : 0.5) * cos(KV_PI * lag * point / (bins + 1)) / (bins + 1);
    for (int32_t i = 0; i < n->columns; i++)
        p->gains[i] = kv_get(n, "cepstral-scale") * lifter_gain(kv_get(n, "cepstral-lifter"), i);
    n->scratch = 2 * (order + 1) + n->columns + bins;
    n->run = plp_run;
}

static void kaldi_plp_plan(kv_node *n)
{
    plan_plp(n, &kaldi_mel_stage);
}

static const kv_stage kaldi_plp_stage = {"kaldi-plp", kaldi_plp_plan, mfcc_columns, kaldi_plp_options};
