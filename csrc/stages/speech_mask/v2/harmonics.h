/* Mask 2's inputs from the fine structure of the spectrum, which need no F0. A voice has sharp peaks
 * that are new and that glide; a hum or a note has peaks that stay, and hiss has none. */
#pragma once

#include "stages/speech_mask/comb.h"
#include "stages/speech_mask/v2/levels.h"

enum {
    HARMONIC_NOVELTY = 0,                                   /* the share of energy over each bin's background */
    HARMONIC_STEADINESS = HARMONIC_NOVELTY + MASK_LOW_BANDS, /* how like the last ticks' the ripple is */
    HARMONIC_DEPTH = HARMONIC_STEADINESS + MASK_LOW_BANDS,   /* how deep the ripple is */
    HARMONIC_INPUTS = HARMONIC_DEPTH + MASK_LOW_BANDS,
};

/* For one tick. */
#define RIPPLE_SMOOTHING 0.1f
#define BACKGROUND_UP 0.02f
#define BACKGROUND_DOWN 0.08f

typedef struct {
    int32_t heard; /* ticks since the last digital silence, up to V2_OLD */
    float background[COMB_BINS], usual_ripple[COMB_BINS];
} harmonic_state;

typedef struct {
    vf magnitude[COMB_BINS + 2 * ENVELOPE_HALF], ripple[COMB_BINS], usual[COMB_BINS], novel[COMB_BINS];
    vf inputs[KV_ROUND_UP(HARMONIC_INPUTS, LANES)];
    float rows[LANES][COMB_BINS];
} harmonic_scratch;

/* Replace a tick's ripple by the running mean of the ripples before it. */
static void swap_for_usual(harmonic_state *s, float *ripple)
{
    for (int k = 0; k < COMB_BINS; k += LANES) {
        const vf usual = load(s->usual_ripple + k);
        store(s->usual_ripple + k, usual + RIPPLE_SMOOTHING * (load(ripple + k) - usual));
        store(ripple + k, usual);
    }
}

/* Take from a tick's magnitudes their background, which rises slowly and falls fast. */
static void subtract_background(harmonic_state *s, bool live, float *magnitudes)
{
    const float fresh = 1.f / (s->heard + 1);
    const float up = KV_MAX(BACKGROUND_UP, fresh / 2), down = KV_MAX(BACKGROUND_DOWN, fresh);
    s->heard = live ? KV_MIN(s->heard + 1, V2_OLD) : 0;
    for (int k = 0; k < COMB_BINS; k += LANES) {
        const vf now = load(magnitudes + k), before = load(s->background + k), gap = now - before;
        const vf background = s->heard <= EDGE_TICKS ? now : before + pick(gap > 0, up * vmin(gap, 3 * before), down * gap);
        store(s->background + k, background);
        store(magnitudes + k, vmax(now - 1.3f * background, 0.1f * now));
    }
}

/* Fill these inputs in a tile's first `count` rows. */
static void harmonic_inputs(const comb_params *p, harmonic_state *s, const kv_bank *bank,
                            const mask_spectra *heard, int32_t count, harmonic_scratch *w, float *rows,
                            ptrdiff_t stride)
{
    vf *magnitude = w->magnitude + ENVELOPE_HALF;
    clear(w->magnitude, ENVELOPE_HALF), clear(magnitude + COMB_BINS, ENVELOPE_HALF);
    for (int k = 0; k < COMB_BINS; k++)
        magnitude[k] = vsqrt(heard->power[k]);
    for (int k = 0; k < COMB_BINS; k++) {
        const vf envelope = envelope_sum(magnitude + k) * (1.f / (ENVELOPE_HALF * ENVELOPE_HALF));
        w->ripple[k] = 1.5f * (magnitude[k] * inverse(envelope + 1e-15f) - 1);
    }
    tile_to_rows(w->ripple, COMB_BINS, w->rows[0], COMB_BINS);
    for (int32_t l = 0; l < count; l++)
        swap_for_usual(s, w->rows[l]);
    rows_to_tile(w->rows[0], COMB_BINS, COMB_BINS, w->usual);
    tile_to_rows(magnitude, COMB_BINS, w->rows[0], COMB_BINS);
    for (int32_t l = 0; l < count; l++)
        subtract_background(s, heard->loudness[l] > MASK_SILENCE, w->rows[l]);
    rows_to_tile(w->rows[0], COMB_BINS, COMB_BINS, w->novel);

    for (int32_t b = 0; b < MASK_LOW_BANDS; b++) {
        const float *ripple = (const float *)w->ripple, area = p->wide_areas[b];
        const vf same = band_sum(&p->wide, b, ripple, LANES, w->usual);
        const vf squares = band_sum(&p->wide, b, ripple, LANES, w->ripple);
        const vf novel = band_sum(bank, b, (const float *)w->novel, LANES, w->novel) + TINY;
        w->inputs[HARMONIC_NOVELTY + b] = 0.7f * vlog(novel * inverse(heard->energy[b] + TINY) + 0.01f) + 1.5f;
        w->inputs[HARMONIC_STEADINESS + b] = 2 * same * inverse(squares + 0.2f * area) - 0.4f;
        w->inputs[HARMONIC_DEPTH + b] = 1.5f * vlog(squares * (1 / area) + 0.1f) + 0.5f;
    }
    clear(w->inputs + HARMONIC_INPUTS, KV_ROUND_UP(HARMONIC_INPUTS, LANES) - HARMONIC_INPUTS);
    tile_to_rows(w->inputs, KV_ROUND_UP(HARMONIC_INPUTS, LANES), rows, stride);
}
