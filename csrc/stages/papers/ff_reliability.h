/* The reliability mask of `ff`. */
#pragma once

#include "stages/papers/ff_mask.h"
#include "stages/papers/reliability.h"

static void ff_reliability_plan(kv_node *n)
{
    kv_use(n, &reliability_stage, 0, 0);
    n->run = both_channels_run;
}

static const kv_stage ff_reliability_stage = {"ff-reliability", ff_reliability_plan, ff_columns, NULL};
