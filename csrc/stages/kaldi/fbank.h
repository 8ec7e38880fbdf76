/* What compute-fbank-feats gives. */
#pragma once

#include "stages/kaldi/mel.h"

static const kv_option kaldi_fbank_options[] = {
    KV_FLAG("use-log-fbank", true, "Kaldi: give the filter banks' logarithms"),
    KV_FLAG("use-power", true, "Kaldi: filter banks of power, not of magnitude"),
    KV_END,
};

typedef struct {
    int32_t bins;
    bool logs, energy_first;
    float least_energy;
} kaldi_fbank_params;

static void kaldi_fbank_run(const kv_run *r)
{
    const kaldi_fbank_params p = *(const kaldi_fbank_params *)r->params;
    const kv_view in = r->in[0], out = r->out;
    for (int32_t b = 0; b < p.bins; b++)
        EACH_TILE(t, r)
            put(out, b + p.energy_first, t, p.logs ? log_energy(get(in, b, t)) : get(in, b, t));
    if (r->node->columns > p.bins)
        EACH_TILE(t, r)
            put(out, p.energy_first ? 0 : p.bins, t, vlog(vmax(get(in, p.bins, t), splat(p.least_energy))));
}

/* Make `n` the filter banks of one of two stages with the tracks of kaldi_mel_stage. */
static void plan_fbank(kv_node *n, const kv_stage *powers, const kv_stage *magnitudes)
{
    kaldi_fbank_params *p = kv_params(n, sizeof *p);
    int32_t bins = kv_use(n, kv_get(n, "use-power") ? powers : magnitudes, 0, 0)->width - 1;
    *p = (kaldi_fbank_params){bins, kv_get(n, "use-log-fbank"),
                              n->columns > bins && !kv_get(n, "htk-compat"), least_energy(n)};
    n->run = kaldi_fbank_run;
}

/* Number 0 is the energy. */
static void kaldi_fbank_columns(const kv_options *options, kv_names *names)
{
    bool energy = uses_energy(kv_value(options, "use-energy"), false);
    bool last = energy && kv_value(options, "htk-compat");
    kv_number(names, NULL, !energy || last, kv_value(options, "num-mel-bins"));
    if (last)
        kv_number(names, NULL, 0, 0);
}

static void kaldi_fbank_plan(kv_node *n)
{
    plan_fbank(n, &kaldi_mel_stage, &kaldi_magnitudes_stage);
}

static const kv_stage kaldi_fbank_stage = {"kaldi-fbank", kaldi_fbank_plan, kaldi_fbank_columns,
                                           kaldi_fbank_options};
