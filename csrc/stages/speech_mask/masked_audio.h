/* The last stage of a masker's plan. Row t is hop t of the audio, less what the mask takes from the
 * three frames that overlap it. Where the mask takes nothing, a sample stays exactly as it was. */
#pragma once

#include "dsp/random.h"
#include "base/plan.h"
#include "stages/speech_mask/low_spectrum.h"
#include "stages/speech_mask/offset.h"
#include "stages/speech_mask/shares.h"

enum {
    OVERLAP = 3,       /* frame t covers hops t - 1 to t + 1 */
    MASK_POINTS = 128, /* at which the mask is read, evenly in mel; it is a line between them */
    SPREAD_FRAMES = 12,
};

typedef struct {
    int32_t hop;
    float floor, step;
    bool minds_offset; /* mask 1 does not: models have been trained on its values */
    size_t rings;      /* where those of the bins' network are among the state's floats */
    kv_stft stft;
    dense_layer spread;  /* from the bands to the places of a spectrum ... */
    dense_layer to_bins; /* ... and, if there is a network for the lowest bins, to those */
    low_spectrum low;
    bin_params bins;
} masked_audio_params;

typedef struct {
    bin_state bins;
    offset_state offset;
    _Alignas(KV_ALIGN) float floats[]; /* the next frame's spectrum; what is taken from three hops; the rings */
} masked_audio_state;

/* The mask of some frames. */
typedef struct {
    float logits[SPREAD_FRAMES][BIN_COUNT], context[SPREAD_FRAMES][BIN_COUNT];
    float floats[]; /* the transforms' scratch; the share at each place of each spectrum; a frame */
} masked_audio_scratch;

static float *spread_shares(const kv_run *r)
{
    const masked_audio_params *p = r->params;
    return ((masked_audio_scratch *)r->scratch)->floats + 3 * stft_floats(&p->stft);
}

static void spread_set(const kv_run *r, int32_t set, const dense_layer *layer, int32_t t, int32_t count, float *out)
{
    const masked_audio_params *p = r->params;
    float bands[SPREAD_FRAMES][KV_MAX_BANDS];
    for (int32_t b = 0; b < layer->inputs; b++)
        for (int32_t i = 0; i < count; i++)
            bands[i][b] = track(r->in[0], set * p->spread.inputs + b)[t + i];
    apply_dense(layer, count, bands[0], KV_MAX_BANDS, false, out);
}

/* Fill the scratch with the mask of `count` frames of the run from t on. */
static void spread_mask(const kv_run *r, int32_t t, int32_t count)
{
    const masked_audio_params *p = r->params;
    masked_audio_scratch *w = r->scratch;
    spread_set(r, 0, &p->spread, t, count, spread_shares(r));
    if (p->bins.network) {
        spread_set(r, 1, &p->to_bins, t, count, w->logits[0]);
        spread_set(r, 2, &p->to_bins, t, count, w->context[0]);
    }
}

/* Add what the scratch's mask `which` takes from frame t of the run to the three hops in `taken`. */
static void take_from_frame(const kv_run *r, int32_t t, int32_t which, float *taken)
{
    const masked_audio_params *p = r->params;
    masked_audio_state *s = r->state;
    masked_audio_scratch *w = r->scratch;
    const int32_t padded = p->stft.padded;
    const float *shares = spread_shares(r) + which * p->spread.outputs, *heard = s->floats;
    float *lost = w->floats, *scratch = lost + stft_floats(&p->stft);
    for (int32_t row = 0; row < p->spread.outputs; row += padded)
        for (int32_t c = 0; c < padded; c += LANES) {
            const vf share = vmax(load(shares + row + c), splat(p->floor));
            const vf loss = keep(share < 1, 1 - vsqrt(share));
            const int32_t re = 2 * row + c, im = re + padded;
            store(lost + re, load(heard + re) * loss), store(lost + im, load(heard + im) * loss);
        }
    const float *frame = r->in[1].samples + ((r->first + t) * p->hop - r->in[1].origin);
    if (p->minds_offset)
        frame = without_offset(&s->offset, r->in[1], r->audio->total, p->hop, r->first + t, OVERLAP,
                               spread_shares(r) + SPREAD_FRAMES * p->spread.outputs);
    stft(&p->stft, frame, scratch, s->floats);
    if (p->bins.network) {
        bin_values from_bins;
        read_low_bins(&p->low, s->floats, next_bin_values(&s->bins));
        filter_bins(&p->bins, &s->bins, s->floats + p->rings, w->logits[which], w->context[which], &from_bins);
        write_low_bins(&p->low, &from_bins, lost);
    }
    add_inverse_stft(&p->stft, lost, 2.f / OVERLAP, scratch, taken);
}

