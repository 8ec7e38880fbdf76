/* Each frame's likeliest F0, voiced or not, and the probability that it is voiced. */
#pragma once

#include "stages/pitch/f0_probabilities.h"

static const kv_option f0_choice_options[] = {
    KV_OPTIONAL("f0-min", NAN, 20, 2000, "Lowest F0, in Hz. Unset: 45 for pitch, and 38 for measuring a voice"),
    KV_OPTIONAL("f0-max", NAN, 20, 2000, "Highest F0, in Hz. Unset: 900 and 1500"),
    KV_REAL("f0-threshold", 0.7, 0, 1, "The pitch-confidence that counts as voiced"),
    KV_END,
};

enum { CHOICE_HERTZ, CHOICE_VOICED, CHOICE_TRACKS, F0_NEIGHBOURS = 2 };

typedef struct {
    int32_t lowest, highest; /* bins */
    float least, most;       /* Hz */
    lag_filter filter;
} f0_choice_params;

/* The probability of bin b and of those within `reach` of it. */
INLINE vf probability_around(kv_view probabilities, int32_t b, int32_t reach, int32_t t)
{
    vf sum = {0};
    for (int32_t i = KV_MAX(b - reach, 0); i <= KV_MIN(b + reach, F0_BINS - 1); i++)
        sum += get(probabilities, i, t);
    return sum;
}

/* The best bin, to a fraction. Voiced neighbours in time lend their support to bins near theirs. */
static vf likeliest_bin(const f0_choice_params *p, kv_view probabilities, int32_t t, vf *support)
{
    vf best = splat(-1), place = {0};
    clear(support, F0_BINS);
    for (int32_t k = -F0_NEIGHBOURS; k <= F0_NEIGHBOURS; k++) {
        const vf voiced = get(probabilities, F0_VOICED, t + k);
        for (int32_t b = 0; k && b < F0_BINS; b++)
            support[b] += voiced * get(probabilities, b, t + k);
    }
    for (int32_t b = p->lowest; b <= p->highest; b++) {
        vf near = splat(0.1f), here = probability_around(probabilities, b, 1, t);
        for (int32_t i = KV_MAX(b - 3, 0); i <= KV_MIN(b + 3, F0_BINS - 1); i++)
            near += support[i];
        vf below = b ? get(probabilities, b - 1, t) : splat(0);
        vf above = b + 1 < F0_BINS ? get(probabilities, b + 1, t) : splat(0);
        place = pick(here * near > best, (float)b + (above - below) * inverse(here + TINY), place);
        best = vmax(best, here * near);
    }
    return place;
}

static float correlation_at(const lag_filter *f, kv_view frames, int32_t t, int32_t step)
{
    float value = 0;
    for (int j = 0; j < LAG_TAPS; j++)
        value += f->taps[step % LAG_STEPS][j] *
                 track(frames, FRAME_LAGS + step / LAG_STEPS - (LAG_TAPS / 2 - 1) + j)[t];
    return value;
}

/* Move to the peak of the correlation, if a clear one is within 4%. A short period is measured at a
 * multiple, where a sample counts for less. */
static float refine_f0(const lag_filter *f, kv_view frames, int32_t t, float hertz)
{
    enum { LAST = LAG_STEPS * (F0_LAGS - LAG_TAPS / 2 - 1), ENOUGH = LAG_STEPS * 16 };
    const float period = LAG_STEPS * F0_RATE / hertz, periods = KV_MAX(floorf(ENOUGH / period), 1);
    const float wanted = period * periods;
    int32_t step = KV_MIN((int32_t)(wanted + 0.5f), LAST - 1);
    float before = correlation_at(f, frames, t, step - 1), here = correlation_at(f, frames, t, step);
    float after = correlation_at(f, frames, t, step + 1);
    while (before > here || after > here) {
        if (step >= LAST - 1 || fabsf(step - wanted) > 0.04f * wanted)
            return hertz;
        if (after > before)
            before = here, here = after, after = correlation_at(f, frames, t, ++step + 1);
        else
            after = here, here = before, before = correlation_at(f, frames, t, --step - 1);
    }
    float shift = 0.5f * (after - before) / (2 * here - before - after + 1e-9f);
    float trust = fminf(fmaxf(5 * (here - 0.6f), 0), 1);
    return hertz + trust * (LAG_STEPS * F0_RATE * periods / (step + shift) - hertz);
}

static void f0_choice_run(const kv_run *r)
{
    const f0_choice_params *p = r->params;
    float *hertz = track(r->out, CHOICE_HERTZ);
    EACH_TILE(t, r) {
        vf octaves = likeliest_bin(p, r->in[0], t, r->scratch) * (1.f / F0_OCTAVE);
        vi silent = get(r->in[1], FRAME_LAGS, t) <= 0;
        store(hertz + t, (float)f0_bin_hertz(0) * vexp(LN2 * octaves));
        put(r->out, CHOICE_VOICED, t, keep(~silent, get(r->in[0], F0_VOICED, t)));
    }
    for (int32_t t = 0; t < r->count; t++) {
        float rough = fminf(fmaxf(hertz[t], p->least), p->most);
        bool matters = track(r->out, CHOICE_VOICED)[t] > 0.05f;
        hertz[t] = fminf(fmaxf(matters ? refine_f0(&p->filter, r->in[1], t, rough) : rough, p->least), p->most);
    }
}

static void f0_choice_plan(kv_node *n)
{
    f0_choice_params *p = kv_params(n, sizeof *p);
    p->least = fmax(fmax(kv_get(n, "f0-min"), kv_get(n, "pitch-min-f0")), 45); /* fmax passes over NaN */
    p->most = fmin(fmin(kv_get(n, "f0-max"), kv_get(n, "pitch-max-f0")), 900);
    kv_require(n, p->least <= p->most, "the lowest F0, %g Hz, must be no more than the highest, %g Hz",
               p->least, p->most);
    p->lowest = (int32_t)(F0_OCTAVE * log2(p->least / f0_bin_hertz(0)) + 0.5);
    p->highest = (int32_t)(F0_OCTAVE * log2(p->most / f0_bin_hertz(0)) + 0.5);
    p->filter = make_lag_filter();
    kv_use(n, &f0_probabilities_stage, F0_NEIGHBOURS, F0_NEIGHBOURS);
    kv_use(n, &f0_frames_stage, 0, 0);
    n->width = CHOICE_TRACKS;
    n->scratch = F0_BINS;
    n->run = f0_choice_run;
}

static const kv_stage f0_choice_stage = {"F0's choice", f0_choice_plan, NULL, f0_choice_options};
