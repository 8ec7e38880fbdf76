/* Each frame's likeliest periods, from the waveform alone, so that they do not depend on its level.
 *
 * The likeness of two stretches a lag apart is measured against that at the shorter lags, as in YIN (de
 * Cheveigne and Kawahara, 2002). A lag is then judged by all its multiples within 12 ms: a true period
 * recurs at each of them, where a formant's ringing dies away. */
#pragma once

#include "stages/voice/intensity.h"

enum {
    PERIOD_RATE = 8000,
    PERIOD_CUTOFF = 1900,
    PERIOD_WINDOW = PERIOD_RATE * 26 / 1000,
    PERIOD_LAGS = PERIOD_RATE / 37 + 2,
    PERIOD_SPAN = PERIOD_WINDOW + PERIOD_LAGS,
    MULTIPLES_LAGS = PERIOD_RATE * 12 / 1000,
    PERIODS = 6,
};

/* A track of each for each period, and then the power below the cutoff. */
enum { PERIOD_OCTAVES, PERIOD_APERIODICITY, PERIOD_COST, PERIOD_VALUES, PERIOD_POWER = PERIODS * PERIOD_VALUES };

#define NO_PERIOD 1e3f /* the cost of an empty place */
/* Twice a period recurs as well as the period does. So each octave up is worth this much of the log of the
 * aperiodicity, and more from 720 Hz, where a half is far likelier than a double. */
#define OCTAVE_COST 0.15f
#define HIGH_COST 0.3f
#define HIGH_FROM 9.5f
#define LEAST_APERIODICITY 0.2f /* differences under this count for little */
#define SUBHARMONIC_COST 1.5f
#define SUBHARMONIC_BELOW 6.4f /* in octaves from 1 Hz */
#define RINGING_LIKENESS 0.35f /* that noise in a formant can reach */

typedef struct {
    float lag, height;
} lag_peak;

/* Twice the product of the two stretches over the sum of their energies. Both lie around the centre. */
static vf measure_likeness(const vf *x, vf *energies, vf *likeness)
{
    energies[0] = splat(0);
    for (int32_t n = 0; n < PERIOD_SPAN; n++)
        energies[n + 1] = energies[n] + x[n] * x[n];
    likeness[0] = splat(1);
    for (int32_t lag = 1; lag < PERIOD_LAGS; lag++) {
        const int32_t a = (PERIOD_LAGS - lag) / 2, b = a + lag;
        vf sums[4] = {{0}};
        for (int32_t n = 0; n < PERIOD_WINDOW; n += 4)
            UNROLL for (int k = 0; k < 4; k++)
                sums[k] += x[a + n + k] * x[b + n + k];
        const vf both = energies[a + PERIOD_WINDOW] - energies[a] + energies[b + PERIOD_WINDOW] - energies[b];
        likeness[lag] = 2 * (sums[0] + sums[1] + sums[2] + sums[3]) / (both + 1e-5f * energies[PERIOD_SPAN] + TINY);
    }
    return (energies[(PERIOD_SPAN + PERIOD_WINDOW) / 2] - energies[PERIOD_LAGS / 2]) * (1.f / PERIOD_WINDOW);
}

/* The crest of the sinusoid through three values, which is exact for a tone however short its period. */
static lag_peak crest(const float *r, int32_t lag)
{
    const float slope = 0.5f * (r[lag + 1] - r[lag - 1]), bend = 2 * r[lag] - r[lag - 1] - r[lag + 1];
    const float cosine = KV_MAX(1 - 0.5f * bend / r[lag], -0.7f), sine = sqrtf(1 - cosine * cosine) + 1e-6f;
    const float shift = bend > 0.2f ? atanf(slope / (sine * r[lag])) / acosf(cosine) : slope / bend;
    const float height = sqrtf(r[lag] * r[lag] + slope * slope / (sine * sine));
    return (lag_peak){lag + KV_MIN(KV_MAX(shift, -0.5f), 0.5f), KV_MIN(height, 1)};
}

/* Return the mean likeness at a peak's multiples. Each of those measures its lag more finely. */
static float at_multiples(const float *r, const lag_peak *peaks, int32_t count, lag_peak *peak)
{
    float sum = peak->height, lag = peak->lag;
    int32_t times = 1, next = 0;
    for (float wanted; (wanted = (times + 1) * lag) <= MULTIPLES_LAGS; times++) {
        const float reach = KV_MIN(0.15f * lag, 2);
        while (next < count && peaks[next].lag < wanted - reach)
            next++;
        const bool is_there = next < count && peaks[next].lag <= wanted + reach;
        sum += is_there ? peaks[next].height : r[(int32_t)(wanted + 0.5f)];
        if (is_there && wanted < 30)
            lag = peaks[next].lag / (times + 1);
    }
    peak->lag = lag;
    return sum / times;
}

