/* The learned tracker's inputs: three kinds of evidence for each bin of F0, and a few summaries.
 * The kinds are the correlation at the bin's lag, a comb on the spectrum, and the same comb on what
 * stands above each line's running floor, which a steady hum does not. */
#pragma once

#include "dsp/transpose.h"
#include "nn/dense.h"
#include "stages/pitch/f0_frames.h"

enum {
    F0_BANDS = 16, /* each comb is followed by its spectrum's shape, in this many bands */
    F0_COMB = F0_BINS + F0_BANDS,
    F0_CORRELATIONS = 0,
    F0_SCALARS = F0_BINS, /* the frame's levels; each kind's best value and place; then zeros */
    F0_PLAIN = F0_SCALARS + 16,
    F0_FRESH = F0_PLAIN + F0_COMB,
    F0_INPUTS = F0_FRESH + F0_COMB,
};
static const int32_t f0_evidence[3] = {F0_CORRELATIONS, F0_PLAIN, F0_FRESH};

typedef struct {
    lag_filter filter;
    int32_t shortest[F0_BINS], longest[F0_BINS]; /* each bin's lags, in steps */
    dense_layer combs;
    float up, down; /* shares by which a floor follows its line in a frame */
} f0_input_params;

typedef struct {
    int32_t heard;
    float floors[F0_LINES];
} f0_input_state;

typedef struct {
    float lines[2][LANES][F0_LINES], fits[2][LANES][F0_COMB];
    float energies[LANES];
} f0_input_scratch;

static void correlation_bins(const f0_input_params *p, kv_view in, kv_view out, int32_t t)
{
    for (int32_t b = 0; b < F0_BINS; b++) {
        vf best = splat(-1);
        for (int32_t step = p->shortest[b]; step <= p->longest[b]; step++) {
            const int32_t first = FRAME_LAGS + step / LAG_STEPS - (LAG_TAPS / 2 - 1);
            vf value = {0};
            UNROLL for (int j = 0; j < LAG_TAPS; j++)
                value += p->filter.taps[step % LAG_STEPS][j] * get(in, first + j, t);
            best = vmax(best, value);
        }
        put(out, F0_CORRELATIONS + b, t, vmin(best, splat(1)));
    }
}

/* Put what stands above the floors in `fresh`. The floors start quickly. */
static void follow_floors(const f0_input_params *p, f0_input_state *s, const float *lines, float *fresh)
{
    const float young = 1.f / ++s->heard;
    const vf up = splat(s->heard == 1 ? 1 : KV_MAX(p->up, young / 4)), down = splat(KV_MAX(p->down, young));
    s->heard = KV_MIN(s->heard, 1 << 20);
    for (int k = 0; k < F0_LINES; k += LANES) {
        vf line = load(lines + k), floor = load(s->floors + k);
        floor += (line - floor) * pick(line > floor, up, down);
        store(s->floors + k, floor);
        store(fresh + k, vmax(line - floor, splat(0)));
    }
}

/* Each comb's fit is divided by the length of its spectrum, so the gain does not matter. */
static void comb_bins(const kv_run *r, int32_t t, f0_input_scratch *w)
{
    const f0_input_params *p = r->params;
    const int32_t count = KV_MIN(r->count - t, LANES);
    tracks_to_rows(r->in[0], FRAME_LINES, F0_LINES, t, w->lines[0][0], F0_LINES);
    for (int32_t l = 0; l < count; l++)
        follow_floors(p, r->state, w->lines[0][l], w->lines[1][l]);
    for (int kind = 0; kind < 2; kind++) {
        apply_dense(&p->combs, count, w->lines[kind][0], F0_LINES, false, w->fits[kind][0]);
        for (int32_t l = 0; l < count; l++) {
            float *fits = w->fits[kind][l], squares = 1e-12f;
            for (int band = 0; band < F0_BANDS; band++)
                squares += fits[F0_BINS + band] * fits[F0_BINS + band];
            w->energies[l] = squares += kind ? 0.02f * w->energies[l] : 0;
            const float scale = 3 / sqrtf(squares);
            for (int c = 0; c < F0_COMB; c += LANES)
                store(fits + c, scale * load(fits + c));
        }
        rows_to_tracks(w->fits[kind][0], F0_COMB, r->out, f0_evidence[1 + kind], F0_COMB, t);
    }
}

