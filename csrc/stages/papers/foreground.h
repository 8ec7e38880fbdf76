/* The energy-based foreground detector (Jancovic and Kokuer, section 4.1.4). */
#pragma once

#include "stages/papers/fbank.h"

static const kv_option foreground_options[] = {
    KV_REAL("foreground-window", 500, 0, 10000, "Span of the foreground detector, in ms"),
    KV_WHOLE("foreground-frames", 5, 1, 16, "Highest and lowest energies averaged"),
    KV_REAL("foreground-threshold", 0.15, 0, 1,
            "Foreground starts this far from the low mean to the high one"),
    KV_END,
};

enum { MAX_EXTREMES = 16 };

static void frame_energy_run(const kv_run *r)
{
    int32_t length = *(const int32_t *)r->params;
    EACH_TILE(t, r) {
        load_tile(r->in, t, length, r->scratch);
        put(r->out, 0, t, log_energy(remove_mean(r->scratch, length)));
    }
}

static void frame_energy_plan(kv_node *n)
{
    int32_t *length = kv_params(n, sizeof *length);
    use_window(n, *length = analysis_samples(n, kv_get(n, "mask-window")));
    n->width = 1;
    n->scratch = *length + KV_MAX_LANES;
    n->run = frame_energy_run;
}

static const kv_stage frame_energy_stage = {"frame energy", frame_energy_plan, NULL, NULL};

typedef struct {
    int32_t half, extremes;
    float threshold;
} foreground_params;

/* The mean of the `count` highest of sign * line[0..span), times sign. */
INLINE vf mean_of_extremes(const float *line, int32_t span, int32_t count, float sign)
{
    vf top[MAX_EXTREMES], sum = {0};
    for (int32_t i = 0; i < count; i++)
        top[i] = splat(-FLT_MAX);
    for (int32_t n = 0; n < span; n++) {
        vf value = sign * load(line + n);
        for (int32_t i = 0; i < count; i++) {
            vf high = vmax(value, top[i]);
            value = vmin(value, top[i]);
            top[i] = high;
        }
    }
    for (int32_t i = 0; i < count; i++)
        sum += top[i];
    return sum * (sign / count);
}

static void foreground_run(const kv_run *r)
{
    const float rounding = 1e-4f; /* a level signal has no foreground */
    const foreground_params *p = r->params;
    int32_t half = p->half, count = (int32_t)KV_MIN(p->extremes, KV_MIN(r->total, half + 1));
    int32_t length = KV_ROUND_UP(r->count, LANES) + 2 * half;
    float *highs = r->scratch, *lows = highs + length;
    for (int32_t i = 0; i < length; i++) { /* what lies outside the recording is no extreme */
        bool inside = r->first + i >= half && r->first + i - half < r->total;
        highs[i] = inside ? r->in->at[i - half] : -1e9f;
        lows[i] = inside ? highs[i] : 1e9f;
    }
    EACH_TILE(t, r) {
        vf high = mean_of_extremes(highs + t, 2 * half + 1, count, 1);
        vf low = mean_of_extremes(lows + t, 2 * half + 1, count, -1);
        put(r->out, 0, t, flag(get(r->in[0], 0, t) > low + p->threshold * (high - low) + rounding));
    }
}

static void foreground_plan(kv_node *n)
{
    foreground_params *p = kv_params(n, sizeof *p);
    *p = (foreground_params){kv_half_span(n, "foreground-window"), kv_get(n, "foreground-frames"),
                             kv_get(n, "foreground-threshold")};
    kv_use(n, &frame_energy_stage, p->half, p->half);
    n->scratch = p->half + 1;
    n->scratch_per_frame = 2;
    n->overlap = mel_overlap(n);
    n->run = foreground_run;
}

static const kv_stage foreground_stage = {"foreground", foreground_plan, kv_one_column,
                                          foreground_options};
