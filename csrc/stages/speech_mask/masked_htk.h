/* HCopy's features, from a spectrum in which each bin keeps its share of speech. */
#pragma once

#include "stages/htk/htk.h"
#include "stages/speech_mask/shares.h"

typedef struct {
    band_place place;
    float floor;
    float weight; /* in the frame's energy */
} masked_bin;

static vf mask_htk_spectrum(const htk_params *p, const kv_run *r, int32_t t, vf *power)
{
    const masked_bin *bins = p->mask_params;
    vf before = splat(TINY), after = splat(TINY);
    for (int32_t k = 0; k < p->frames.fft.bins; k++) {
        const masked_bin bin = bins[k];
        const vf low = get(r->in[1], bin.place.below, t), high = get(r->in[1], bin.place.below + 1, t);
        before += bin.weight * power[k];
        power[k] *= vmax(vmin(low + bin.place.share * (high - low), splat(1)), splat(bin.floor));
        after += bin.weight * power[k];
    }
    return after / before;
}

static void masked_htk_plan(kv_node *n)
{
    htk_params *p = plan_htk(n, true);
    const speech_mask_model *mask = mask_model(kv_options_of(n));
    const double a = p->frames.raw_energy ? p->frames.preemphasis : 0, floor = kv_get(n, "speech-mask-floor");
    masked_bin *bins = kv_allocate(n, p->frames.fft.bins * sizeof *bins);
    for (int32_t k = 0; k < p->frames.fft.bins; k++) {
        const double turns = (double)k / p->frames.fft.size, emphasis = 1 + a * a - 2 * a * cos(2 * KV_PI * turns);
        bins[k] = (masked_bin){place_among_bands(n, mask, kv_mel(turns * n->grid.rate)), floor,
                               1e-9 / (emphasis + 1e-3)}; /* small, so that no sum overflows */
    }
    p->mask = mask_htk_spectrum, p->mask_params = bins;
    kv_use(n, &band_mask_stage, 0, 0);
}

static const kv_stage masked_htk_stage = {"masked-htk", masked_htk_plan, htk_columns, NULL};
