/* Jitter, shimmer and harmonicity from the glottal cycles around each frame. All are 0 with no voice. */
#pragma once

#include "stages/voice/cycles.h"

static const kv_option perturbation_options[] = {
    KV_REAL("cycle-window", 100, 20, 2000, "Window of cycle-jitter, shimmer and hnr, in ms"),
    KV_END,
};

/* Neighbours that differ by more are not compared, as in Praat. */
#define PERIOD_FACTOR 1.3f
#define AMPLITUDE_FACTOR 1.6f

enum { VOICE_JITTER, VOICE_SHIMMER, VOICE_HNR, VOICE_TRACKS };

typedef struct {
    float size, whole; /* sums of the differences, and of the values */
} differences;

INLINE void add_difference(differences *d, float difference, float value)
{
    d->size += fabsf(difference), d->whole += value;
}

static float percent_of(differences d)
{
    return 100 * d.size / (d.whole + TINY);
}

static void measure_frame(const kv_run *r, int32_t t)
{
    const int32_t half = r->node->links->ahead, places = r->node->links->source->width / CYCLE_VALUES;
    const int64_t frame = r->first + t;
    differences periods = {0}, amplitudes = {0};
    float before = 0, time = 0, noise = 0;
    for (int32_t k = (int32_t)KV_MAX(-half, -frame); k <= half && frame + k < r->total; k++)
        for (int32_t place = 0; place < places; place++) {
            float cycle[CYCLE_VALUES];
            for (int32_t v = 0; v < CYCLE_VALUES; v++)
                cycle[v] = track(r->in[0], place * CYCLE_VALUES + v)[t + k];
            const float period = cycle[CYCLE_PERIOD], amplitude = cycle[CYCLE_AMPLITUDE];
            const float change = cycle[CYCLE_CHANGE] / (2 * KV_DB_PER_NEPER);
            if (period == 0)
                break;
            if (cycle[CYCLE_FOLLOWS] && period < PERIOD_FACTOR * before && before < PERIOD_FACTOR * period)
                add_difference(&periods, period - before, period);
            if (fabsf(change) < logf(AMPLITUDE_FACTOR))
                add_difference(&amplitudes, amplitude * change, amplitude);
            before = period, time += period, noise += period * logf(cycle[CYCLE_NOISE_SHARE]);
        }
    const bool voiced = time > 0 && track(r->in[1], 0)[t] > 0;
    const float ratio = voiced ? expf(-noise / time) - 1 : 1;
    track(r->out, VOICE_JITTER)[t] = voiced * percent_of(periods);
    track(r->out, VOICE_SHIMMER)[t] = voiced * percent_of(amplitudes);
    track(r->out, VOICE_HNR)[t] = KV_DB_PER_NEPER * logf(KV_MAX(ratio, 1));
}

static void perturbation_run(const kv_run *r)
{
    for (int32_t t = 0; t < r->count; t++)
        measure_frame(r, t);
}

static void perturbation_plan(kv_node *n)
{
    const int32_t half = kv_half_span(n, "cycle-window");
    kv_use(n, &cycles_stage, half, half);
    kv_use(n, &voice_pitch_stage, 0, 0);
    n->width = VOICE_TRACKS;
    n->overlap = half + frames_in(n, 1);
    n->run = perturbation_run;
}

static const kv_stage perturbation_stage = {"perturbation", perturbation_plan, NULL, perturbation_options};

static void one_measure_run(const kv_run *r)
{
    memcpy(r->out.at, track(r->in[0], *(const int32_t *)r->params), r->count * sizeof(float));
}

static void plan_one_measure(kv_node *n, int32_t measure)
{
    *(int32_t *)kv_params(n, sizeof measure) = measure;
    kv_use(n, &perturbation_stage, 0, 0);
    n->run = one_measure_run;
}

static void cycle_jitter_plan(kv_node *n)
{
    plan_one_measure(n, VOICE_JITTER);
}

static void shimmer_plan(kv_node *n)
{
    plan_one_measure(n, VOICE_SHIMMER);
}

static void hnr_plan(kv_node *n)
{
    plan_one_measure(n, VOICE_HNR);
}

static const kv_stage cycle_jitter_stage = {"cycle-jitter", cycle_jitter_plan, kv_one_column, NULL};
static const kv_stage shimmer_stage = {"shimmer", shimmer_plan, kv_one_column, NULL};
static const kv_stage hnr_stage = {"hnr", hnr_plan, kv_one_column, NULL};
