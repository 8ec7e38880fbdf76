/* What compute-mfcc-feats gives. */
#pragma once

#include "dsp/cepstra.h"
#include "stages/kaldi/mel.h"

static const kv_option kaldi_mfcc_options[] = {
    KV_WHOLE("num-ceps", 13, 1, MAX_MEL_BINS, "Kaldi: cepstra, C0 included"),
    KV_REAL("cepstral-lifter", 22, -KV_ANY, KV_ANY, "Kaldi: length of the sine lifter; 0 for none"),
    KV_END,
};

typedef struct {
    int32_t bins, energy_column; /* -1: none */
    float least_energy, *dct;    /* liftered, with its rows in the order of the columns */
} mfcc_params;

static void mfcc_run(const kv_run *r)
{
    const mfcc_params *p = r->params;
    vf *logs = r->scratch;
    EACH_TILE(t, r) {
        for (int32_t b = 0; b < p->bins; b++)
            logs[b] = log_energy(get(r->in[0], b, t));
        store_cepstra(p->dct, r->node->width, logs, p->bins, r->out, 0, t);
        if (p->energy_column >= 0)
            put(r->out, p->energy_column, t, vlog(vmax(get(r->in[0], p->bins, t), splat(p->least_energy))));
    }
}

static double lifter_gain(double length, int32_t i)
{
    return fabs(length) > 1e-30 ? 1 + length / 2 * sin(KV_PI * i / length) : 1;
}

/* Make `n` the cepstra of a stage with the tracks of kaldi_mel_stage. */
static void plan_mfcc(kv_node *n, const kv_stage *mel)
{
    mfcc_params *p = kv_params(n, sizeof *p);
    int32_t bins = kv_use(n, mel, 0, 0)->width - 1, ceps = n->columns;
    bool htk = kv_get(n, "htk-compat");
    double lifter = kv_get(n, "cepstral-lifter");
    kv_require(n, ceps <= bins, "--num-ceps=%d must be no more than --num-mel-bins=%d", (int)ceps, (int)bins);
    const float *dct = kv_dct(n, ceps, bins, htk ? 1 : sqrt(0.5));
    *p = (mfcc_params){bins, !uses_energy(kv_get(n, "use-energy"), true) ? -1 : htk ? ceps - 1 : 0,
                       least_energy(n), kv_floats(n, (size_t)ceps * bins)};
    for (int32_t column = 0; column < ceps; column++) {
        int32_t i = (column + htk) % ceps;
        double gain = lifter_gain(lifter, i);
        for (int32_t b = 0; b < bins; b++)
            p->dct[column * bins + b] = gain * dct[i * bins + b];
    }
    n->scratch = bins;
    n->run = mfcc_run;
}

/* Number 0 is the energy, if that is used. */
static void mfcc_columns(const kv_options *options, kv_names *names)
{
    bool htk = kv_value(options, "htk-compat");
    kv_number(names, NULL, htk, kv_value(options, "num-ceps") - 1);
    if (htk)
        kv_number(names, NULL, 0, 0);
}

static void kaldi_mfcc_plan(kv_node *n)
{
    plan_mfcc(n, &kaldi_mel_stage);
}

static const kv_stage kaldi_mfcc_stage = {"kaldi-mfcc", kaldi_mfcc_plan, mfcc_columns, kaldi_mfcc_options};
