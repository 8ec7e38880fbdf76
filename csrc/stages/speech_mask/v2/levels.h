/* Mask 2's inputs of level. The floors and the peak are the least and the most of the last seconds, so
 * a bang, a louder talker or a hush is soon forgotten altogether. Two slow trackers tell the network
 * what came before that, and it is left to judge whether that still matters. */
#pragma once

#include "stages/speech_mask/spectra.h"

enum {
    V2_LEVELS = 0,
    V2_OVER_NEAR = V2_LEVELS + MASK_BANDS,
    V2_OVER_FAR = V2_OVER_NEAR + MASK_BANDS,
    V2_RISE = V2_OVER_FAR + MASK_BANDS,
    V2_WARM_UP,
    V2_NEAR_PEAK,
    V2_SLOW_PEAK,
    V2_SLOW_FLOOR,
    V2_LEVEL_INPUTS,
};

/* Extremes are kept for spans of 8 ticks. The windows are in spans. */
enum { SPAN_TICKS = 8, NEAR_SPANS = 5, PEAK_SPANS = 18, FAR_SPANS = 24 };
enum { EDGE_TICKS = 3, V2_OLD = 1 << 20 }; /* after digital silence, so many windows are not full */

/* In the natural log of energy, and for one tick. */
#define LEVEL_SMOOTHING 0.4f
#define PEAK_FALL 0.1f
#define SLOW_PEAK_FALL 0.005f
#define SLOW_FLOOR_RISE 0.003f

typedef struct {
    float lows[MASK_BANDS], high;
} level_extremes;

typedef struct {
    bool started;
    int32_t heard; /* ticks since the last digital silence, up to V2_OLD */
    int32_t tick;  /* its place in the ring of spans */
    float peak, slow_peak, slow_floor, smooth[MASK_BANDS];
    level_extremes spans[FAR_SPANS], near, far; /* far.high is over PEAK_SPANS */
} v2_level_state;

static void widen_extremes(level_extremes *e, const float *lows, float high)
{
    for (int b = 0; b < MASK_BANDS; b += LANES)
        store(e->lows + b, vmin(load(e->lows + b), load(lows + b)));
    e->high = KV_MAX(e->high, high);
}

/* Add the smoothed levels and the loudness of one tick to the windows. */
static void remember_extremes(v2_level_state *s, float loudness)
{
    const int32_t now = s->tick / SPAN_TICKS;
    level_extremes fresh = {.high = loudness};
    memcpy(fresh.lows, s->smooth, sizeof fresh.lows);
    if (s->heard <= EDGE_TICKS) {
        for (int32_t i = 0; i < FAR_SPANS; i++)
            s->spans[i] = fresh;
        s->near = s->far = fresh;
    } else if (s->tick % SPAN_TICKS == 0) {
        s->spans[now] = s->far = fresh;
        for (int32_t age = 1; age < FAR_SPANS; age++) {
            const level_extremes *span = &s->spans[(now + FAR_SPANS - age) % FAR_SPANS];
            widen_extremes(&s->far, span->lows, age < PEAK_SPANS ? span->high : loudness);
            if (age == NEAR_SPANS - 1)
                s->near = s->far;
        }
    } else {
        widen_extremes(&s->spans[now], fresh.lows, loudness);
        widen_extremes(&s->near, fresh.lows, loudness);
        widen_extremes(&s->far, fresh.lows, loudness);
    }
    s->tick = (s->tick + 1) % (SPAN_TICKS * FAR_SPANS);
}

static void follow_levels(v2_level_state *s, float loudness, const float *logs)
{
    const float rate = s->heard <= EDGE_TICKS ? 1 : LEVEL_SMOOTHING;
    if (!s->started)
        s->peak = s->slow_peak = s->slow_floor = loudness;
    s->started = true;
    const vf least = splat(KV_MAX(s->peak, loudness) - MASK_RANGE);
    for (int b = 0; b < MASK_BANDS; b += LANES)
        store(s->smooth + b, (1 - rate) * load(s->smooth + b) + rate * vmax(load(logs + b), least));
    remember_extremes(s, loudness);
    s->peak = KV_MAX(s->far.high, s->peak - PEAK_FALL);
    s->slow_peak = KV_MAX(s->peak, s->slow_peak - SLOW_PEAK_FALL);
    s->slow_floor = KV_MAX(KV_MIN(loudness, s->slow_floor + SLOW_FLOOR_RISE), s->peak - MASK_RANGE);
}

INLINE vf over_floor(vf level, vf floor, vf least)
{
    return 0.4f * vmin(vmax(level - vmax(floor, least), splat(-4)), splat(12)) - 0.8f;
}

/* Turn the log energies at the start of a row into its inputs of level. */
static void v2_levels(v2_level_state *s, float loudness, float *row)
{
    const bool live = loudness > MASK_SILENCE;
    const float before = s->started || !live ? s->peak : loudness;
    if (live)
        follow_levels(s, loudness, row);
    s->heard = live ? KV_MIN(s->heard + 1, V2_OLD) : 0;
    const vf least = splat(s->peak - MASK_RANGE);
    for (int b = 0; b < MASK_BANDS; b += LANES) {
        const vf level = vmax(load(row + b), least);
        store(row + V2_LEVELS + b, (level - s->peak + 5) * (1 / 3.f));
        store(row + V2_OVER_NEAR + b, over_floor(level, load(s->near.lows + b), least));
        store(row + V2_OVER_FAR + b, over_floor(level, load(s->far.lows + b), least));
    }
    row[V2_RISE] = 2 * KV_MIN(s->peak - before, 3);
    row[V2_WARM_UP] = 20.f / (20 + s->heard);
    row[V2_NEAR_PEAK] = 0.4f * KV_MIN(s->peak - s->near.high, 10);
    row[V2_SLOW_PEAK] = 0.4f * KV_MIN(s->slow_peak - s->peak, 10);
    row[V2_SLOW_FLOOR] = 0.25f * (s->peak - s->slow_floor) - 1.5f;
}
