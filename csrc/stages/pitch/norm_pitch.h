/* Pitch on a scale near 1, as Magimai-Doss et al. give it to a network. */
#pragma once

#include "stages/pitch/pitch.h"

static const kv_option norm_pitch_options[] = {
    KV_REAL("pitch-norm", 400, 0.001, KV_ANY, "norm-pitch is pitch divided by this"),
    KV_END,
};

static void norm_pitch_run(const kv_run *r)
{
    EACH_TILE(t, r)
        put(r->out, 0, t, get(r->in[0], 0, t) / *(const float *)r->params);
}

static void norm_pitch_plan(kv_node *n)
{
    *(float *)kv_params(n, sizeof(float)) = kv_get(n, "pitch-norm");
    kv_use(n, &pitch_stage, 0, 0);
    n->run = norm_pitch_run;
}

static const kv_stage norm_pitch_stage = {"norm-pitch", norm_pitch_plan, kv_one_column,
                                          norm_pitch_options};
