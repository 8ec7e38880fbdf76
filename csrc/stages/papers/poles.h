/* The frequencies and radii of the lowest complex LPC poles (Freitag, Monte and Hernando). */
#pragma once

#include "dsp/roots.h"
#include "stages/papers/prediction.h"

static const kv_option poles_options[] = {
    KV_REAL("alphas-window", 25, 2, 250, "Window of alphas, in ms"),
    KV_REAL("alphas-preemphasis", 0.97, 0, 1, "Pre-emphasis coefficient of alphas"),
    KV_WHOLE("alphas-order", 12, 2, 32, "LPC order of alphas"),
    KV_WHOLE("alphas-poles", 4, 1, 8, "Poles followed; each gives two columns"),
    KV_REAL("alphas-min-freq", 300, 0, KV_ANY, "Poles below this are passed over, in Hz"),
    KV_END,
};

enum { MAX_POLES = 8 };

typedef struct {
    predictor lpc;
    int32_t poles;
    float highest_cosine, hertz, start[2 * KV_MAX_ORDER];
} poles_params;

/* Store the frequencies (eq. 2) and radii, and after those their logs. A pole that the frame lacks
 * is 0, and its log NaN, which spreads to every slope that would use it. */
static void store_poles(const poles_params *p, const vf *re, const vf *im, vi live, kv_view out,
                        int32_t t)
{
    const float none = -2, real = 1e-4f;
    const int32_t poles = p->poles;
    vf cosine[MAX_POLES], sine[MAX_POLES], square[MAX_POLES];
    for (int32_t k = 0; k < poles; k++)
        cosine[k] = splat(none), sine[k] = square[k] = splat(1);
    for (int32_t i = 0; i < p->lpc.order; i++) {
        vf q = re[i] * re[i] + im[i] * im[i] + TINY, scale = inverse_sqrt(q);
        vf c = re[i] * scale, s = im[i] * scale;
        c = pick(live & (im[i] > real) & (c <= p->highest_cosine), c, splat(none));
        for (int32_t k = 0; k < poles; k++) { /* insert, by falling cosine */
            vi swap = c > cosine[k];
            vf c0 = cosine[k], s0 = sine[k], q0 = square[k];
            cosine[k] = pick(swap, c, c0), sine[k] = pick(swap, s, s0), square[k] = pick(swap, q, q0);
            c = pick(swap, c0, c), s = pick(swap, s0, s), q = pick(swap, q0, q);
        }
    }
    for (int32_t k = 0; k < poles; k++) {
        vi found = cosine[k] != none;
        vf angle = vmax(vangle(cosine[k], sine[k]), splat(real));
        put(out, k, t, keep(found, angle * p->hertz));
        put(out, poles + k, t, keep(found, vsqrt(square[k])));
        put(out, 2 * poles + k, t, pick(found, vlog(angle), splat(NAN)));
        put(out, 3 * poles + k, t, pick(found, 0.5f * vlog(square[k]), splat(NAN)));
    }
}

static void poles_run(const kv_run *r)
{
    const poles_params *p = r->params;
    vf a[KV_MAX_ORDER + 1], re[KV_MAX_ORDER], im[KV_MAX_ORDER];
    EACH_TILE(t, r) {
        vi live = predict(r, &p->lpc, t, a) > 0;
        if (p->lpc.order == 12) /* the default gets an unrolled copy */
            find_roots(a, 12, p->start, live, re, im);
        else
            find_roots(a, p->lpc.order, p->start, live, re, im);
        store_poles(p, re, im, live, r->out, t);
    }
}

static void poles_plan(kv_node *n)
{
    poles_params *p = kv_params(n, sizeof *p);
    p->lpc = plan_predictor(n, "alphas-window", "alphas-order", "alphas-preemphasis");
    p->poles = n->columns / 2;
    p->highest_cosine = cos(fmin(2 * KV_PI * kv_get(n, "alphas-min-freq") / analysis_rate(n), KV_PI));
    p->hertz = analysis_rate(n) / (2 * KV_PI);
    /* The root finder starts on a circle, turned so that no two points are conjugates: a symmetric
     * start could never reach a pair of real roots. */
    for (int32_t i = 0; i < p->lpc.order; i++) {
        p->start[2 * i] = 0.88 * cos(2 * KV_PI * (i + 0.35) / p->lpc.order);
        p->start[2 * i + 1] = 0.88 * sin(2 * KV_PI * (i + 0.35) / p->lpc.order);
    }
    n->width = 2 * n->columns;
    n->run = poles_run;
}

static void poles_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, "pole-frequency", 1, kv_value(options, "alphas-poles"));
    kv_number(names, "pole-radius", 1, kv_value(options, "alphas-poles"));
}

static const kv_stage poles_stage = {"poles", poles_plan, poles_columns, poles_options};
