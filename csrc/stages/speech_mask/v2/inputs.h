/* Mask 2's inputs. Each is a ratio to something heard by then, so the recording's gain does not
 * matter. Trained weights depend on every constant in this directory. */
#pragma once

#include "stages/speech_mask/v2/harmonics.h"

/* Where each input is in a tick's row. A model without voicing reads only those before V2_COMB. */
enum {
    V2_COMB = V2_LEVEL_INPUTS,
    V2_HARMONICS = V2_COMB + COMB_INPUTS,
    V2_INPUTS = V2_HARMONICS + HARMONIC_INPUTS,
    V2_PEAK = V2_INPUTS, /* no input: it lets training recover the energies */
    V2_ROW = KV_ROUND_UP(V2_HARMONICS + KV_ROUND_UP(HARMONIC_INPUTS + 1, KV_MAX_LANES), KV_MAX_LANES),
};

typedef struct {
    bool voicing;
    spectra_params spectra;
    comb_params comb;
} v2_input_params;

typedef struct {
    v2_level_state levels;
    comb_state comb;
    harmonic_state harmonics;
} v2_input_state;

typedef struct {
    mask_spectra spectra;
    union {
        comb_scratch comb;
        harmonic_scratch harmonics;
    };
} v2_input_scratch;

/* Fill rows[count][V2_ROW], and spoil those up to a whole tile, for ticks from sample `centre`. */
static void v2_inputs(const v2_input_params *p, v2_input_state *s, kv_view signal, int64_t centre,
                      int32_t count, v2_input_scratch *w, float *rows)
{
    const mask_spectra *heard = &w->spectra;
    const kv_bank *bank = &p->spectra.bank;
    for (; count > 0; count -= LANES, centre += LANES * p->spectra.step, rows += LANES * V2_ROW) {
        const int32_t ticks = KV_MIN(count, LANES);
        measure_spectra(&p->spectra, signal, centre, ticks, &w->spectra);
        tile_to_rows(heard->logs, MASK_BANDS, rows, V2_ROW);
        if (p->voicing) {
            harmonic_ripple(&p->comb, heard->power, &w->comb);
            comb_inputs(&p->comb, &s->comb, bank, heard->power, heard->energy, ticks, &w->comb,
                        rows + V2_COMB, V2_ROW);
            harmonic_inputs(&p->comb, &s->harmonics, bank, heard, ticks, &w->harmonics,
                            rows + V2_HARMONICS, V2_ROW);
        }
        for (int32_t l = 0; l < ticks; l++) {
            v2_levels(&s->levels, heard->loudness[l], rows + l * V2_ROW);
            rows[l * V2_ROW + V2_PEAK] = s->levels.peak;
        }
    }
}

static void v2_name_inputs(kv_names *names)
{
    kv_number(names, "band-level", 0, MASK_BANDS - 1);
    kv_number(names, "band-over-near-floor", 0, MASK_BANDS - 1);
    kv_number(names, "band-over-far-floor", 0, MASK_BANDS - 1);
    kv_name(names, "peak-rise");
    kv_name(names, "warm-up");
    kv_name(names, "near-peak");
    kv_name(names, "slow-peak");
    kv_name(names, "slow-floor");
    name_comb_inputs(names);
    kv_number(names, "band-novelty", 0, MASK_LOW_BANDS - 1);
    kv_number(names, "band-steadiness", 0, MASK_LOW_BANDS - 1);
    kv_number(names, "band-depth", 0, MASK_LOW_BANDS - 1);
    kv_name(names, "peak");
}
