/* F0 in Hz from the learned tracker, or 0 where unvoiced. */
#pragma once

#include "stages/f0_choice.h"

static const kv_option f0_options[] = {
    KV_REAL("f0-threshold", 0.5, 0, 1, "f0 is 0 where pitch-confidence is below this"),
    KV_END,
};

static void f0_run(const kv_run *r)
{
    const float threshold = *(const float *)r->params;
    EACH_TILE(t, r)
        put(r->out, 0, t, keep(get(r->in[0], CHOICE_VOICED, t) >= threshold, get(r->in[0], CHOICE_HERTZ, t)));
}

static void f0_plan(kv_node *n)
{
    *(float *)kv_params(n, sizeof(float)) = kv_get(n, "f0-threshold");
    kv_use(n, &f0_choice_stage, 0, 0);
    n->run = f0_run;
}

static const kv_stage f0_stage = {"f0", f0_plan, kv_one_column, f0_options};
