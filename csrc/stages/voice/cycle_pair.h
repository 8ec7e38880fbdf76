/* Match one glottal cycle with the next: the period to a fraction of a sample, and the change of level. */
#pragma once

#include "stages/voice/damping.h"
#include "stages/voice/voice_pitch.h"

enum {
    LONGEST_CYCLE = CYCLE_RATE / LOWEST_VOICE + 1,
    SMOOTH_HALF = 8, /* taps on each side, of the low-pass filter ... */
    SHIFT_HALF = 12, /* ... and of the one that reads between samples */
    SHIFT_PHASES = 64,
    SLOPE_HALF = 2,
    SMOOTH_HERTZ = 3800, /* so that audio at any rate from 8 kHz gives the same */
    FORMANT_MEMORY = CYCLE_RATE * 60 / 1000,
    CYCLE_ROOM = KV_ROUND_UP(LONGEST_CYCLE * 5 / 4, KV_MAX_LANES) + 2 * FIR_BLOCK,
    PAIR_ROOM = 2 * CYCLE_ROOM, /* drift_of reads two periods */
    CYCLE_MARGIN = SMOOTH_HALF + SHIFT_HALF + SLOPE_HALF + 2,
};

/* In periods: the stretch around a mark that is matched, and the lags that are tried. */
#define CYCLE_EARLY 0.35f
#define CYCLE_LATE 0.65f
#define CYCLE_PULSE 0.4f
#define CYCLE_RAMP 0.15f
#define CYCLE_CLOSED 0.55f
#define SHORTEST_LAG 0.8f
#define LONGEST_LAG 1.3f

#define LEAST_FIT 0.5f     /* the correlation of a cycle with the next */
#define TRUST_IN_GUIDE 150 /* what a lag loses by its squared distance from the tracker's */
#define CLEAR_PULSE 0.1f   /* how much the energy must rise and fall in a cycle, for all of a drift to count */

typedef struct {
    float period;      /* in samples; 0 if the next cycle was not found */
    float change;      /* the log of the next cycle's amplitude over this one's */
    float drift;       /* from the mark to where the cycle's energy lies, in samples */
    float amplitude;   /* its root mean square */
    float noise_share; /* of the two cycles' energy, that they do not have in common */
} cycle_pair;

typedef struct {
    float smoothing[2 * SMOOTH_HALF + 1];
    float shifts[SHIFT_PHASES + 1][2 * SHIFT_HALF];
} pair_filters;

typedef struct {
    float smooth[4 * CYCLE_ROOM], damped[3 * CYCLE_ROOM], squares[3 * CYCLE_ROOM];
    float weights[PAIR_ROOM], x[PAIR_ROOM], y[CYCLE_ROOM], dx[PAIR_ROOM], dy[PAIR_ROOM];
    float cross[CYCLE_ROOM], sums[CYCLE_ROOM], energies[CYCLE_ROOM], spare[3 * CYCLE_ROOM];
} pair_scratch;

static void make_pair_filters(pair_filters *f)
{
    const double band = 2.0 * SMOOTH_HERTZ / CYCLE_RATE;
    for (int j = -SMOOTH_HALF; j <= SMOOTH_HALF; j++)
        f->smoothing[j + SMOOTH_HALF] = kv_sinc(j * band) * (1 + cos(KV_PI * j / (SMOOTH_HALF + 1)));
    kv_set_unit_gain(f->smoothing, 2 * SMOOTH_HALF + 1);
    for (int phase = 0; phase <= SHIFT_PHASES; phase++) {
        for (int j = 0; j < 2 * SHIFT_HALF; j++) {
            const double x = j - (SHIFT_HALF - 1) - (double)phase / SHIFT_PHASES;
            f->shifts[phase][j] = kv_sinc(x) * (1 + cos(KV_PI * x / SHIFT_HALF));
        }
        kv_set_unit_gain(f->shifts[phase], 2 * SHIFT_HALF);
    }
}

/* The samples that start `lag` after `from`. */
static void read_between(const pair_filters *f, const float *from, float lag, int32_t count, float *out)
{
    const int32_t whole = (int32_t)lag;
    const float place = (lag - whole) * SHIFT_PHASES, share = place - (int32_t)place;
    const float *low = f->shifts[(int32_t)place], *high = low + 2 * SHIFT_HALF;
    float taps[2 * SHIFT_HALF];
    for (int j = 0; j < 2 * SHIFT_HALF; j++)
        taps[j] = low[j] + share * (high[j] - low[j]);
    fir(from + whole - (SHIFT_HALF - 1), count, taps, 2 * SHIFT_HALF, 1, false, out);
}

