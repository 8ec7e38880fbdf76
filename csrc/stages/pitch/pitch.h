/* F0 in Hz, or 0 where unvoiced, from the tracker that --pitch-method names. */
#pragma once

#include "stages/pitch/learned.h"
#include "stages/pitch/path.h"
#include "stages/pitch/sift.h"

static const kv_option pitch_options[] = {
    KV_ONE_OF("pitch-method", "auto|nccf|sift|learned", "Pitch tracker. auto is the best one, learned"),
    KV_OPTIONAL("pitch-min-f0", NAN, 20, 2000, "Lowest F0, in Hz. Unset: the tracker's own; 60 for nccf and sift"),
    KV_OPTIONAL("pitch-max-f0", NAN, 20, 2000, "Highest F0, in Hz. Unset: the tracker's own; 400 for those"),
    KV_END,
};

static void pitch_plan(kv_node *n)
{
    enum { SETTLING_FRAMES = 64 }; /* after which a path no longer depends on its start */
    const int method = kv_get(n, "pitch-method");
    if (method == PITCH_AUTO || method == PITCH_LEARNED) {
        plan_learned_pitch(n);
        return;
    }
    (method == PITCH_SIFT ? plan_sift_median : plan_nccf_path)(n);
    n->overlap = kv_half_span(n, "pitch-level-window") + SETTLING_FRAMES;
}

static const kv_stage pitch_stage = {"pitch", pitch_plan, kv_one_column, pitch_options};
