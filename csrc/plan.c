/* Turn options into a plan: what to compute, at what sizes, with how much context. */
#include "core.h"

enum { MAX_WINDOW = 1 << 14, SETTLING_FRAMES = 32, SIFT_RATE = 2000, GAMMATONE_WARM_UP_MS = 120 };

static bool within(double value, double low, double high)
{
    return value >= low && value <= high;
}

static bool odd_up_to(int32_t value, int32_t high)
{
    return within(value, 1, high) && value % 2;
}

/* Milliseconds as analysis samples; 0, which no check accepts, when out of range. */
static int32_t samples(const kv_plan *p, double ms)
{
    double n = floor(ms * p->opt.analysis_frequency / 1000 + 0.5);
    return within(n, 1, MAX_WINDOW) ? (int32_t)n : 0;
}

/* The frames on each side of the centre of a span of `ms`. */
static int32_t half_span(const kv_plan *p, double ms)
{
    double n = floor(ms / 2000 * p->opt.grid_rate / p->opt.shift_samples + 0.5);
    return within(n, 0, MAX_WINDOW) ? (int32_t)n : -1;
}

static bool set_lags(const kv_plan *p, kv_lags *l, double window, double low, double high)
{
    *l = (kv_lags){samples(p, window), samples(p, low), samples(p, high)};
    return l->window > 1 && l->min_lag > 1 && l->min_lag <= l->max_lag;
}

static void reserve(kv_plan *p, int32_t halo, int32_t reach, int32_t tile)
{
    p->halo = KV_MAX(p->halo, halo);
    p->reach = KV_MAX(p->reach, reach + 2 * KV_MAX_LANES);
    p->tile = KV_MAX(p->tile, tile + 8 * KV_MAX_LANES);
}

static bool plan_periodicity(kv_plan *p)
{
    const kv_options *o = &p->opt;
    kv_lags *l = &p->periodicity;
    if (!set_lags(p, l, o->periodicity_window, o->periodicity_min_lag, o->periodicity_max_lag))
        return false;
    reserve(p, SETTLING_FRAMES, l->window / 2, l->window);
    return l->max_lag < l->window;
}

static bool plan_pitch(kv_plan *p)
{
    const kv_options *o = &p->opt;
    kv_lags *l = &p->pitch;
    double cutoff = o->use_sift ? o->sift_lowpass : o->pitch_lowpass;
    if (!set_lags(p, l, o->use_sift ? o->sift_window : o->pitch_window, 1000 / o->pitch_max_f0,
                  1000 / o->pitch_min_f0))
        return false;
    p->level_frames = half_span(p, o->pitch_level_window);
    p->lowpass_taps = 2 * samples(p, 2.0) + 1;
    p->sift_step = KV_MAX(1, o->analysis_frequency / SIFT_RATE);
    if (p->level_frames < 0 || !within(cutoff, 1, o->analysis_frequency / 2.0) ||
        !within(o->sift_order, 1, KV_MAX_ORDER) || !odd_up_to(o->sift_median, KV_MAX_MEDIAN))
        return false;
    int32_t span = l->window + 2 * l->max_lag + (o->sift_order + 1) * p->sift_step + 32;
    reserve(p, p->level_frames + 2 * SETTLING_FRAMES, span / 2 + p->lowpass_taps, 4 * span);
    return !o->use_sift || l->max_lag + 1 < l->window;
}

static bool plan_lpc(kv_plan *p, int32_t *window, double ms, int32_t order)
{
    *window = samples(p, ms);
    reserve(p, KV_PAD, *window / 2, 2 * *window + 4 * KV_MAX_ORDER);
    return within(order, 2, KV_MAX_ORDER) && order < *window;
}

