/* Kaldi's mel energies times the speech mask, in the tracks of kaldi_mel_stage. */
#pragma once

#include "stages/speech_mask/shares.h"

static const kv_option masked_mel_options[] = {
    KV_REAL("speech-mask-floor", 0.003, 0, 1, "Least share of a bin's energy that masking keeps"),
    KV_END,
};

typedef struct {
    int32_t bins;
    bool magnitudes;
    float floor;
    float *dither;  /* what the dither alone puts in each bin */
    float *weights; /* of each bin in the frame's energy */
} masked_mel_params;

/* The dither is not turned down: models that were trained on digital silence expect its level.
 * The frame's energy loses the same share as the bins do together. */
static void masked_mel_run(const kv_run *r)
{
    const masked_mel_params p = *(const masked_mel_params *)r->params;
    const kv_view mel = r->in[0], shares = r->in[1], out = r->out;
    EACH_TILE(t, r) {
        vf before = splat(TINY), after = splat(TINY);
        for (int32_t b = 0; b < p.bins; b++) {
            vf gain = vmax(get(shares, b, t), splat(p.floor)), value = get(mel, b, t);
            gain = p.magnitudes ? vmin(vsqrt(gain), splat(1)) : gain;
            vf masked = gain * value + (1 - gain) * vmin(value, splat(p.dither[b]));
            put(out, b, t, masked);
            before += p.weights[b] * value * (p.magnitudes ? value : splat(1));
            after += p.weights[b] * masked * (p.magnitudes ? masked : splat(1));
        }
        put(out, p.bins, t, get(mel, p.bins, t) * (after / before));
    }
}

static void plan_masking(kv_node *n, const kv_stage *source)
{
    masked_mel_params *p = kv_params(n, sizeof *p);
    const kaldi_mel_params *mel = kv_use(n, source, 0, 0)->params;
    const kv_bank *bank = &mel->bank;
    *p = (masked_mel_params){bank->bands, mel->magnitudes, kv_get(n, "speech-mask-floor"),
                             kv_floats(n, bank->bands), kv_floats(n, bank->bands)};
    double noise = 0, a = mel->frames.preemphasis;
    for (int32_t i = 0; i < mel->frames.length; i++)
        noise += pow(mel->frames.dither * mel->frames.window[i], 2);
    for (int32_t b = 0; b < bank->bands; b++) {
        double area = 1e-30, emphasis = 0;
        for (int32_t k = bank->first[b]; k < bank->end[b]; k++) {
            double weight = bank->weights[b * bank->bins + k];
            double response = 1 + a * a - 2 * a * cos(2 * KV_PI * k / mel->frames.fft.size);
            area += weight, emphasis += weight * response;
            p->dither[b] += weight * (p->magnitudes ? sqrt(noise * response * KV_PI / 4) : noise * response);
        }
        p->weights[b] = 1e-6 * (mel->frames.raw_energy ? area / (emphasis + 1e-6 * area) : 1) /
                        (p->magnitudes ? area : 1); /* small, so that no sum overflows */
    }
    kv_use(n, &speech_mask_stage, 0, 0);
    n->width = bank->bands + 1;
    n->run = masked_mel_run;
}

static void masked_mel_plan(kv_node *n)
{
    plan_masking(n, &kaldi_mel_stage);
}

static void masked_magnitudes_plan(kv_node *n)
{
    plan_masking(n, &kaldi_magnitudes_stage);
}

static const kv_stage masked_mel_stage = {"masked mel", masked_mel_plan, NULL, masked_mel_options};
static const kv_stage masked_magnitudes_stage = {"masked magnitudes", masked_magnitudes_plan, NULL, NULL};
