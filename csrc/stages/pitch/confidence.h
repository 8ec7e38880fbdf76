/* The learned tracker's probability of voicing. */
#pragma once

#include "stages/pitch/f0_choice.h"

static void pitch_confidence_run(const kv_run *r)
{
    memcpy(r->out.at, track(r->in[0], CHOICE_VOICED), r->count * sizeof(float));
}

static void pitch_confidence_plan(kv_node *n)
{
    kv_use(n, &f0_choice_stage, 0, 0);
    n->run = pitch_confidence_run;
}

static const kv_stage pitch_confidence_stage = {"pitch-confidence", pitch_confidence_plan, kv_one_column, NULL};
