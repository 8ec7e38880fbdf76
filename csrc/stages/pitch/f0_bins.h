/* The learned tracker's signal and its bins of F0. Trained weights depend on every constant here and
 * in f0_levels.h, f0_frames.h and f0_inputs.h: a change to one needs a new F0_FORMAT. */
#pragma once

#include "dsp/resample.h"

enum {
    F0_FORMAT = 1,
    F0_RATE = 4000,
    F0_WINDOW = 256,
    F0_BINS = 96,
    F0_OCTAVE = 22, /* bins */
};

/* The centre of bin b: 45 to 898 Hz. */
static inline double f0_bin_hertz(double b)
{
    return 45 * exp2(b / F0_OCTAVE);
}

static void f0_signal_plan(kv_node *n)
{
    enum { ZEROS = 6 };
    double cutoff = 0.45 * KV_MIN(F0_RATE, n->sample_rate);
    kv_resampler r = kv_make_kaldi_resampler(n, F0_RATE, cutoff, ZEROS);
    r.zero_padded = false;
    plan_filtering(n, F0_RATE, r, resample_run);
}

static const kv_stage f0_signal_stage = {"F0's signal", f0_signal_plan, NULL, NULL};

static int32_t frames_in(const kv_node *n, double seconds)
{
    return (int32_t)KV_MIN(seconds * n->grid.rate / n->grid.shift + 0.5, KV_MAX_WINDOW);
}
