/* F0 in Hz, or 0 where unvoiced, from the tracker that --pitch-method names. */
#pragma once

#include "stages/f0.h"
#include "stages/pitch_path.h"
#include "stages/pitch_sift.h"

static const kv_option pitch_options[] = {
    KV_ONE_OF("pitch-method", "nccf|sift|learned", "Tracker of pitch and norm-pitch; f0 is always learned"),
    KV_REAL("pitch-min-f0", 60, 20, 2000, "Lowest F0 of nccf and sift, in Hz"),
    KV_REAL("pitch-max-f0", 400, 20, 2000, "Their highest F0, in Hz"),
    KV_END,
};

static void pitch_plan(kv_node *n)
{
    enum { SETTLING_FRAMES = 64 }; /* after which a path no longer depends on its start */
    if (kv_get(n, "pitch-method") == PITCH_LEARNED) {
        f0_plan(n);
        return;
    }
    (kv_get(n, "pitch-method") == PITCH_SIFT ? plan_sift_median : plan_nccf_path)(n);
    n->overlap = kv_half_span(n, "pitch-level-window") + SETTLING_FRAMES;
}

static const kv_stage pitch_stage = {"pitch", pitch_plan, kv_one_column, pitch_options};
