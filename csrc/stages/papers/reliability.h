/* A mask of the mel channels that stand clear of their noise floor, or that are mostly speech. */
#pragma once

#include "stages/papers/channel_shares.h"
#include "stages/papers/snr.h"

static const kv_option reliability_options[] = {
    KV_REAL("reliability-snr", 3, -200, 200,
            "A channel is reliable this many dB over its noise floor"),
    KV_OPTIONAL("reliability-speech", NAN, 0, 1,
                "If set, a channel is reliable above this share of speech instead"),
    KV_END,
};

static void reliability_run(const kv_run *r)
{
    for (int32_t b = 0; b < r->node->width; b++)
        EACH_TILE(t, r)
            put(r->out, b, t, flag(get(r->in[0], b, t) > *(const float *)r->params));
}

static void reliability_plan(kv_node *n)
{
    bool learned = !isnan(kv_get(n, "reliability-speech"));
    *(float *)kv_params(n, sizeof(float)) = kv_get(n, learned ? "reliability-speech" : "reliability-snr");
    kv_use(n, learned ? &channel_shares_stage : &snr_stage, 0, 0);
    n->run = reliability_run;
}

static const kv_stage reliability_stage = {"reliability", reliability_plan, channel_columns,
                                           reliability_options};
