/* Each gammatone band's power before and after its comb (Ishizuka and Miyazaki), a band per lane.
 *
 * The comb 1 - z^-m reaches back before the frame, so the correlation that chooses m does too.
 * Overlapping frames can then share their partial sums: each product is made once. */
#pragma once

#include "stages/analysis.h"

static const kv_option spade_powers_options[] = {
    KV_REAL("spade-window", 30, 2, 250, "Window of spade, in ms"),
    KV_REAL("spade-preemphasis", 0, 0, 1, "Pre-emphasis coefficient of spade"),
    KV_WHOLE("spade-bands", 24, 2, 128, "Gammatone bands"),
    KV_REAL("spade-low-freq", 100, 10, KV_ANY, "Centre of the lowest band, in Hz"),
    KV_REAL("spade-high-freq", -400, -KV_ANY, KV_ANY,
            "Centre of the highest; if < 0, an offset from Nyquist"),
    KV_REAL("spade-min-f0", 80, 20, 2000, "Lowest F0 of a comb, in Hz"),
    KV_REAL("spade-max-f0", 200, 20, 2000, "Highest F0 of a comb, in Hz"),
    KV_END,
};

typedef struct {
    vf pole_re, pole_im, gain, re[4], im[4];
} gammatone;

/* Four complex one-pole filters in a row; the band signal is the real part. Returns its energy. */
static vf filter_bands(gammatone *restrict bank, const float *in, int32_t count, float preemphasis,
                       vf *restrict out)
{
    gammatone g = *bank;
    vf energy = {0};
    for (int32_t n = 0; n < count; n++) {
        vf re = g.gain * (in[n] - preemphasis * in[n - 1]), im = {0};
        UNROLL for (int stage = 0; stage < 4; stage++) {
            re = (re + g.pole_re * g.re[stage]) - g.pole_im * g.im[stage];
            im = (im + g.pole_re * g.im[stage]) + g.pole_im * g.re[stage];
            g.re[stage] = re, g.im[stage] = im;
        }
        out[n] = re;
        energy += re * re;
    }
    *bank = g;
    return energy;
}

/* The power of frame y after the comb at its best lag: E(frame) + E(delayed frame) - 2 R(lag). */
static vf comb_power(const kv_lags *l, const vf *y, const vf *sums, vf before)
{
    vf delayed = before, best = splat(-FLT_MAX), after = {0};
    for (int32_t m = 1; m <= l->max_lag; m++) {
        delayed += (y[-m] - y[l->window - m]) * (y[-m] + y[l->window - m]);
        if (m >= l->min_lag) {
            vf r = sums[l->max_lag - m];
            after = pick(r > best, delayed - 2 * r, after);
            best = vmax(r, best);
        }
    }
    return vmax(before + after, splat(0));
}

typedef struct {
    kv_lags lags;
    int32_t bands, rate;
    int32_t open;     /* frames that can overlap one sample */
    int32_t warm_up;  /* samples that the filters run before the first one that is used */
    int32_t num_lags; /* in whole blocks */
    int32_t history;  /* samples that a frame's combs reach over */
    size_t group_bytes;
    float preemphasis, pole_re[KV_MAX_BANDS], pole_im[KV_MAX_BANDS], gain[KV_MAX_BANDS];
} combs_params;

/* LANES bands. `memory` holds their last samples, then the sums of each open frame. */
typedef struct {
    gammatone bank;
    int64_t now, next; /* the next sample to filter, and the next frame to open */
    int32_t filled;
    vf memory[];
} comb_group;

static int64_t comb_start(const kv_run *r, int64_t frame)
{
    const combs_params *p = r->params;
    return kv_frame_centre(&r->node->grid, p->rate, r->offset + frame) - p->lags.window / 2;
}

