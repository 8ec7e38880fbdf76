/* HCopy's static features. What needs the whole utterance, ENORMALISE and the qualifiers, is the caller's. */
#pragma once

#include "stages/htk/filter_bank.h"
#include "stages/htk/prediction.h"
#include "stages/kaldi/mfcc.h"

enum { HTK_MFCC, HTK_PLP, HTK_FBANK, HTK_MELSPEC, HTK_LPC, HTK_LPREFC, HTK_LPCEPSTRA };
#define HTK_LOG_ZERO -1e10f

static const kv_option htk_options[] = {
    KV_ONE_OF("hcopy-kind", "mfcc|plp|fbank|melspec|lpc|lprefc|lpcepstra",
              "The base of TARGETKIND. --htk-config sets this and the other --hcopy options"),
    KV_FLAG("hcopy-c0", false, "_0: append C0"),
    KV_FLAG("hcopy-energy", false, "_E: append the log energy"),
    KV_OPTIONAL("hcopy-sourcerate", NAN, 1, 1e7, "SOURCERATE, in 100 ns. Unset: the audio's"),
    KV_REAL("hcopy-adddither", 0, -32768, 32768, "ADDDITHER"),
    KV_FLAG("hcopy-zmeansource", false, "ZMEANSOURCE"),
    KV_FLAG("hcopy-rawenergy", true, "RAWENERGY"),
    KV_REAL("hcopy-preemcoef", 0.97, 0, 1, "PREEMCOEF"),
    KV_FLAG("hcopy-usehamming", true, "USEHAMMING"),
    KV_FLAG("hcopy-doublefft", false, "DOUBLEFFT"),
    KV_FLAG("hcopy-usepower", false, "USEPOWER"),
    KV_WHOLE("hcopy-numchans", 20, 2, 1000, "NUMCHANS"),
    KV_OPTIONAL("hcopy-lofreq", NAN, 0, 1e7, "LOFREQ"),
    KV_OPTIONAL("hcopy-hifreq", NAN, 0, 1e7, "HIFREQ"),
    KV_REAL("hcopy-warpfreq", 1, 0.5, 2, "WARPFREQ"),
    KV_REAL("hcopy-warplcutoff", 0, 0, 1e7, "WARPLCUTOFF"),
    KV_REAL("hcopy-warpucutoff", 0, 0, 1e7, "WARPUCUTOFF"),
    KV_WHOLE("hcopy-lpcorder", 12, 2, 1000, "LPCORDER"),
    KV_REAL("hcopy-compressfact", 0.33, 0, 1, "COMPRESSFACT"),
    KV_WHOLE("hcopy-numceps", 12, 2, 1000, "NUMCEPS"),
    KV_WHOLE("hcopy-ceplifter", 22, 0, 1000, "CEPLIFTER"),
    KV_REAL("hcopy-cepscale", 1, -1e9, 1e9, "CEPSCALE"),
    KV_END,
};

typedef struct htk_params htk_params;

struct htk_params {
    int32_t kind, count; /* columns, less C0 and the energy */
    bool c0, energy, magnitudes;
    kaldi_frames frames;
    kv_bank bank;
    htk_predictor predictor;
    float compression, *hearing; /* PLP's power, and the log of each channel's equal-loudness weight */
    float *dct, *gains;          /* from C0 on */
    /* If set, it scales the power spectrum of a tile, and returns the share of its energy that is left. */
    vf (*mask)(const htk_params *, const kv_run *, int32_t t, vf *power);
    const void *mask_params;
};

static bool htk_has_cepstra(int32_t kind)
{
    return kind == HTK_MFCC || kind == HTK_PLP || kind == HTK_LPCEPSTRA;
}

static int32_t htk_count(const kv_options *options)
{
    const int32_t kind = kv_value(options, "hcopy-kind");
    return kv_value(options, htk_has_cepstra(kind) ? "hcopy-numceps" : kind < HTK_LPC ? "hcopy-numchans" : "hcopy-lpcorder");
}

/* Leave the values from index 1 of what is returned, and C0 at index 0. `spare` follows the channels. */
static const vf *htk_from_channels(const htk_params *p, vf *channels, vf *spare)
{
    const int32_t count = p->bank.bands;
    for (int32_t c = 1; c <= count && p->kind != HTK_MELSPEC; c++)
        channels[c] = vlog(vmax(channels[c], splat(1)));
    if (p->kind == HTK_MFCC) {
        for (int32_t i = 0; i <= p->count; i++) {
            vf sum = {0};
            for (int32_t c = 0; c < count; c++)
                sum += p->dct[i * count + c] * channels[c + 1];
            spare[i] = sum;
        }
        return spare;
    }
    if (p->kind != HTK_PLP)
        return channels;
    for (int32_t c = 1; c <= count; c++)
        channels[c] = vexp(vmin(p->compression * (channels[c] + p->hearing[c - 1]), splat(80)));
    channels[0] = channels[1], channels[count + 1] = channels[count];
    const htk_prediction fit = htk_predict(&p->predictor, channels, 0, spare);
    fit.cepstra[0] = vlog(vmax(fit.error, splat(TINY)));
    return fit.cepstra;
}

