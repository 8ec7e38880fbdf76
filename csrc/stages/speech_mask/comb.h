/* The speech mask's voicing inputs: the strongest F0, and how well each band fits its harmonics. */
#pragma once

#include "dsp/fft.h"
#include "dsp/transpose.h"
#include "nn/dense.h"
#include "stages/speech_mask/bands.h"

enum {
    COMB_BINS = 128,   /* up to 4 kHz */
    RIPPLE_BINS = 96,  /* up to 3 kHz */
    ENVELOPE_HALF = 8, /* bins to the foot of the triangle that smooths the harmonics away */
    FIRST_LAG = 16,    /* in samples at 8 kHz */
    LAGS = 112,
    LAG_MARGIN = 2,
};
#define PATH_MEMORY 0.6f

/* The order of a comb's inputs. */
enum {
    COMB_PITCH,
    COMB_SALIENCE,
    COMB_JUMP,
    COMB_CORRELATIONS,
    COMB_VALLEYS = COMB_CORRELATIONS + MASK_LOW_BANDS,
    COMB_INPUTS = COMB_VALLEYS + MASK_LOW_BANDS,
};

typedef struct {
    kv_bank wide; /* twice as wide as the bands */
    float wide_areas[MASK_LOW_BANDS];
    float envelope_scales[RIPPLE_BINS], ripple_weights[RIPPLE_BINS], lag_weights[LAGS];
    dense_layer cosines;
} comb_params;

typedef struct {
    float paths[LAG_MARGIN + LAGS + LAG_MARGIN], log_lag;
} comb_state;

typedef struct {
    vf magnitude[RIPPLE_BINS + 2 * ENVELOPE_HALF], ripple[RIPPLE_BINS];
    vf cosine[COMB_BINS], valley[COMB_BINS], fits[2 * MASK_LOW_BANDS];
    float ripple_rows[LANES][RIPPLE_BINS], salience[LANES][LAGS];
} comb_scratch;

/* The sum of the bins around this one, under a triangle. */
INLINE vf envelope_sum(const vf *magnitude)
{
    vf sum = ENVELOPE_HALF * magnitude[0];
    UNROLL for (int i = 1; i < ENVELOPE_HALF; i++)
        sum += (float)(ENVELOPE_HALF - i) * (magnitude[-i] + magnitude[i]);
    return sum;
}

/* W(k): the magnitude over its local mean, less 1; weighted, and scaled to unit length. */
static void harmonic_ripple(const comb_params *p, const vf *power, comb_scratch *w)
{
    vf *magnitude = w->magnitude + ENVELOPE_HALF, squares = splat(1e-6f);
    clear(w->magnitude, ENVELOPE_HALF);
    for (int k = 0; k < RIPPLE_BINS + ENVELOPE_HALF; k++)
        magnitude[k] = vsqrt(power[k]);
    for (int k = 0; k < RIPPLE_BINS; k++) {
        const vf envelope = envelope_sum(magnitude + k) * p->envelope_scales[k];
        w->ripple[k] = (magnitude[k] - envelope) * inverse(envelope + TINY) * p->ripple_weights[k];
        squares += w->ripple[k] * w->ripple[k];
    }
    const vf scale = inverse_sqrt(squares);
    for (int k = 0; k < RIPPLE_BINS; k++)
        w->ripple[k] *= scale;
}

/* Extend each lag's best path by this tick's salience, and return where the best of all ends. */
static int32_t follow_pitch(const comb_params *p, const float *salience, float *paths)
{
    vf next[LAGS / LANES], top = splat(-FLT_MAX);
    UNROLL for (int v = 0; v < LAGS / LANES; v++) {
        const float *at = paths + v * LANES;
        vf near = vmax(load(at), vmax(load(at - 1), load(at + 1)));
        vf before = vmax(near, 0.9f * vmax(load(at - 2), load(at + 2)));
        next[v] = load(salience + v * LANES) * load(p->lag_weights + v * LANES) + PATH_MEMORY * before;
        top = vmax(top, next[v]);
    }
    memcpy(paths, next, sizeof next);
    const float best = lane_max(top);
    int32_t place = 0;
    while (place < LAGS - LANES && !any(next[place / LANES] == best))
        place += LANES;
    while (place < LAGS - 1 && paths[place] != best)
        place++;
    return KV_MIN(KV_MAX(place, 1), LAGS - 2);
}

