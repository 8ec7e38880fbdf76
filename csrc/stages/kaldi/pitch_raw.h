/* What compute-kaldi-pitch-feats gives: the NCCF and F0 on the best path. */
#pragma once

#include "stages/kaldi/pitch_path.h"

static void kaldi_pitch_raw_run(const kv_run *r)
{
    search s = open_search(r, r->params);
    for (int32_t t = 0; t < r->count; t++) {
        while (r->first + t >= s.state->ready)
            advance_search(&s);
        for (int v = 0; v < PATH_VALUES; v++)
            track(r->out, v)[t] = s.values[v][(r->first + t) % s.ring];
    }
}

static void kaldi_pitch_raw_plan(kv_node *n)
{
    plan_search(n, kv_params(n, sizeof(search_params)), 0, 0);
    n->width = PATH_VALUES;
    n->run = kaldi_pitch_raw_run;
}

static void kaldi_pitch_raw_columns(const kv_options *options, kv_names *names)
{
    (void)options;
    kv_name(names, "kaldi-nccf");
    kv_name(names, "kaldi-f0");
}

static const kv_stage kaldi_pitch_raw_stage = {"kaldi-pitch-raw", kaldi_pitch_raw_plan,
                                               kaldi_pitch_raw_columns, kaldi_path_options};
