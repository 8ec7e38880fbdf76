/* The share of a frame's channels that are voiced. */
#pragma once

#include "stages/papers/mask.h"

/* Of the first source, the mask. */
static vf voiced_channels(const kv_run *r, int32_t t)
{
    vf count = {0};
    for (int32_t b = 0; b < r->node->links->source->width; b++)
        count += get(r->in[0], b, t);
    return count;
}

static void voicedness_run(const kv_run *r)
{
    EACH_TILE(t, r)
        put(r->out, 0, t, voiced_channels(r, t) / (float)r->node->links->source->width);
}

static void voicedness_plan(kv_node *n)
{
    kv_use(n, &mask_stage, 0, 0);
    n->run = voicedness_run;
}

static const kv_stage voicedness_stage = {"voicedness", voicedness_plan, kv_one_column, NULL};
