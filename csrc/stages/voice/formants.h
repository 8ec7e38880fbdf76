/* The first three formants and their bandwidths, with no ceiling to set.
 *
 * Plain linear prediction also fits each glottal pulse, so at a high F0 its poles move to the harmonics.
 * Here the fit is repeated with little weight on the samples that the last one predicted badly, which are
 * the pulses. What is left is the tract's own ringing. The order is enough for a man, and the poles that a
 * shorter tract does not need come out too wide to count. */
#pragma once

#include "dsp/resample.h"
#include "dsp/roots.h"
#include "stages/voice/stretches.h"

enum {
    FORMANTS = 3,
    FORMANT_RATE = 11000,
    MOST_FORMANT_ORDER = FORMANT_RATE / 1000 + 2,
    FORMANT_MS = 32,
    FORMANT_PASSES = 3,
    PULSE_REACH = 2, /* samples on each side, whose errors count */
    LOWEST_FORMANT = 180,
    WIDEST_FORMANT = 600, /* Hz, and a share of its frequency besides */
};
#define WIDEST_SHARE 0.1f
#define FORMANT_PREEMPHASIS 0.97f
#define PULSE_FLOOR 0.05f /* of the mean error; smaller ones get no more weight */
#define FORMANT_RIDGE 1e-5f

typedef struct {
    int32_t rate, length, order;
    float *window, start[2 * MOST_FORMANT_ORDER];
} formants_params;

/* Fit a[1..order] to the samples from x[order] on, by least squares under the weights. */
static void fit_weighted(const vf *x, const vf *weights, int32_t length, int32_t order, vf *weighted, vf *a)
{
    enum { BLOCK = 4 };
    vf c[MOST_FORMANT_ORDER + 1][MOST_FORMANT_ORDER + BLOCK];
    for (int32_t i = 0; i <= order; i++) {
        for (int32_t n = 0; n < length; n++)
            weighted[n] = weights[n] * x[order + n - i];
        for (int32_t j = 0; j <= i; j += BLOCK) {
            vf sums[BLOCK] = {{0}};
            for (int32_t n = 0; n < length; n++)
                UNROLL for (int k = 0; k < BLOCK; k++)
                    sums[k] += weighted[n] * x[order + n - j - k];
            memcpy(c[i] + j, sums, sizeof sums);
        }
    }
    const vf scale = 1 / (c[0][0] + TINY);
    for (int32_t i = 1; i <= order; i++) { /* Cholesky's factor, in place, and the forward substitution */
        for (int32_t j = 1; j <= i; j++) {
            vf sum = c[i][j] * scale + (i == j ? FORMANT_RIDGE : 0);
            for (int32_t k = 1; k < j; k++)
                sum -= c[i][k] * c[j][k];
            c[i][j] = i == j ? 1 / vsqrt(vmax(sum, splat(FORMANT_RIDGE))) : vmin(vmax(sum * c[j][j], splat(-1e2f)), splat(1e2f));
        }
        a[i] = -c[i][0] * scale;
        for (int32_t k = 1; k < i; k++)
            a[i] -= c[i][k] * a[k];
        a[i] = vmin(vmax(a[i] * c[i][i], splat(-1e3f)), splat(1e3f));
    }
    for (int32_t i = order; i >= 1; i--) {
        for (int32_t k = i + 1; k <= order; k++)
            a[i] -= c[k][i] * a[k];
        a[i] = vmin(vmax(a[i] * c[i][i], splat(-1e3f)), splat(1e3f));
    }
    a[0] = splat(1);
}

/* Weigh each sample by the inverse of the error around it. */
static void avoid_pulses(const formants_params *p, const vf *x, const vf *a, vf *errors, vf *weights)
{
    vf total = splat(TINY);
    for (int32_t n = 0; n < p->length; n++) {
        vf error = {0};
        for (int32_t i = 0; i <= p->order; i++)
            error += a[i] * x[p->order + n - i];
        total += p->window[n] * (errors[n] = error * error);
    }
    const vf scale = p->length / 2.f / (2 * PULSE_REACH + 1) / total;
    for (int32_t n = 0; n < p->length; n++) {
        vf near = {0};
        for (int32_t k = KV_MAX(n - PULSE_REACH, 0); k <= KV_MIN(n + PULSE_REACH, p->length - 1); k++)
            near += errors[k];
        weights[n] = p->window[n] / (near * scale + PULSE_FLOOR);
    }
}