static bool plan_mask(kv_plan *p)
{
    kv_options *o = &p->opt;
    kv_spectrum_plan *s = &p->spectrum;
    double nyquist = o->analysis_frequency / 2.0;
    if (o->mask_high_freq <= 0)
        o->mask_high_freq += nyquist;
    s->window = samples(p, o->mask_window);
    for (s->fft = 64; s->fft < 2 * s->window;)
        s->fft *= 2;
    s->bins = s->fft / 2 + 1;
    p->foreground_half = half_span(p, o->foreground_window);
    reserve(p, KV_MAX(p->foreground_half, KV_MAX_MEDIAN), s->window / 2,
            s->fft + 16 * (s->bins + 2 * KV_MAX_REACH));
    return s->window > 1 && o->mask_low_freq >= 0 && o->mask_low_freq < o->mask_high_freq &&
           o->mask_high_freq <= nyquist && within(o->mask_channels, 3, KV_MAX_BANDS) &&
           within(o->mask_peak_width, 1, KV_MAX_REACH) &&
           within(o->mask_peak_radius, 1, KV_MAX_REACH) &&
           odd_up_to(o->mask_bin_median_frames, KV_MAX_MEDIAN) &&
           odd_up_to(o->mask_bin_median_bins, KV_MAX_MEDIAN_ROWS) &&
           odd_up_to(o->mask_channel_median_frames, KV_MAX_MEDIAN) &&
           odd_up_to(o->mask_channel_median_channels, KV_MAX_MEDIAN_ROWS) &&
           p->foreground_half >= 0 && within(o->foreground_frames, 1, KV_MAX_EXTREMES) &&
           within(o->noise_percentile, 0, 100) &&
           (!kv_needs(p, KV_PWCC) || within(o->pwcc_ceps, 1, o->mask_channels));
}

static bool plan_spade(kv_plan *p)
{
    kv_options *o = &p->opt;
    kv_spade_plan *s = &p->spade;
    double nyquist = o->analysis_frequency / 2.0;
    if (o->spade_high_freq <= 0)
        o->spade_high_freq += nyquist;
    if (!set_lags(p, &s->lags, o->spade_window, 1000 / o->spade_max_f0, 1000 / o->spade_min_f0))
        return false;
    double hop = (double)o->shift_samples * o->analysis_frequency / o->grid_rate;
    if ((s->lags.window + 1) / hop > 1000)
        return false;
    s->open = (int32_t)((s->lags.window + 1) / hop) + 2;
    s->warm_up = samples(p, GAMMATONE_WARM_UP_MS);
    int32_t history = s->lags.window + s->lags.max_lag + KV_LAG_BLOCK;
    reserve(p, 0, history + s->warm_up, 4 * history + (s->open + 1) * (s->lags.max_lag + 16));
    return within(o->spade_bands, 2, KV_MAX_BANDS) && within(o->spade_ceps, 1, o->spade_bands - 1) &&
           o->spade_low_freq > 0 && o->spade_low_freq < o->spade_high_freq &&
           o->spade_high_freq < nyquist;
}

/* Add to plan->needed all that the requested features are made from. */
static void add_sources(kv_plan *p)
{
    const kv_feature rules[][2] = {
        {KV_PWCC, KV_PERIODICITY},
        {KV_PWCC, KV_FBANK},
        {KV_JITTER, KV_PERIODICITY},
        {KV_PERIODICITY, KV_JITTER},
        {KV_NORM_PITCH, KV_PITCH},
        {KV_POLES, KV_ALPHAS},
        {KV_SPADE, KV_SPADE_POWERS},
        {KV_VOICED, KV_VOICEDNESS},
        {KV_VOICEDNESS, KV_VOICED},
        {KV_VOICED, KV_MASK},
        {KV_FF_MASK, KV_MASK},
        {KV_MASK, KV_DISTANCE},
        {KV_MASK, p->opt.gate_foreground ? KV_FOREGROUND : KV_MASK},
        {KV_MASK, p->opt.use_gate_snr ? KV_SNR : KV_MASK},
        {KV_FF_RELIABILITY, KV_RELIABILITY},
        {KV_RELIABILITY, KV_SNR},
        {KV_SNR, KV_FBANK},
        {KV_FF, KV_FBANK},
        {KV_DISTANCE, KV_FBANK},
    };
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++)
        if (kv_needs(p, rules[i][0]))
            p->needed |= KV_BIT(rules[i][1]);
}