/* Two or three uneven cycles, or a voice and mains hum together, recur better than one cycle does. So a period
 * of under 80 Hz pays if a half, a third or a quarter of it recurs too, as it does not in creak. */
static float subharmonic_cost(const lag_peak *peaks, int32_t which, float octaves)
{
    const float lowness = KV_MIN((SUBHARMONIC_BELOW - octaves) * 3, 1);
    float height = 0;
    for (int32_t i = 0; i < which && lowness > 0; i++) {
        const float times = peaks[which].lag / peaks[i].lag, whole = roundf(times);
        if (whole >= 2 && whole <= 4 && fabsf(times / whole - 1) < 0.04f)
            height = KV_MAX(height, peaks[i].height);
    }
    return SUBHARMONIC_COST * lowness * KV_MIN(KV_MAX((height - RINGING_LIKENESS) / 0.2f, 0), 1);
}

static void find_periods(const float *r, float found[PERIODS][PERIOD_VALUES])
{
    lag_peak peaks[PERIOD_LAGS / 2 + 1];
    float usual[PERIOD_LAGS / 2 + 1], unlikeness = 1 - r[1];
    int32_t count = 0;
    for (int32_t lag = 2; lag < PERIOD_LAGS - 1; lag++) {
        unlikeness += 1 - r[lag];
        if (r[lag] > 0.2f && r[lag] > r[lag - 1] && r[lag] >= r[lag + 1])
            usual[count] = KV_MIN(unlikeness / lag, 1) + 1e-6f, peaks[count++] = crest(r, lag);
    }
    for (int32_t i = 0; i < PERIODS; i++)
        found[i][PERIOD_OCTAVES] = 7, found[i][PERIOD_APERIODICITY] = 1, found[i][PERIOD_COST] = NO_PERIOD;
    for (int32_t i = 0; i < count; i++) {
        lag_peak peak = peaks[i];
        const float recurring = (1 - at_multiples(r, peaks + i, count - i, &peak)) / usual[i];
        const float octaves = log2f(PERIOD_RATE / peak.lag);
        float values[PERIOD_VALUES] = {octaves, KV_MAX((1 - peak.height) / usual[i], recurring),
                                       logf(KV_MAX(recurring, 0) + LEAST_APERIODICITY) - OCTAVE_COST * octaves -
                                           HIGH_COST * KV_MAX(octaves - HIGH_FROM, 0) + subharmonic_cost(peaks, i, octaves)};
        for (int32_t k = 0; k < PERIODS; k++)
            if (values[PERIOD_COST] < found[k][PERIOD_COST]) {
                memmove(found + k + 1, found + k, (PERIODS - 1 - k) * sizeof *found);
                memcpy(found[k], values, sizeof values);
                break;
            }
    }
}

static void periods_run(const kv_run *r)
{
    vf *x = r->scratch, *energies = x + PERIOD_SPAN + LANES, *likeness = energies + PERIOD_SPAN + 1;
    EACH_TILE(t, r) {
        load_tile(r->in, t, PERIOD_SPAN, x);
        remove_mean(x, PERIOD_SPAN);
        put(r->out, PERIOD_POWER, t, measure_likeness(x, energies, likeness));
        for (int32_t lane = 0; lane < LANES; lane++) {
            float own[PERIOD_LAGS], found[PERIODS][PERIOD_VALUES];
            for (int32_t lag = 0; lag < PERIOD_LAGS; lag++)
                own[lag] = likeness[lag][lane];
            find_periods(own, found);
            for (int32_t c = 0; c < PERIOD_POWER; c++)
                track(r->out, c)[t + lane] = found[c / PERIOD_VALUES][c % PERIOD_VALUES];
        }
    }
}

static void period_signal_plan(kv_node *n)
{
    enum { ZEROS = 4 };
    kv_resampler r = kv_make_kaldi_resampler(n, PERIOD_RATE, KV_MIN(PERIOD_CUTOFF, 0.45 * n->sample_rate), ZEROS);
    r.zero_padded = false;
    for (int32_t phase = 0; phase < r.phases; phase++) /* or an offset would become a tone */
        kv_set_unit_gain(r.filter + (size_t)phase * r.taps, r.taps);
    plan_filtering(n, PERIOD_RATE, r, resample_run);
}

static const kv_stage period_signal_stage = {"periods' signal", period_signal_plan, NULL, NULL};

static void periods_plan(kv_node *n)
{
    kv_use_signal(n, &period_signal_stage, PERIOD_SPAN / 2, PERIOD_SPAN - PERIOD_SPAN / 2);
    n->width = PERIOD_POWER + 1;
    n->scratch = 2 * PERIOD_SPAN + LANES + 1 + PERIOD_LAGS;
    n->run = periods_run;
}

static const kv_stage periods_stage = {"periods", periods_plan, NULL, NULL};
