/* Each mel channel's level in dB over its own noise floor. */
#pragma once

#include "dsp/levels.h"
#include "stages/papers/fbank.h"

static const kv_option snr_options[] = {
    KV_REAL("noise-percentile", 20, 0, 100,
            "A channel's noise floor is this percentile of its energy"),
    KV_END,
};

static void snr_floor_plan(kv_node *n)
{
    plan_noise_floor(n, &mel_stage, kv_get(n, "mask-channels"), kv_get(n, "noise-percentile"));
}

static const kv_stage snr_floor_stage = {"noise floor", snr_floor_plan, NULL, NULL};

static void snr_run(const kv_run *r)
{
    int32_t ahead = r->node->links[1].ahead;
    for (int32_t b = 0; b < r->node->width; b++)
        EACH_TILE(t, r) {
            vf noise = log_energy(get(r->in[1], b, t + ahead));
            put(r->out, b, t, (get(r->in[0], b, t) - noise) * KV_DB_PER_NEPER);
        }
}

static void snr_plan(kv_node *n)
{
    kv_use(n, &fbank_stage, 0, 0);
    kv_use(n, &snr_floor_stage, 0, kv_lookahead(n));
    n->run = snr_run;
}

static const kv_stage snr_stage = {"snr", snr_plan, channel_columns, snr_options};