static int32_t feature_width(const kv_options *o, kv_feature feature)
{
    switch (feature) {
    case KV_ALPHAS: case KV_POLES:
        return 2 * o->alphas_poles;
    case KV_PWCC:
        return o->pwcc_ceps;
    case KV_LPCC:
        return o->lpcc_ceps + 1;
    case KV_DISTANCE: case KV_MASK: case KV_FBANK: case KV_SNR: case KV_RELIABILITY:
        return o->mask_channels;
    case KV_FF: case KV_FF_MASK: case KV_FF_RELIABILITY:
        return o->mask_channels - 2;
    case KV_SPADE:
        return 2 * (o->spade_ceps + !!o->spade_energy);
    case KV_SPADE_POWERS:
        return 2 * o->spade_bands;
    default:
        return 1;
    }
}

static kv_status plan_sizes(kv_plan *p)
{
    const kv_options *o = &p->opt;
    if (!within(o->sample_rate, 1000, 768000) || !within(o->grid_rate, 1000, 768000) ||
        !within(o->analysis_frequency, 4000, 48000) || !within(o->frame_samples, 1, 1 << 24) ||
        !within(o->shift_samples, 1, o->grid_rate))
        return KV_ERROR_GRID;
    if (!within(o->delta_order, 0, 3) || !within(o->delta_window, 1, KV_PAD / 3))
        return KV_ERROR_ARGUMENT;
    if (kv_needs(p, KV_PERIODICITY) && !plan_periodicity(p))
        return KV_ERROR_PERIODICITY;
    if (kv_needs(p, KV_PITCH) && !plan_pitch(p))
        return KV_ERROR_PITCH;
    if (kv_needs(p, KV_ALPHAS) &&
        !(plan_lpc(p, &p->alphas_window, o->alphas_window, o->alphas_order) &&
          within(o->alphas_poles, 1, KV_MAX_POLES) && odd_up_to(o->alphas_frames, KV_PAD) &&
          o->alphas_frames > 1))
        return KV_ERROR_LPC;
    if (kv_needs(p, KV_LPCC) && !(plan_lpc(p, &p->lpcc_window, o->lpcc_window, o->lpcc_order) &&
                                  within(o->lpcc_ceps, 1, KV_MAX_ORDER)))
        return KV_ERROR_LPC;
    if ((kv_needs(p, KV_FBANK) || kv_needs(p, KV_FOREGROUND)) && !plan_mask(p))
        return KV_ERROR_MASK;
    if (kv_needs(p, KV_SPADE_POWERS) && !plan_spade(p))
        return KV_ERROR_SPADE;
    p->halo += o->delta_order * o->delta_window;
    for (kv_feature f = 0; f < KV_NUM_FEATURES; f++)
        p->width[f] = kv_needs(p, f) ? feature_width(o, f) : 0;
    for (int32_t i = 0; i < p->num_features; i++)
        p->num_static += p->width[p->features[i]];
    return KV_OK;
}

kv_status kv_plan_create(const kv_options *options, const kv_feature *features,
                         int32_t num_features, kv_isa isa, kv_plan **plan)
{
    *plan = NULL;
    if (!within(num_features, 1, KV_NUM_FEATURES))
        return KV_ERROR_ARGUMENT;
    for (int32_t i = 0; i < num_features; i++)
        if ((unsigned)features[i] >= KV_NUM_FEATURES)
            return KV_ERROR_ARGUMENT;
    kv_plan *p = calloc(1, sizeof *p);
    if (!p)
        return KV_ERROR_MEMORY;
    p->opt = *options;
    p->kernels = kv_select_kernels(isa);
    p->num_features = num_features;
    for (int32_t i = 0; i < num_features; i++) {
        p->features[i] = features[i];
        p->needed |= KV_BIT(features[i]);
    }
    add_sources(p);
    kv_status status = p->kernels ? plan_sizes(p) : KV_ERROR_ISA;
    if (status == KV_OK && !kv_make_tables(p))
        status = KV_ERROR_MEMORY;
    if (status == KV_OK)
        *plan = p;
    else
        kv_plan_destroy(p);
    return status;
}

void kv_plan_destroy(kv_plan *plan)
{
    for (int32_t i = 0; plan && i < plan->num_tables; i++)
        free(plan->tables[i]);
    free(plan);
}

int32_t kv_num_columns(const kv_plan *plan)
{
    return plan->num_static * (plan->opt.delta_order + 1);
}
