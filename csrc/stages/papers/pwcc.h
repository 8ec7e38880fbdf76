/* Periodicity-weighted cepstra. Steady noise and aperiodic frames are turned down, and a root in
 * place of the logarithm leaves little weight to the low levels, where noise does its harm. */
#pragma once

#include "dsp/cepstra.h"
#include "dsp/levels.h"
#include "stages/papers/fbank.h"
#include "stages/papers/periodicity.h"

static const kv_option pwcc_options[] = {
    KV_REAL("pwcc-min-weight", 0.3, 0, 1,
            "Weight of a frame with no periodicity; 1 ignores periodicity"),
    KV_REAL("pwcc-exponent", 2, 0, 100, "Power of periodicity in the weight"),
    KV_REAL("pwcc-subtraction", 1.5, 0, 100,
            "Multiple of the noise floor that is subtracted; 0 for none"),
    KV_REAL("pwcc-root", 0.15, 0, 1, "Power that compresses energy; 0 for the log"),
    KV_REAL("pwcc-floor", 40, -20, 100, "The floor, in dB below the mean level"),
    KV_WHOLE("pwcc-ceps", 13, 1, 128, "Cepstra in pwcc, C0 included"),
    KV_END,
};

enum { PWCC_HALF = 2, PWCC_SPAN = 2 * PWCC_HALF + 1, PWCC_NOISE_PERCENTILE = 20 };
#define PWCC_MIN_GAIN 0.05f

/* ---- S, each channel's energy summed over five frames, and its noise floor N */

static void pwcc_smooth_run(const kv_run *r)
{
    float *energy = r->scratch;
    for (int32_t b = 0; b < r->node->width; b++) {
        for (int32_t t = 0; t < r->count + 2 * PWCC_HALF; t += LANES)
            store(energy + t, vexp(get(r->in[0], b, t - PWCC_HALF)));
        EACH_TILE(t, r) {
            vf sum = {0};
            for (int i = 0; i < PWCC_SPAN; i++)
                sum += load(energy + t + i);
            put(r->out, b, t, sum);
        }
    }
}

static void pwcc_smooth_plan(kv_node *n)
{
    n->width = kv_use(n, &fbank_stage, PWCC_HALF, PWCC_HALF)->width;
    n->scratch_per_frame = 1;
    n->run = pwcc_smooth_run;
}

static const kv_stage pwcc_smooth_stage = {"pwcc energy", pwcc_smooth_plan, NULL, NULL};

static void pwcc_noise_plan(kv_node *n)
{
    plan_noise_floor(n, &pwcc_smooth_stage, kv_get(n, "mask-channels"), PWCC_NOISE_PERCENTILE);
}

static const kv_stage pwcc_noise_stage = {"pwcc noise", pwcc_noise_plan, NULL, NULL};

/* ---- Q, the energies after spectral subtraction and periodicity's weight, and their level L */

typedef struct {
    float least, exponent, subtraction;
} pwcc_weights;

static void pwcc_weighted_run(const kv_run *r)
{
    const pwcc_weights *p = r->params;
    const kv_view fbank = r->in[0], smooth = r->in[1], noise = r->in[2], out = r->out;
    const int32_t bands = r->node->width;
    vf gains[KV_MAX_BANDS];
    EACH_TILE(t, r) {
        vf periodicity = vmax(get(r->in[3], 0, t), splat(TINY));
        vf weight = p->least + (1 - p->least) * vexp(p->exponent * vlog(periodicity));
        for (int32_t b = 0; b < bands; b++)
            gains[b] = vmax(1 - p->subtraction * get(noise, b, t) / get(smooth, b, t), splat(PWCC_MIN_GAIN));
        for (int32_t b = 0; b < bands; b++) {
            vf gain = {0};
            for (int32_t i = b - PWCC_HALF; i <= b + PWCC_HALF; i++)
                gain += gains[i < 0 ? -1 - i : i < bands ? i : 2 * bands - 1 - i];
            gain *= weight * (1.f / PWCC_SPAN);
            put(out, b, t, gain * vexp(get(fbank, b, t)));
        }
    }
}

static void pwcc_weighted_plan(kv_node *n)
{
    pwcc_weights *p = kv_params(n, sizeof *p);
    *p = (pwcc_weights){kv_get(n, "pwcc-min-weight"), kv_get(n, "pwcc-exponent"),
                        kv_get(n, "pwcc-subtraction")};
    n->width = kv_use(n, &fbank_stage, 0, 0)->width;
    kv_use(n, &pwcc_smooth_stage, 0, 0);
    kv_use(n, &pwcc_noise_stage, 0, 0);
    kv_use(n, &periodicity_stage, 0, 0);
    n->run = pwcc_weighted_run;
}

static const kv_stage pwcc_weighted_stage = {"pwcc weighted", pwcc_weighted_plan, NULL, NULL};

static void pwcc_level_plan(kv_node *n)
{
    plan_reference_level(n, &pwcc_weighted_stage, kv_get(n, "mask-channels"));
}

static const kv_stage pwcc_level_stage = {"pwcc level", pwcc_level_plan, NULL, NULL};

/* ---- The cepstra */

typedef struct {
    int32_t bands, ahead;
    float floor, root, *dct;
} pwcc_params;

static void pwcc_run(const kv_run *r)
{
    const pwcc_params *p = r->params;
    vf band[KV_MAX_BANDS];
    EACH_TILE(t, r) {
        for (int32_t b = 0; b < p->bands; b++) {
            band[b] = vlog(get(r->in[0], b, t) * (1 / get(r->in[1], b, t + p->ahead)) + p->floor);
            if (p->root >= 1e-3f) /* the logarithm is the limit of smaller roots */
                band[b] = (vexp(p->root * band[b]) - 1) * (1 / p->root);
        }
        store_cepstra(p->dct, r->node->width, band, p->bands, r->out, 0, t);
    }
}

static void pwcc_plan(kv_node *n)
{
    pwcc_params *p = kv_params(n, sizeof *p);
    int32_t bands = kv_use(n, &pwcc_weighted_stage, 0, 0)->width;
    kv_require(n, n->columns <= bands, "--pwcc-ceps must be no more than --mask-channels");
    *p = (pwcc_params){bands, kv_lookahead(n), pow(10, -kv_get(n, "pwcc-floor") / 10),
                       kv_get(n, "pwcc-root"), kv_dct(n, n->columns, bands, sqrt(0.5))};
    kv_use(n, &pwcc_level_stage, 0, p->ahead);
    n->run = pwcc_run;
}

static void pwcc_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, NULL, 0, kv_value(options, "pwcc-ceps") - 1);
}

static const kv_stage pwcc_stage = {"pwcc", pwcc_plan, pwcc_columns, pwcc_options};
