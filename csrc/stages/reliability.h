/* A mask of the mel channels that stand clear of their noise floor. */
#pragma once

#include "stages/snr.h"

static const kv_option reliability_options[] = {
    KV_REAL("reliability-snr", 3, -200, 200,
            "A channel is reliable this many dB over its noise floor"),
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
    *(float *)kv_params(n, sizeof(float)) = kv_get(n, "reliability-snr");
    kv_use(n, &snr_stage, 0, 0);
    n->run = reliability_run;
}

static const kv_stage reliability_stage = {"reliability", reliability_plan, channel_columns,
                                           reliability_options};