/* Store the lowest poles that are narrow enough. One that the frame lacks is 0. */
static void store_formants(const formants_params *p, const vf *re, const vf *im, vi live, kv_view out, int32_t t)
{
    const float per_radian = p->rate / (2 * KV_PI);
    vf hertz[FORMANTS], widths[FORMANTS];
    for (int32_t k = 0; k < FORMANTS; k++)
        hertz[k] = splat(FLT_MAX), widths[k] = splat(0);
    for (int32_t i = 0; i < p->order; i++) {
        const vf square = re[i] * re[i] + im[i] * im[i] + TINY, scale = inverse_sqrt(square);
        vf place = per_radian * vangle(re[i] * scale, vabs(im[i]) * scale), width = per_radian * vabs(vlog(square));
        const vi counts = live & (im[i] > 1e-3f) & (place > LOWEST_FORMANT) & (width < WIDEST_FORMANT + WIDEST_SHARE * place);
        place = pick(counts, place, splat(FLT_MAX));
        for (int32_t k = 0; k < FORMANTS; k++) {
            const vi is_lower = place < hertz[k];
            const vf other = hertz[k], other_width = widths[k];
            hertz[k] = pick(is_lower, place, other), widths[k] = pick(is_lower, width, other_width);
            place = pick(is_lower, other, place), width = pick(is_lower, other_width, width);
        }
    }
    for (int32_t k = 0; k < FORMANTS; k++)
        put(out, k, t, keep(hertz[k] < FLT_MAX, hertz[k])), put(out, FORMANTS + k, t, widths[k]);
}

static void formants_run(const kv_run *r)
{
    enum { LEAD = 4 }; /* the fit reads this far before x, and does not use what it finds */
    const formants_params *p = r->params;
    const int32_t span = p->length + p->order;
    vf *x = (vf *)r->scratch + LEAD, *weights = x + span + 1 + LANES, *spare = weights + p->length;
    vf a[MOST_FORMANT_ORDER + 1], re[MOST_FORMANT_ORDER], im[MOST_FORMANT_ORDER];
    clear(r->scratch, LEAD);
    EACH_TILE(t, r) {
        load_tile(r->in, t, span + 1, x);
        const vf energy = remove_mean(x, span + 1), gain = inverse_sqrt(energy + TINY);
        for (int32_t n = 0; n < span; n++)
            x[n] = gain * (x[n + 1] - FORMANT_PREEMPHASIS * x[n]);
        for (int32_t n = 0; n < p->length; n++)
            weights[n] = splat(p->window[n]);
        for (int32_t pass = 0; pass < FORMANT_PASSES; pass++) {
            if (pass)
                avoid_pulses(p, x, a, spare, weights);
            fit_weighted(x, weights, p->length, p->order, spare, a);
        }
        find_roots(a, p->order, p->start, energy > 0, re, im);
        store_formants(p, re, im, energy > 0, r->out, t);
    }
}

static int32_t formant_rate(const kv_node *n)
{
    return KV_MAX(KV_MIN(n->sample_rate, FORMANT_RATE), 6000);
}

static void formant_signal_plan(kv_node *n)
{
    plan_resampling(n, formant_rate(n));
}

static const kv_stage formant_signal_stage = {"formants' signal", formant_signal_plan, NULL, NULL};

static void formants_plan(kv_node *n)
{
    formants_params *p = kv_params(n, sizeof *p);
    p->rate = formant_rate(n), p->length = p->rate * FORMANT_MS / 1000, p->order = p->rate / 1000 + 2;
    p->window = kv_hamming(n, p->length);
    for (int32_t i = 0; i < p->order; i++) /* no two are conjugates, as in poles.h */
        p->start[2 * i] = 0.88 * cos(2 * KV_PI * (i + 0.35) / p->order), p->start[2 * i + 1] = 0.88 * sin(2 * KV_PI * (i + 0.35) / p->order);
    const int32_t span = p->length + p->order + 1;
    kv_use_signal(n, &formant_signal_stage, span / 2, span - span / 2);
    n->scratch = 4 + span + LANES + 2 * p->length;
    n->run = formants_run;
}

static void formants_columns(const kv_options *options, kv_names *names)
{
    (void)options;
    kv_number(names, "formant", 1, FORMANTS);
    kv_number(names, "bandwidth", 1, FORMANTS);
}

static const kv_stage formants_stage = {"formants", formants_plan, formants_columns, NULL};
