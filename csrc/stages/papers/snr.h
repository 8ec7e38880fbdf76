/* Each mel channel's level in dB over its own noise floor. */
#pragma once

#include "dsp/levels.h"
#include "stages/papers/fbank.h"

static const kv_option snr_options[] = {
    KV_OPTIONAL("noise-percentile", NAN, 0, 100,
                "A channel's floor is this percentile of its energy. Unset: 85 for --gate-snr, else 20"),
    KV_END,
};

static void snr_floor_plan(kv_node *n)
{
    plan_noise_floor(n, &mel_stage, kv_get(n, "mask-channels"), kv_get_or(n, "noise-percentile", 20));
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

/* Make `n` each channel's dB over the level that this stage gives. */
static void plan_ratio(kv_node *n, const kv_stage *level)
{
    n->width = kv_use(n, &fbank_stage, 0, 0)->columns;
    kv_use(n, level, 0, kv_lookahead(n));
    n->run = snr_run;
}

static void snr_plan(kv_node *n)
{
    plan_ratio(n, &snr_floor_stage);
}

static const kv_stage snr_stage = {"snr", snr_plan, channel_columns, snr_options};