/* The lag near `guide` at which the weighted samples at x best recur, to a fraction; or 0. */
static float best_lag(const float *x, float guide, int32_t count, pair_scratch *w)
{
    const int32_t first = (int32_t)(SHORTEST_LAG * guide) - 1, lags = (int32_t)(LONGEST_LAG * guide) + 3 - first;
    const float energy = weigh(x, w->weights, count, w->x), area = dot(w->weights, w->weights, count);
    for (int32_t n = 0; n < count; n++)
        w->x[n] *= w->weights[n], w->y[n] = w->weights[n] * w->weights[n];
    for (int32_t n = 0; n < count + KV_ROUND_UP(lags, FIR_BLOCK); n++)
        w->squares[n] = x[first + n] * x[first + n];
    fir(x + first, lags, w->x, count, 1, false, w->cross);
    fir(x + first, lags, w->y, count, 1, false, w->sums);
    fir(w->squares, lags, w->y, count, 1, false, w->energies);
    float *fit = w->cross, best = -FLT_MAX, lag = 0;
    for (int32_t i = 0; i < lags; i++)
        fit[i] /= sqrtf(energy) * sqrtf(KV_MAX(w->energies[i] - w->sums[i] * w->sums[i] / area, 0)) + TINY;
    for (int32_t i = 1; i < lags - 1; i++) {
        if (!(fit[i] > fit[i - 1] && fit[i] >= fit[i + 1]))
            continue;
        const float shift = 0.5f * (fit[i + 1] - fit[i - 1]) / (2 * fit[i] - fit[i - 1] - fit[i + 1]);
        const float away = (first + i + shift) / guide - 1;
        const float top = fit[i] + 0.25f * shift * (fit[i + 1] - fit[i - 1]);
        const float score = -logf(KV_MAX(1 - top, 0.002f)) - TRUST_IN_GUIDE * away * away;
        if (top > LEAST_FIT && score > best)
            best = score, lag = first + i + shift;
    }
    return lag;
}

/* Two stretches a lag apart, each scaled to unit energy. */
typedef struct {
    float change;
    float energy;    /* the geometric mean of theirs */
    float curvature; /* the product of their slopes */
} matched;

/* Leave their mean in w->x, its slope in w->dx, and their difference in w->y. */
static matched match(const pair_filters *f, const float *x, float lag, int32_t count, pair_scratch *w)
{
    float *y = w->cross + SLOPE_HALF;
    read_between(f, x - SLOPE_HALF, lag, count + 2 * SLOPE_HALF, w->cross);
    const float first = 1 / sqrtf(weigh(x, w->weights, count, w->x));
    const float second = 1 / sqrtf(weigh(y, w->weights, count, w->y));
    weigh_slope(x, w->weights, count, first, w->dx), weigh_slope(y, w->weights, count, second, w->dy);
    const matched m = {logf(first / second), 1 / (first * second), dot(w->dx, w->dy, count)};
    for (int32_t n = 0; n < count; n += LANES) {
        const vf a = load(w->x + n) * first, b = load(w->y + n) * second;
        store(w->x + n, 0.5f * (a + b)), store(w->y + n, a - b);
        store(w->dx + n, 0.5f * (load(w->dx + n) + load(w->dy + n)));
    }
    return m;
}

/* Return the shift, of `most` samples at most, that best explains a match's difference, and take it out. */
static float take_out_shift(float curvature, float most, int32_t count, pair_scratch *w)
{
    const float shift = KV_MIN(KV_MAX(dot(w->y, w->dx, count) / (curvature + TINY), -most), most);
    for (int32_t n = 0; n < count; n++)
        w->y[n] -= shift * w->dx[n];
    return shift;
}

/* Low-pass `span` samples from `raw`, and damp the formants of the cycle whose mark is `mark` samples in.
 * Return the place of `raw` in the result. */
