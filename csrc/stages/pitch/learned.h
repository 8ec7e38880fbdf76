/* F0 in Hz from the learned tracker, or 0 where unvoiced. */
#pragma once

#include "stages/pitch/f0_choice.h"

static void f0_run(const kv_run *r)
{
    const float threshold = *(const float *)r->params;
    EACH_TILE(t, r)
        put(r->out, 0, t, keep(get(r->in[0], CHOICE_VOICED, t) >= threshold, get(r->in[0], CHOICE_HERTZ, t)));
}

/* Make `n` that F0. */
static void plan_learned_pitch(kv_node *n)
{
    *(float *)kv_params(n, sizeof(float)) = kv_get(n, "f0-threshold");
    kv_use(n, &f0_choice_stage, 0, 0);
    n->run = f0_run;
}
