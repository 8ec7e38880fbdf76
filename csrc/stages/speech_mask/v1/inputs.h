/* Mask 1's inputs. Each is a ratio to something heard by then, so the recording's gain does not
 * matter. Trained weights depend on every constant here. */
#pragma once

#include "stages/speech_mask/comb.h"
#include "stages/speech_mask/spectra.h"

/* Where each input is in a tick's row. A model without voicing reads only those before V1_COMB. */
enum {
    V1_LEVELS = 0,
    V1_CONTRASTS = V1_LEVELS + MASK_BANDS,
    V1_RISE = V1_CONTRASTS + MASK_BANDS,
    V1_WARM_UP,
    V1_COMB,
    V1_INPUTS = V1_COMB + COMB_INPUTS,
    V1_PEAK = V1_INPUTS, /* no input: it lets training recover the energies */
    V1_ROW = KV_ROUND_UP(V1_PEAK + 1, KV_MAX_LANES),
};

enum { MASK_OLD = 1 << 20 };

/* In the natural log of energy, and for one tick. */
#define PEAK_DECAY 0.005f
#define FLOOR_UP 0.005f
#define FLOOR_DOWN 0.1f

typedef struct {
    bool voicing;
    spectra_params spectra;
    comb_params comb;
} v1_input_params;

typedef struct {
    int32_t heard; /* ticks that were not digital silence, up to MASK_OLD */
    float peak, floors[MASK_BANDS];
    comb_state comb;
} v1_input_state;

typedef struct {
    mask_spectra spectra;
    comb_scratch comb;
} v1_input_scratch;

/* Turn the log energies at the start of a row into its level inputs. Digital silence, which has
 * `loudness` at log(TINY), leaves the peak and the floors as they are. */
static void v1_levels(v1_input_state *s, float loudness, float *row)
{
    const bool live = loudness > MASK_SILENCE, first = s->heard == 0;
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
        store(row + V1_LEVELS + b, (level - s->peak + 5) * (1 / 3.f));
        store(row + V1_CONTRASTS + b, 0.5f * (vmin(vmax(level - floor, splat(-8)), splat(12)) - 1));
    }
    row[V1_RISE] = first ? 0 : KV_MIN(s->peak - before, 4);
    row[V1_WARM_UP] = 10.f / (10 + s->heard);
    row[V1_PEAK] = s->peak;
    s->heard += live && s->heard < MASK_OLD;
}

/* Fill rows[count][V1_ROW], and spoil those up to a whole tile, for ticks from sample `centre`. */
static void v1_inputs(const v1_input_params *p, v1_input_state *s, kv_view signal, int64_t centre,
                      int32_t count, v1_input_scratch *w, float *rows)
{
    const mask_spectra *heard = &w->spectra;
    for (; count > 0; count -= LANES, centre += LANES * p->spectra.step, rows += LANES * V1_ROW) {
        const int32_t ticks = KV_MIN(count, LANES);
        measure_spectra(&p->spectra, signal, centre, ticks, &w->spectra);
        tile_to_rows(heard->logs, MASK_BANDS, rows, V1_ROW);
        for (int32_t l = 0; l < ticks; l++)
            v1_levels(s, heard->loudness[l], rows + l * V1_ROW);
        if (p->voicing) {
            harmonic_ripple(&p->comb, heard->power, &w->comb);
            comb_inputs(&p->comb, &s->comb, &p->spectra.bank, heard->power, heard->energy, ticks,
                        &w->comb, rows + V1_COMB, V1_ROW);
        }
    }
}

static void v1_name_inputs(kv_names *names)
{
    kv_number(names, "band-level", 0, MASK_BANDS - 1);
    kv_number(names, "band-contrast", 0, MASK_BANDS - 1);
    kv_name(names, "peak-rise");
    kv_name(names, "warm-up");
    name_comb_inputs(names);
    kv_name(names, "peak");
}
