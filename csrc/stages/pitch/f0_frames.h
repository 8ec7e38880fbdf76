/* What the learned tracker measures in each frame by itself: the normalised cross-correlation at
 * each lag, the fourth root of the power spectrum, and its levels. */
#pragma once

#include "dsp/fft.h"
#include "stages/pitch/f0_levels.h"

enum {
    F0_LAGS = 95, /* from 0 */
    F0_LINES = F0_WINDOW / 2,
    F0_LEAST_SPAN = 56, /* samples that are correlated; at longer lags, a whole period */
    F0_TREND = 64,      /* samples in the moving mean that is removed first */
    LAG_STEPS = 4,      /* to a sample, by interpolation */
    LAG_TAPS = 6,
};

enum { FRAME_LAGS = 0, FRAME_LINES = F0_LAGS, FRAME_LEVELS = FRAME_LINES + F0_LINES, FRAME_SCALARS = 6 };

typedef struct {
    float taps[LAG_STEPS][LAG_TAPS];
} lag_filter;

static lag_filter make_lag_filter(void)
{
    lag_filter f;
    for (int step = 0; step < LAG_STEPS; step++) {
        for (int j = 0; j < LAG_TAPS; j++) {
            double x = j - (LAG_TAPS / 2 - 1) - (double)step / LAG_STEPS;
            f.taps[step][j] = kv_sinc(x) * (0.5 + 0.5 * cos(KV_PI * x / (LAG_TAPS / 2 + 0.5)));
        }
        kv_set_unit_gain(f.taps[step], LAG_TAPS);
    }
    return f;
}

typedef struct {
    float window[F0_WINDOW];
    kv_fft fft;
} f0_frame_params;

typedef struct {
    vf x[F0_WINDOW + KV_MAX_LANES], y[F0_WINDOW], squares[F0_WINDOW + 1], power[F0_LINES + 1];
} f0_frame_scratch;

/* y is x less its moving mean, and smoothed. squares[n] sums y up to n. Both skip the ends. */
static void remove_trend(f0_frame_scratch *w)
{
    enum { HALF = F0_TREND / 2 };
    const vf *x = w->x;
    vf trend = {0};
    for (int n = 0; n < F0_TREND; n++)
        trend += x[n];
    w->squares[HALF] = splat(0);
    for (int n = HALF; n < F0_WINDOW - HALF; n++) {
        vf y = w->y[n] = 0.25f * (x[n - 1] + x[n + 1]) + 0.5f * x[n] - trend * (1.f / F0_TREND);
        w->squares[n + 1] = w->squares[n] + y * y;
        trend += x[n + HALF] - x[n - HALF];
    }
}

/* The two stretches of a lag lie evenly about the frame's centre. */
static void correlate_lags(const f0_frame_scratch *w, kv_view out, int32_t t)
{
    const vf ballast = 1e-5f * w->squares[F0_WINDOW - F0_TREND / 2] + 1e-12f;
    for (int lag = 0; lag < F0_LAGS; lag++) {
        const int span = KV_MAX(F0_LEAST_SPAN, lag / 4 * 4), start = (F0_WINDOW - span - lag) / 2;
        const vf *y = w->y + start, *squares = w->squares + start;
        vf sums[4] = {{0}};
        for (int n = 0; n < span; n += 4)
            UNROLL for (int k = 0; k < 4; k++)
                sums[k] += y[n + k] * y[n + k + lag];
        vf early = squares[span] - squares[0], late = squares[span + lag] - squares[lag];
        vf scale = inverse_sqrt(early + ballast) * inverse_sqrt(late + ballast);
        put(out, FRAME_LAGS + lag, t, (sums[0] + sums[1] + sums[2] + sums[3]) * scale);
    }
}

INLINE vf squash_level(vf difference)
{
    return vmin(vmax(difference, splat(-14)), splat(14)) * 0.3f;
}

static void f0_frames_run(const kv_run *r)
{
    enum { MIDDLE = F0_WINDOW / 2, BRIEF = F0_RATE / 200 };
    const f0_frame_params *p = r->params;
    f0_frame_scratch *w = r->scratch;
    const kv_view levels = r->in[1], out = r->out;
    EACH_TILE(t, r) {
        load_tile(r->in, t, F0_WINDOW, w->x);
        remove_mean(w->x, F0_WINDOW);
        remove_trend(w);
        correlate_lags(w, out, t);
        for (int n = 0; n < F0_WINDOW; n++)
            w->x[n] *= p->window[n];
        power_spectrum(&p->fft, w->x, F0_WINDOW, (float *)w->power, LANES);
        for (int k = 0; k < F0_LINES; k++)
            put(out, FRAME_LINES + k, t, vsqrt(vsqrt(w->power[k])));

        const vf now = get(levels, LEVEL_NOW, t), peak = get(levels, LEVEL_PEAK, t);
        const vf floor = get(levels, LEVEL_FLOOR, t);
        const vf brief = vlog(w->squares[MIDDLE + BRIEF] - w->squares[MIDDLE - BRIEF] + 1e-13f);
        const vf scalars[FRAME_SCALARS] = {
            squash_level(now - peak) + 1,  squash_level(now - get(levels, LEVEL_NEAR_PEAK, t)) + 0.5f,
            squash_level(now - floor) - 1, squash_level(peak - floor) - 2,
            2 * squash_level(brief - now) + 1, splat(r->node->online),
        };
        for (int c = 0; c < FRAME_SCALARS; c++)
            put(out, FRAME_LEVELS + c, t, scalars[c]);
    }
}

static void f0_frames_plan(kv_node *n)
{
    f0_frame_params *p = kv_params(n, sizeof *p);
    p->fft = kv_make_fft(n, F0_WINDOW);
    for (int i = 0; i < F0_WINDOW; i++)
        p->window[i] = pow(sin(KV_PI * (i + 0.5) / F0_WINDOW), 1.5);
    kv_use_signal(n, &f0_signal_stage, F0_WINDOW / 2, F0_WINDOW / 2);
    kv_use(n, &f0_levels_stage, 0, 0);
    n->width = FRAME_LEVELS + FRAME_SCALARS;
    n->scratch = sizeof(f0_frame_scratch) / sizeof(vf);
    n->run = f0_frames_run;
}

static const kv_stage f0_frames_stage = {"F0's frames", f0_frames_plan, NULL, NULL};