static const float *damp(const pair_filters *f, const float *raw, int32_t span, float mark, float guide,
                         damping_state *formants, pair_scratch *w)
{
    enum { LEAD = CYCLE_MARGIN + DAMPING_REACH - 1 };
    const int32_t whole = (int32_t)mark, closed = KV_ROUND_UP((int32_t)(CYCLE_CLOSED * guide) + 3, KV_MAX_LANES);
    float taps[DAMPING_REACH];
    fir(raw - LEAD - SMOOTH_HALF, span + DAMPING_REACH, f->smoothing, 2 * SMOOTH_HALF + 1, 1, false, w->smooth);
    memset(w->smooth + span + DAMPING_REACH, 0, 2 * FIR_BLOCK * sizeof *taps);
    make_weights(mark - whole + 1, mark - whole + CYCLE_CLOSED * guide, 1, closed, w->weights);
    learn_formants(formants, w->smooth + LEAD + whole, w->weights, closed, exp(-guide / FORMANT_MEMORY), w->spare);
    make_damping(formants, taps);
    fir(w->smooth, span, taps, DAMPING_REACH, 1, false, w->damped);
    memset(w->damped + span, 0, FIR_BLOCK * sizeof *taps);
    return w->damped + CYCLE_MARGIN;
}

/* How far from `mark` the energy of the two periods at x has its circular mean. That moves smoothly with
 * the waveform, where its greatest peak would jump. A tone's energy has no such place, and gives 0. */
static float drift_of(const float *x, float mark, float period, pair_scratch *w)
{
    const int32_t count = KV_ROUND_UP((int32_t)(2 * period) + 1, KV_MAX_LANES);
    phasors step, turn = start_phasors(KV_PI / (2 * period), &step);
    for (int32_t n = 0; n < count; n += LANES, turn = turned(turn, step)) {
        const phasors twice = turned(turn, turn), whole = turned(twice, twice);
        store(w->weights + n, keep(to_float(lane_numbers() + n) < 2 * period, turn.im));
        store(w->dx + n, whole.re), store(w->dy + n, whole.im);
    }
    const float energy = weigh(x, w->weights, count, w->x);
    for (int32_t n = 0; n < count; n++)
        w->x[n] *= w->x[n];
    const float re = dot(w->x, w->dx, count), im = dot(w->x, w->dy, count);
    const float turns = atan2f(im, re) / (2 * KV_PI) - mark / period;
    return period * (turns - roundf(turns)) * KV_MIN(hypotf(re, im) / (CLEAR_PULSE * energy), 1);
}

/* The cycle whose mark is `fraction` of a sample after mark[0], and whose period is about `guide`. */
static cycle_pair match_cycles(const pair_filters *f, const float *mark, float fraction, float guide,
                               damping_state *formants, pair_scratch *w)
{
    const float early = CYCLE_EARLY * guide, late = CYCLE_LATE * guide;
    const int32_t back = (int32_t)early + 1, length = back + (int32_t)late + 2;
    const int32_t count = KV_ROUND_UP(length, KV_MAX_LANES);
    const int32_t span = count + (int32_t)(LONGEST_LAG * guide) + 2 * CYCLE_MARGIN;
    const float *raw = mark - back, centre = back + fraction, start = centre - early;
    const float *x = damp(f, raw, span, centre, guide, formants, w);
    cycle_pair pair = {0};

    make_weights(start, centre + late, CYCLE_RAMP * guide, count, w->weights);
    const float lag = best_lag(x, guide, count, w);
    if (lag == 0)
        return pair;
    matched m = match(f, x, lag, count, w);
    const float curvature = KV_MAX(m.curvature, 0.3f * dot(w->dx, w->dx, count)) + TINY;
    pair.period = lag + take_out_shift(curvature, 0.5f, count, w);
    pair.drift = drift_of(x, centre, KV_MIN(pair.period, 1.1f * guide), w);

    /* The level is that around the mark, as in Praat: the pulse, and little of what rings after it. */
    make_weights(start, centre + CYCLE_PULSE * guide, 0.2f * guide, count, w->weights);
    pair.change = match(f, x, pair.period, count, w).change;

    /* Noise is judged on the whole band, over exactly one period. Fitting has taken 3 samples' worth of it. */
    make_weights(start - 0.5f, start + guide + 0.5f, 1, count, w->weights);
    m = match(f, raw, pair.period, count, w);
    take_out_shift(dot(w->dx, w->dx, count), 0.1f * guide, count, w);
    pair.amplitude = sqrtf(m.energy * expf(-m.change) / guide);
    pair.noise_share = KV_MIN(KV_MAX(0.5f * dot(w->y, w->y, count) * (1 + 3 / guide), 1e-8f), 1);
    return pair;
}
