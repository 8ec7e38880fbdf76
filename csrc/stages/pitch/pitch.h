/* F0 in Hz, or 0 where unvoiced, from the tracker that --pitch-method names. */
#pragma once

#include "stages/pitch/learned.h"
#include "stages/pitch/path.h"
#include "stages/pitch/sift.h"

static const kv_option pitch_options[] = {
    KV_ONE_OF("pitch-method", "auto|nccf|sift|learned",
              "Pitch tracker. auto is learned, or nccf if an option of that tracker is changed"),
    KV_REAL("pitch-min-f0", 60, 20, 2000, "Lowest F0 of nccf and sift, in Hz"),
    KV_REAL("pitch-max-f0", 400, 20, 2000, "Their highest F0, in Hz"),
    KV_END,
};

static bool any_is_changed(const kv_node *n, const kv_option *options)
{
    bool changed = false;
    for (; options->name; options++)
        changed |= kv_get(n, options->name) != options->initial;
    return changed;
}

static void pitch_plan(kv_node *n)
{
    enum { SETTLING_FRAMES = 64 }; /* after which a path no longer depends on its start */
    int method = kv_get(n, "pitch-method");
    if (method == PITCH_AUTO)
        method = any_is_changed(n, pitch_options) || any_is_changed(n, nccf_options) ? PITCH_NCCF : PITCH_LEARNED;
    if (method == PITCH_LEARNED) {
        plan_learned_pitch(n);
        return;
    }
    (method == PITCH_SIFT ? plan_sift_median : plan_nccf_path)(n);
    n->overlap = kv_half_span(n, "pitch-level-window") + SETTLING_FRAMES;
}

static const kv_stage pitch_stage = {"pitch", pitch_plan, kv_one_column, pitch_options};