/* Whether masked samples vary so little that rounding could make them all alike. */
static bool would_round_flat(const float *masked, int32_t count, float step)
{
    float low = masked[0], high = masked[0];
    for (int32_t i = 1; i < count && high - low < 2 * step; i++)
        low = KV_MIN(low, masked[i]), high = KV_MAX(high, masked[i]);
    return high - low < 2 * step;
}

/* Front ends with no dither, such as HCopy, code digital silence as -1e10 or NaN. So where rounding
 * could make some, each sample moves by a step, or by what it lost if that is less. Audio that is not
 * in whole numbers has no steps, and may be on any scale. */
static void keep_from_silence(const float *heard, const float *taken, int64_t first, int32_t count,
                              float step, float *masked)
{
    for (int32_t i = 0; i < count; i++)
        if (fabsf(heard[i]) < 0x1p24f && heard[i] != (float)(int32_t)heard[i])
            return;
    for (int32_t i = 0; i < count; i += LANES) {
        const vu coins = generators(0, first + i);
        for (int32_t l = 0; l < KV_MIN(LANES, count - i); l++)
            masked[i + l] += (coins[l] >> 31 ? 1 : -1) * KV_MIN(fabsf(taken[i + l]), step);
    }
}

static void drop_hop(float *taken, int32_t hop)
{
    memmove(taken, taken + hop, (OVERLAP - 1) * hop * sizeof *taken);
    memset(taken + (OVERLAP - 1) * hop, 0, hop * sizeof *taken);
}

/* Write hop t of the run, or as much of it as the audio has. */
static void give_hop(const kv_run *r, int32_t t, float *taken)
{
    const masked_audio_params *p = r->params;
    const int64_t first = (r->first + t) * p->hop;
    const int32_t count = (int32_t)KV_MIN(p->hop, r->audio->total - first);
    const float *heard = r->in[1].samples + (first - r->in[1].origin);
    float *masked = r->out.at + (size_t)t * p->hop;
    for (int32_t i = 0; i < count; i++)
        masked[i] = heard[i] - taken[i];
    if (would_round_flat(masked, count, p->step))
        keep_from_silence(heard, taken, first, count, p->step, masked);
    drop_hop(taken, p->hop);
}

static void masked_audio_run(const kv_run *r)
{
    const masked_audio_params *p = r->params;
    float *taken = ((masked_audio_state *)r->state)->floats + stft_floats(&p->stft);
    for (int32_t t = -OVERLAP; r->first == 0 && t <= 0; t++) { /* from a frame of silence on */
        spread_mask(r, 0, 1);
        take_from_frame(r, t, 0, taken);
        drop_hop(taken, p->hop);
    }
    for (int32_t t = 0; t < r->count; t++) {
        if (t % SPREAD_FRAMES == 0)
            spread_mask(r, t + 1, KV_MIN(SPREAD_FRAMES, r->count - t));
        take_from_frame(r, t + 1, t % SPREAD_FRAMES, taken);
        give_hop(r, t, taken);
    }
    if (r->first + r->count == r->total && r->total * p->hop < r->audio->total) { /* a part of a hop */
        spread_mask(r, r->count, 1);
        take_from_frame(r, r->count + 1, 0, taken);
        give_hop(r, r->count, taken);
    }
}

