/* The speech mask's inputs, for ticks 10 ms apart. Each is a ratio to something heard by then, so
 * the recording's gain does not matter. */
#pragma once

#include "dsp/resample.h"
#include "stages/band_mask_voicing.h"

enum { MASK_MAX_WINDOW = 512, MASK_OLD = 1 << 20 };

/* In the natural log of energy, and for one tick. */
#define MASK_RANGE 16.f
#define PEAK_DECAY 0.005f
#define FLOOR_UP 0.005f
#define FLOOR_DOWN 0.1f

typedef struct {
    int32_t step; /* samples from tick to tick */
    bool voicing;
    float window[MASK_MAX_WINDOW], emphasis[MASK_MAX_WINDOW / 2];
    kv_fft fft;
    kv_bank bank;
    comb_params comb;
} mask_input_params;

typedef struct {
    int32_t heard; /* ticks that were not digital silence, up to MASK_OLD */
    float peak, floors[MASK_BANDS];
    comb_state comb;
} mask_input_state;

typedef struct {
    vf samples[MASK_MAX_WINDOW], power[MASK_MAX_WINDOW / 2 + 1];
    vf energy[MASK_BANDS], logs[MASK_BANDS];
    comb_scratch comb;
} mask_input_scratch;

/* Turn the log energies at the start of a row into its level inputs. Digital silence, which has
 * `loudness` at log(TINY), leaves the peak and the floors as they are. */
static void level_inputs(mask_input_state *s, float loudness, float *row)
{
    const bool live = loudness > -60, first = s->heard == 0;
    const float fresh = 1.f / (s->heard + 1), before = s->peak;
    const float up = live ? (first ? 1 : KV_MAX(FLOOR_UP, fresh / 4)) : 0;
    const float down = live ? KV_MAX(FLOOR_DOWN, fresh) : 0;
    if (live)
        s->peak = first ? loudness : KV_MAX(loudness, before - PEAK_DECAY);
    const vf least = splat(s->peak - MASK_RANGE);
    for (int b = 0; b < MASK_BANDS; b += LANES) {
        vf level = vmax(load(row + b), least);
        vf floor = first ? level : vmax(load(s->floors + b), least);
        floor += (level - floor) * pick(level > floor, splat(up), splat(down));
        store(s->floors + b, floor);
        store(row + IN_LEVELS + b, (level - s->peak + 5) * (1 / 3.f));
        store(row + IN_CONTRASTS + b, 0.5f * (vmin(vmax(level - floor, splat(-8)), splat(12)) - 1));
    }
    row[IN_RISE] = first ? 0 : KV_MIN(s->peak - before, 4);
    row[IN_YOUTH] = 10.f / (10 + s->heard);
    row[IN_PEAK] = s->peak;
    s->heard += live && s->heard < MASK_OLD;
}

/* The emphasised power spectra and band energies of a tile's ticks, the first at sample `centre`. */
static void mask_spectra(const mask_input_params *p, kv_view signal, int64_t centre, int32_t count,
                         mask_input_scratch *w)
{
    uint32_t centres[LANES];
    for (int32_t l = 0; l < LANES; l++)
        centres[l] = (uint32_t)(centre + KV_MIN(l, count - 1) * p->step);
    signal.centre = centres;
    load_tile(&signal, 0, p->fft.size, w->samples);
    remove_mean(w->samples, p->fft.size);
    for (int32_t i = 0; i < p->fft.size; i++)
        w->samples[i] *= p->window[i];
    power_spectrum(&p->fft, w->samples, p->fft.size, (float *)w->power, LANES);
    for (int32_t k = 0; k < p->bank.bins; k++)
        w->power[k] *= p->emphasis[k];
    for (int32_t b = 0; b < MASK_BANDS; b++)
        w->energy[b] = band_sum(&p->bank, b, (const float *)w->power, LANES, NULL);
}

/* Fill rows[count][MASK_ROW], and spoil those up to a whole tile, for ticks from sample `centre`. */
static void mask_inputs(const mask_input_params *p, mask_input_state *s, kv_view signal,
                        int64_t centre, int32_t count, mask_input_scratch *w, float *rows)
{
    for (; count > 0; count -= LANES, centre += LANES * p->step, rows += LANES * MASK_ROW) {
        const int32_t ticks = KV_MIN(count, LANES);
        vf total = {0};
        float loudness[LANES];
        mask_spectra(p, signal, centre, ticks, w);
        for (int b = 0; b < MASK_BANDS; b++)
            w->logs[b] = vlog(w->energy[b] + TINY);
        for (int b = 0; b < MASK_LOW_BANDS; b++)
            total += w->energy[b];
        store(loudness, vlog(total * (1.f / MASK_LOW_BANDS) + TINY));
        tile_to_rows(w->logs, MASK_BANDS, rows, MASK_ROW);
        for (int32_t l = 0; l < ticks; l++)
            level_inputs(s, loudness[l], rows + l * MASK_ROW);
        if (p->voicing)
            voicing_inputs(&p->comb, &s->comb, &p->bank, w->power, w->energy, ticks, &w->comb, rows);
    }
}

static void mask_signal_plan(kv_node *n)
{
    plan_resampling(n, mask_rate(n));
}

static const kv_stage mask_signal_stage = {"speech mask's signal", mask_signal_plan, NULL, NULL};

/* Make the signal the source of `n`, which needs `delay` ticks past the one nearest each frame. */
static void plan_mask_inputs(kv_node *n, mask_input_params *p, bool voicing, int32_t delay)
{
    const int32_t size = mask_rate(n) / MASK_BIN_HERTZ;
    p->step = mask_rate(n) / MASK_TICKS;
    p->voicing = voicing;
    p->fft = kv_make_fft(n, size);
    p->bank = make_mask_bank(n, MASK_BANDS, size / 2, 1);
    for (int32_t i = 0; i < size; i++)
        p->window[i] = pow(sin(KV_PI * (i + 0.5) / size), 2);
    for (int32_t k = 0; k < size / 2; k++) {
        double square = pow(k * MASK_BIN_HERTZ, 2);
        p->emphasis[k] = (square + 100 * 100) / (square + 3000 * 3000);
    }
    if (voicing)
        plan_comb(n, &p->comb);
    kv_use_signal(n, &mask_signal_stage, size / 2, size / 2 + delay * p->step + p->step / 2);
}
