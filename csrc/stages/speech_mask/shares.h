/* The estimated share of speech in each mel bin: the band mask, read at the bins' centres. */
#pragma once

#include "stages/kaldi/mel.h"
#include "stages/speech_mask/band_mask.h"

/* A centre lies this share of the way from band `below` to the next. */
typedef struct {
    int32_t below;
    float share;
} band_place;

static void shares_run(const kv_run *r)
{
    const band_place *places = r->params;
    for (int32_t b = 0; b < r->node->width; b++) {
        const band_place at = places[b];
        EACH_TILE(t, r) {
            vf low = get(r->in[0], at.below, t), high = get(r->in[0], at.below + 1, t);
            put(r->out, b, t, vmin(low + at.share * (high - low), splat(1)));
        }
    }
}

/* Past the last band that the audio fills, that band's share holds. */
static band_place place_among_bands(const kv_node *n, const speech_mask_model *mask, double mel)
{
    const double origin = mask->centre(0), spacing = mask->centre(1) - origin;
    const int32_t last = mask->top_band(n);
    const double place = fmin(fmax((mel - origin) / spacing, 0), last);
    const int32_t below = KV_MIN((int32_t)place, last - 1);
    return (band_place){below, place - below};
}

/* Make `n` the band mask at its `width` centres, in mel. */
static void plan_shares(kv_node *n, const double *centres)
{
    band_place *places = kv_params(n, n->width * sizeof *places);
    const speech_mask_model *mask = mask_model(kv_options_of(n));
    for (int32_t b = 0; b < n->width; b++)
        places[b] = place_among_bands(n, mask, centres[b]);
    kv_use(n, &band_mask_stage, 0, 0);
    n->run = shares_run;
}

static void speech_mask_plan(kv_node *n)
{
    plan_shares(n, mel_edges(n) + 1);
    n->rate_bound = true;
}

static void speech_mask_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, NULL, 1, kv_value(options, "num-mel-bins"));
}

static const kv_stage speech_mask_stage = {"speech-mask", speech_mask_plan, speech_mask_columns, NULL};