static double bin_mel(const kv_node *n, const kv_stft *f, int32_t bin)
{
    return kv_mel(bin * ((double)n->sample_rate / (f->height * f->columns)));
}

static dense_layer make_to_bins(const kv_node *n, const kv_stft *f)
{
    const speech_mask_model *mask = mask_model(kv_options_of(n));
    const int32_t bands = place_among_bands(n, mask, bin_mel(n, f, BIN_COUNT - 1)).below + 2;
    dense_layer layer = make_dense(n, bands, BIN_COUNT);
    for (int32_t k = 0; k < BIN_COUNT; k++) {
        const band_place at = place_among_bands(n, mask, bin_mel(n, f, k));
        *dense_weight(&layer, k, at.below) = 1 - at.share;
        *dense_weight(&layer, k, at.below + 1) = at.share;
    }
    return layer;
}

static dense_layer make_spread(const kv_node *n, const kv_stft *f)
{
    const speech_mask_model *mask = mask_model(kv_options_of(n));
    const double spacing = kv_mel(n->sample_rate / 2.0) / (MASK_POINTS + 1);
    dense_layer spread = make_dense(n, mask->bands, f->rows * f->padded);
    for (int32_t row = 0; row < f->rows; row++)
        for (int32_t c = 0; c < f->columns; c++) {
            const double place = fmin(fmax(bin_mel(n, f, stft_bin(f, row, c)) / spacing, 1), MASK_POINTS);
            for (int32_t point = (int32_t)place; point < place + 1; point++) {
                const band_place at = place_among_bands(n, mask, point * spacing);
                const double weight = 1 - fabs(place - point);
                *dense_weight(&spread, row * f->padded + c, at.below) += weight * (1 - at.share);
                *dense_weight(&spread, row * f->padded + c, at.below + 1) += weight * at.share;
            }
        }
    return spread;
}

static void padded_audio_plan(kv_node *n)
{
    plan_resampling(n, n->sample_rate);
    ((kv_resampler *)n->params)->zero_padded = true;
}

static const kv_stage padded_audio_stage = {"padded audio", padded_audio_plan, NULL, NULL};

static void masked_audio_plan(kv_node *n)
{
    masked_audio_params *p = kv_params(n, sizeof *p);
    const int32_t hop = n->columns = n->grid.shift;
    *p = (masked_audio_params){.hop = hop, .floor = kv_get(n, "speech-mask-floor"),
                               .step = n->plan->sample_step, .stft = make_stft(n, OVERLAP * hop)};
    const speech_mask_model *mask = checked_mask_model(n);
    p->minds_offset = mask != &mask_1;
    const network *trunk = mask->use_for_audio ? mask->use_for_audio(n, 1) : NULL;
    p->spread = make_spread(n, &p->stft);
    if (trunk) {
        p->to_bins = make_to_bins(n, &p->stft);
        plan_low_spectrum(&p->low, &p->stft);
        plan_bins(&p->bins, trunk, p->floor);
    } else {
        kv_use(n, &band_mask_stage, 0, 1);
    }
    kv_use_signal(n, &padded_audio_stage, 4 * hop + 2, (OFFSET_AHEAD + 2) * hop + PANEL);
    const size_t spectrum = stft_floats(&p->stft), shares = SPREAD_FRAMES * p->spread.outputs;
    n->scratch = sizeof(masked_audio_scratch) / sizeof(vf) + (shares + 3 * spectrum + OVERLAP * hop + PANEL) / LANES + 1;
    p->rings = KV_ROUND_UP(spectrum + OVERLAP * hop + PANEL, KV_MAX_LANES);
    n->state = sizeof(masked_audio_state) + sizeof(float) * (p->rings + (trunk ? rings_floats(trunk->bins) : 0));
    n->run = masked_audio_run;
}

static const kv_stage masked_audio_stage = {"masked audio", masked_audio_plan, NULL, NULL};
