/* The share of speech in each of the voicing mask's channels. */
#pragma once

#include "stages/papers/fbank.h"
#include "stages/speech_mask/shares.h"

static void channel_shares_plan(kv_node *n)
{
    n->width = kv_get(n, "mask-channels");
    plan_shares(n, channel_edges(n) + 1);
}

static const kv_stage channel_shares_stage = {"channel shares", channel_shares_plan, NULL, NULL};