static void summarise(kv_view in, kv_view out, int32_t t)
{
    int32_t c = F0_SCALARS;
    for (int i = 0; i < FRAME_SCALARS; i++)
        put(out, c++, t, get(in, FRAME_LEVELS + i, t));
    for (int kind = 0; kind < 3; kind++) {
        vf best = splat(-FLT_MAX), place = {0};
        for (int32_t b = 0; b < F0_BINS; b++) {
            vf value = get(out, f0_evidence[kind] + b, t);
            place = pick(value > best, splat(b * (4.f / F0_BINS) - 2), place);
            best = vmax(best, value);
        }
        put(out, c++, t, 4 * best - 2.5f);
        put(out, c++, t, place);
    }
    while (c < F0_PLAIN)
        put(out, c++, t, splat(0));
}

static void f0_inputs_run(const kv_run *r)
{
    EACH_TILE(t, r) {
        correlation_bins(r->params, r->in[0], r->out, t);
        comb_bins(r, t, r->scratch);
        summarise(r->in[0], r->out, t);
    }
}

/* A cosine with its peaks on the harmonics, which fades as they rise; of mean 0 and length 1. */
static void make_comb(dense_layer *combs, int32_t b)
{
    double teeth[F0_LINES], fades[F0_LINES], sum = 0, area = 0, squares = 0;
    const double spacing = f0_bin_hertz(b) * F0_WINDOW / F0_RATE;
    for (int k = 0; k < F0_LINES; k++) {
        double harmonic = k / spacing, onset = fmin(fmax(2 * harmonic - 0.5, 0), 1);
        fades[k] = onset / (sqrt(harmonic + 1) * (1 + pow(harmonic / 12, 4)));
        teeth[k] = cos(2 * KV_PI * harmonic);
        sum += teeth[k] * fades[k], area += fades[k];
    }
    for (int k = 0; k < F0_LINES; k++) {
        teeth[k] = (teeth[k] - sum / area) * fades[k];
        squares += teeth[k] * teeth[k];
    }
    for (int k = 0; k < F0_LINES; k++)
        *dense_weight(combs, b, k) = teeth[k] / sqrt(squares);
}

static void f0_inputs_plan(kv_node *n)
{
    f0_input_params *p = kv_params(n, sizeof *p);
    const double ticks = 100.0 * n->grid.shift / n->grid.rate;
    p->filter = make_lag_filter();
    p->up = 1 - pow(0.99, ticks), p->down = 1 - pow(0.9, ticks);
    p->combs = make_dense(n, F0_LINES, F0_COMB);
    for (int32_t b = 0; b < F0_BINS; b++) {
        const double steps = LAG_STEPS * F0_RATE;
        const int32_t nearest = (int32_t)(steps / f0_bin_hertz(b) + 0.5);
        p->shortest[b] = KV_MIN((int32_t)ceil(steps / f0_bin_hertz(b + 0.5)), nearest);
        p->longest[b] = KV_MAX((int32_t)(steps / f0_bin_hertz(b - 0.5)), nearest);
        make_comb(&p->combs, b);
    }
    for (int k = 0; k < F0_LINES; k++) /* the bands widen as they rise */
        *dense_weight(&p->combs, F0_BINS + (int)(F0_BANDS * pow((k + 0.5) / F0_LINES, 0.7)), k) = 0.35f;
    kv_use(n, &f0_frames_stage, 0, 0);
    n->scratch = sizeof(f0_input_scratch) / sizeof(vf) + 1;
    n->state = sizeof(f0_input_state);
    n->overlap = frames_in(n, 5);
    n->recurrent = true;
    n->run = f0_inputs_run;
}

static void f0_inputs_columns(const kv_options *options, kv_names *names)
{
    (void)options;
    kv_number(names, "f0-correlation", 0, F0_BINS - 1);
    kv_number(names, "f0-summary", 0, F0_PLAIN - F0_SCALARS - 1);
    kv_number(names, "f0-comb", 0, F0_COMB - 1);
    kv_number(names, "f0-fresh-comb", 0, F0_COMB - 1);
}

static const kv_stage f0_inputs_stage = {"f0-inputs", f0_inputs_plan, f0_inputs_columns, NULL};
