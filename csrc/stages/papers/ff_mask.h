/* The voicing mask of `ff`: 1 where both channels of a column are. */
#pragma once

#include "stages/papers/ff.h"
#include "stages/papers/mask.h"

static void both_channels_run(const kv_run *r)
{
    for (int32_t b = 0; b < r->node->width; b++)
        EACH_TILE(t, r)
            put(r->out, b, t, get(r->in[0], b + 2, t) * get(r->in[0], b, t));
}

static void ff_mask_plan(kv_node *n)
{
    kv_use(n, &mask_stage, 0, 0);
    n->run = both_channels_run;
}

static const kv_stage ff_mask_stage = {"ff-mask", ff_mask_plan, ff_columns, NULL};