static void htk_run(const kv_run *r)
{
    const htk_params *p = r->params;
    const kv_fft *fft = &p->frames.fft;
    vf *x = r->scratch, *power = x + fft->size + LANES, *channels = power + fft->bins;
    vf *spare = channels + p->bank.bands + 2;
    EACH_TILE(t, r) {
        vf energy = window_frames(&p->frames, r, t, x);
        const vf *values;
        if (p->kind < HTK_LPC || p->mask)
            power_spectrum(fft, x, p->frames.length, (float *)power, LANES);
        if (p->mask)
            energy *= p->mask(p, r, t, power);
        if (p->kind < HTK_LPC) {
            for (int32_t k = 0; p->magnitudes && k < p->bank.bins; k++)
                power[k] = vsqrt(power[k]);
            for (int32_t c = 0; c < p->bank.bands; c++)
                channels[c + 1] = band_sum(&p->bank, c, (const float *)power, LANES, NULL);
            values = htk_from_channels(p, channels, spare);
        } else {
            const htk_prediction fit = htk_predict(&p->predictor, p->mask ? power : x, p->frames.length, spare);
            values = p->kind == HTK_LPC ? fit.filter : p->kind == HTK_LPREFC ? fit.reflections : fit.cepstra;
        }
        for (int32_t i = 1; i <= p->count; i++)
            put(r->out, i - 1, t, p->gains[i] * values[i]);
        if (p->c0)
            put(r->out, p->count, t, p->gains[0] * values[0]);
        if (p->energy)
            put(r->out, p->count + p->c0, t, pick(energy > TINY, vlog(vmax(energy, splat(TINY))), splat(HTK_LOG_ZERO)));
    }
}

/* HCopy's dither is uniform and new in each run. Ours has its power, and can be repeated. */
static kaldi_frames plan_htk_frames(kv_node *n, int32_t least_size)
{
    const int32_t length = n->grid.length;
    kv_require(n, length > 1 && length <= MAX_KALDI_WINDOW, "a window must have 2 to %d samples", MAX_KALDI_WINDOW);
    int32_t size = 2;
    while (size < least_size)
        size *= 2;
    const kaldi_frames f = {length, kv_get(n, "hcopy-zmeansource"), kv_get(n, "hcopy-rawenergy"),
                            fabs(kv_get(n, "hcopy-adddither")) / sqrt(3), kv_get(n, "hcopy-preemcoef"),
                            kv_hamming(n, length), 0, kv_make_fft(n, size << (int)kv_get(n, "hcopy-doublefft"))};
    for (int32_t i = 0, is_flat = !kv_get(n, "hcopy-usehamming"); i < length && is_flat; i++)
        f.window[i] = 1;
    kv_use_signal(n, &grid_signal_stage, (length + 1) / 2, length / 2);
    return f;
}

static void plan_htk_channels(const kv_node *n, htk_params *p)
{
    const int32_t channels = kv_get(n, "hcopy-numchans");
    const double *edges;
    p->bank = plan_htk_bank(n, channels, p->frames.fft.size, &edges);
    p->magnitudes = !kv_get(n, "hcopy-usepower");
    if (p->kind == HTK_MFCC) {
        kv_require(n, p->count <= channels, "NUMCEPS must be no more than NUMCHANS");
        p->dct = kv_dct(n, p->count + 1, channels, 1);
    } else if (p->kind == HTK_PLP) {
        p->compression = kv_get(n, "hcopy-compressfact"), p->hearing = kv_floats(n, channels);
        for (int32_t c = 0; c < channels; c++)
            p->hearing[c] = log_equal_loudness(kv_hertz(edges[c + 1]));
        predict_from_spectrum(n, &p->predictor, channels + 2);
    }
}

/* With `is_masked`, the caller then sets `mask`, and every kind goes through the spectrum. */
static htk_params *plan_htk(kv_node *n, bool is_masked)
{
    htk_params *p = kv_params(n, sizeof *p);
    const int32_t kind = kv_get(n, "hcopy-kind"), count = htk_count(kv_options_of(n));
    const int32_t order = kind == HTK_PLP || kind >= HTK_LPC ? kv_get(n, "hcopy-lpcorder") : 0;
    const bool is_scaled = kind == HTK_MFCC || kind == HTK_PLP;
    *p = (htk_params){.kind = kind, .count = count, .c0 = kv_get(n, "hcopy-c0"), .energy = kv_get(n, "hcopy-energy"),
                      .predictor = {order, htk_has_cepstra(kind) ? count : 0, 0, NULL},
                      .gains = kv_floats(n, count + 1)};
    kv_require(n, is_scaled || !p->c0, "only MFCC and PLP have a C0");
    kv_require(n, !order || count <= order, "NUMCEPS must be no more than LPCORDER");
    p->frames = plan_htk_frames(n, n->grid.length + (is_masked && kind >= HTK_LPC ? order : 0));
    if (kind < HTK_LPC)
        plan_htk_channels(n, p);
    else if (is_masked)
        predict_from_spectrum(n, &p->predictor, p->frames.fft.bins);
    for (int32_t i = 0; i <= count; i++)
        p->gains[i] = (is_scaled ? kv_get(n, "hcopy-cepscale") : 1) *
                      (htk_has_cepstra(kind) ? lifter_gain(kv_get(n, "hcopy-ceplifter"), i) : 1);
    n->scratch = p->frames.fft.size + LANES + p->frames.fft.bins + p->bank.bands + 2 + count + 1 +
                 htk_prediction_scratch(&p->predictor, n->grid.length);
    n->rate_bound = true;
    n->run = htk_run;
    return p;
}

static void htk_plan(kv_node *n)
{
    plan_htk(n, false);
}

static void htk_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, NULL, 1, htk_count(options));
    if (kv_value(options, "hcopy-c0"))
        kv_number(names, NULL, 0, 0);
    if (kv_value(options, "hcopy-energy"))
        kv_name(names, "htk-energy");
}

static const kv_stage htk_stage = {"htk", htk_plan, htk_columns, htk_options};
