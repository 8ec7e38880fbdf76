/* Whether enough of a frame's channels are voiced. */
#pragma once

#include "stages/papers/voicedness.h"

static const kv_option voiced_options[] = {
    KV_WHOLE("voiced-min-channels", 3, 1, 128, "Voiced channels that make a frame voiced"),
    KV_END,
};

static void voiced_run(const kv_run *r)
{
    EACH_TILE(t, r)
        put(r->out, 0, t, flag(voiced_channels(r, t) >= *(const float *)r->params));
}

static void voiced_plan(kv_node *n)
{
    *(float *)kv_params(n, sizeof(float)) = kv_get(n, "voiced-min-channels");
    kv_use(n, &mask_stage, 0, 0);
    n->run = voiced_run;
}

static const kv_stage voiced_stage = {"voiced", voiced_plan, kv_one_column, voiced_options};