/* The powers before and after the comb, for bands first.. of the run's frames. */
static void comb_bands(const kv_run *r, comb_group *g, int32_t first)
{
    const combs_params *p = r->params;
    const kv_lags *l = &p->lags;
    const int32_t history = p->history, capacity = 3 * history, lags = p->num_lags;
    /* Where frames open sets the order of the sums, and a stream cannot know which is its last. */
    const int64_t last = r->node->online ? KV_UNKNOWN : r->total;
    vf *y = g->memory, *open = y + capacity + KV_LAG_BLOCK, *part = r->scratch;
    if (r->first == 0) {
        g->bank = (gammatone){.pole_re = load(p->pole_re + first), .pole_im = load(p->pole_im + first),
                              .gain = load(p->gain + first)};
        g->now = comb_start(r, 0) - l->max_lag - p->warm_up, g->filled = history;
    }
    for (int64_t oldest = r->first; oldest < r->first + r->count;) { /* oldest..next-1 are open */
        int64_t opens = g->next < last ? comb_start(r, g->next) : INT64_MAX;
        int64_t closes = comb_start(r, oldest) + l->window;
        if (g->now == closes) {
            const vf *sums = open + oldest % p->open * (lags + 1);
            vf after = comb_power(l, y + g->filled - l->window, sums, sums[lags]);
            int64_t t = oldest++ - r->first;
            for (int32_t b = 0; b < KV_MIN(LANES, p->bands - first); b++) {
                track(r->out, first + b)[t] = sums[lags][b];
                track(r->out, p->bands + first + b)[t] = after[b];
            }
        } else if (g->now == opens) {
            clear(open + g->next++ % p->open * (lags + 1), lags + 1);
        } else {
            int32_t count = (int32_t)KV_MIN(KV_MIN(opens, closes) - g->now, history);
            if (g->filled + count > capacity) {
                memmove(y, y + g->filled - history, history * sizeof *y);
                g->filled = history;
            }
            /* part[i] is the new stretch's correlation at lag max_lag - i; then its energy. */
            vf *fresh = y + g->filled;
            const float *in = r->in->samples + (g->now - r->in->origin);
            part[lags] = filter_bands(&g->bank, in, count, p->preemphasis, fresh);
            for (int32_t i = 0; i < lags && oldest < g->next; i += KV_LAG_BLOCK)
                correlate(fresh, fresh - l->max_lag + i, count, part + i);
            for (int64_t t = oldest; t < g->next; t++) {
                vf *sums = open + t % p->open * (lags + 1);
                for (int32_t i = 0; i <= lags; i++)
                    sums[i] += part[i];
            }
            g->now += count, g->filled += count;
        }
    }
}

static void combs_run(const kv_run *r)
{
    const combs_params *p = r->params;
    for (int32_t first = 0; first < p->bands; first += LANES)
        comb_bands(r, (comb_group *)((char *)r->state + first / LANES * p->group_bytes), first);
}

/* Fourth-order gammatones, evenly spaced on Glasberg and Moore's ERB-rate scale. */
static void place_gammatones(combs_params *p, double low_freq, double high_freq)
{
    double low = log(1 + 0.00437 * low_freq), high = log(1 + 0.00437 * high_freq);
    for (int32_t b = 0; b < p->bands; b++) {
        double erb = exp(low + (high - low) * b / (p->bands - 1)); /* in units of 24.7 Hz */
        double angle = 2 * KV_PI * (erb - 1) / 0.00437 / p->rate;
        double radius = exp(-2 * KV_PI * 1.019 * 24.7 * erb / p->rate);
        p->pole_re[b] = radius * cos(angle);
        p->pole_im[b] = radius * sin(angle);
        p->gain[b] = 2 * pow(1 - radius, 4);
    }
}

static void combs_plan(kv_node *n)
{
    enum { WARM_UP_MS = 120, MAX_OPEN = 1000 };
    combs_params *p = kv_params(n, sizeof *p);
    kv_lags l = p->lags = analysis_lags(n, "spade-window", 1000 / kv_get(n, "spade-max-f0"),
                                        1000 / kv_get(n, "spade-min-f0"));
    double low = kv_get(n, "spade-low-freq"), high = analysis_edge(n, "spade-high-freq");
    p->rate = analysis_rate(n);
    double shifts = (l.window + 1) / ((double)n->grid.shift * p->rate / n->grid.rate);
    kv_require(n, l.min_lag > 1 && l.min_lag <= l.max_lag, "the spade options need min-f0 <= max-f0");
    kv_require(n, low < high && high < p->rate / 2.0,
               "the spade options need low-freq < high-freq < the Nyquist frequency");
    kv_require(n, shifts <= MAX_OPEN, "--spade-window must be under %d frame shifts", MAX_OPEN);
    p->bands = kv_get(n, "spade-bands");
    p->preemphasis = kv_get(n, "spade-preemphasis");
    p->open = (int32_t)shifts + 2;
    p->warm_up = analysis_samples(n, WARM_UP_MS);
    p->num_lags = KV_ROUND_UP(l.max_lag - l.min_lag + 1, KV_LAG_BLOCK);
    p->history = l.window + l.max_lag;
    p->group_bytes = sizeof(comb_group) +
                     sizeof(vf) * (3 * p->history + KV_LAG_BLOCK + p->open * (p->num_lags + 1));
    place_gammatones(p, low, high);
    kv_use_signal(n, &analysis_stage, l.window / 2 + l.max_lag + p->warm_up + 1, l.window - l.window / 2);
    n->width = 2 * p->bands;
    n->scratch = p->num_lags + 1;
    n->state = (p->bands + LANES - 1) / LANES * p->group_bytes;
    n->run = combs_run;
}

static const kv_stage combs_stage = {"spade combs", combs_plan, NULL, NULL};

static void spade_powers_plan(kv_node *n)
{
    kv_use(n, &combs_stage, 0, 0);
    n->run = logarithms_run;
}

static void spade_powers_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, "spade-before", 1, kv_value(options, "spade-bands"));
    kv_number(names, "spade-after", 1, kv_value(options, "spade-bands"));
}

static const kv_stage spade_powers_stage = {"spade-powers", spade_powers_plan, spade_powers_columns,
                                            spade_powers_options};