/* Write the inputs that describe one tick's F0, and return its lag. */
static float describe_pitch(const comb_params *p, comb_state *s, const float *salience, float *row)
{
    const int32_t place = follow_pitch(p, salience, s->paths + LAG_MARGIN);
    const float *at = salience + place;
    float shift = 0.5f * (at[1] - at[-1]) / KV_MAX(2 * at[0] - at[-1] - at[1], 0.01f);
    float lag = FIRST_LAG + place + KV_MIN(KV_MAX(shift, -1), 1), log_lag = logf(lag);
    row[COMB_PITCH] = 2 * (log_lag - 3.8f);
    row[COMB_SALIENCE] = 5 * (at[0] - 0.3f);
    row[COMB_JUMP] = KV_MIN(10 * fabsf(log_lag - s->log_lag), 2) - 1;
    s->log_lag = log_lag;
    return lag;
}

/* Each band's correlation at the lag whose turn from bin to bin has this cosine; and the log of its
 * mean power between that lag's harmonics, over its mean power. */
static void fit_comb(const comb_params *p, const kv_bank *bank, const vf *power, const vf *energy,
                     vf turn, comb_scratch *w)
{
    const float *bins = (const float *)power;
    vf before = turn, cosine = splat(1), floor = splat(TINY);
    for (int k = 0; k < COMB_BINS; k++) {
        vf next = 2 * turn * cosine - before;
        w->cosine[k] = cosine;
        w->valley[k] = (1 - cosine) * (1 - cosine);
        before = cosine, cosine = next;
        floor += power[k] * (1e-7f / COMB_BINS);
    }
    for (int32_t b = 0; b < MASK_LOW_BANDS; b++) {
        const float *weights = p->wide.weights + b * COMB_BINS;
        vf whole = floor, between = {0}, area = splat(1e-3f);
        for (int32_t k = p->wide.first[b]; k < p->wide.end[b]; k++) {
            vf weighted = weights[k] * power[k];
            whole += weighted, between += weighted * w->valley[k], area += weights[k] * w->valley[k];
        }
        w->fits[b] = 2 * band_sum(bank, b, bins, LANES, w->cosine) * inverse(energy[b] + floor);
        vf share = between * inverse(whole) * (p->wide_areas[b] * inverse(area));
        w->fits[MASK_LOW_BANDS + b] = vlog(share + 0.01f);
    }
}

/* From the ripple in the scratch memory, fill the comb's inputs in a tile's first `count` rows. */
static void comb_inputs(const comb_params *p, comb_state *s, const kv_bank *bank, const vf *power,
                        const vf *energy, int32_t count, comb_scratch *w, float *rows, ptrdiff_t stride)
{
    float turns[LANES] = {0};
    tile_to_rows(w->ripple, RIPPLE_BINS, w->ripple_rows[0], RIPPLE_BINS);
    apply_dense(&p->cosines, count, w->ripple_rows[0], RIPPLE_BINS, false, w->salience[0]);
    for (int32_t l = 0; l < count; l++) {
        float lag = describe_pitch(p, s, w->salience[l], rows + l * stride);
        turns[l] = cosf(lag * (float)(KV_PI / COMB_BINS));
    }
    fit_comb(p, bank, power, energy, load(turns), w);
    tile_to_rows(w->fits, 2 * MASK_LOW_BANDS, rows + COMB_CORRELATIONS, stride);
}

static void name_comb_inputs(kv_names *names)
{
    kv_name(names, "comb-lag");
    kv_name(names, "comb-salience");
    kv_name(names, "comb-jump");
    kv_number(names, "band-correlation", 0, MASK_LOW_BANDS - 1);
    kv_number(names, "band-valley", 0, MASK_LOW_BANDS - 1);
}

static void plan_comb(const kv_node *n, comb_params *p)
{
    float circle[2 * COMB_BINS];
    for (int i = 0; i < 2 * COMB_BINS; i++)
        circle[i] = cos(KV_PI * i / COMB_BINS) * sqrt(2.0 / RIPPLE_BINS);
    p->wide = make_mask_bank(n, MASK_LOW_BANDS, COMB_BINS, 2);
    for (int i = 0; i < MASK_LOW_BANDS * COMB_BINS; i++)
        p->wide_areas[i / COMB_BINS] += p->wide.weights[i];
    p->cosines = make_dense(n, RIPPLE_BINS, LAGS);
    for (int k = 0; k < RIPPLE_BINS; k++) {
        p->envelope_scales[k] = triangle_scale(ENVELOPE_HALF, k);
        p->ripple_weights[k] = (1 - pow((double)k / RIPPLE_BINS, 2)) / sqrt(k + 3);
        for (int i = 0; i < LAGS; i++)
            *dense_weight(&p->cosines, i, k) = circle[k * (FIRST_LAG + i) % (2 * COMB_BINS)];
    }
    for (int i = 0; i < LAGS; i++) /* the window blurs the harmonics of low voices */
        p->lag_weights[i] = 1 + 0.25 * i / LAGS;
}
