/* Kaldi's mel energies and frame energy, at the audio's full bandwidth and with Kaldi's options. */
#pragma once

#include "dsp/fft.h"
#include "dsp/random.h"
#include "dsp/resample.h"

enum { MAX_MEL_BINS = 1024, MAX_KALDI_WINDOW = 1 << 17 };
enum { POVEY, HAMMING, HANNING, RECTANGULAR, SINE, BLACKMAN };

static const kv_option kaldi_mel_options[] = {
    KV_REAL("dither", 1, -KV_ANY, KV_ANY, "Kaldi: standard deviation of the noise added to a frame"),
    KV_WHOLE("dither-seed", 0, 0, 2147483647, "Seed of that noise"),
    KV_FLAG("remove-dc-offset", true, "Kaldi: subtract each frame's mean"),
    KV_REAL("preemphasis-coefficient", 0.97, 0, 1, "Kaldi: pre-emphasis"),
    KV_ONE_OF("window-type", "povey|hamming|hanning|rectangular|sine|blackman", "Kaldi: window"),
    KV_REAL("blackman-coeff", 0.42, -KV_ANY, KV_ANY, "Kaldi: constant of the Blackman window"),
    KV_FLAG("round-to-power-of-two", true, "Kaldi: pad the FFT to a power of two"),
    KV_WHOLE("num-mel-bins", 23, 3, MAX_MEL_BINS, "Kaldi: mel bins"),
    KV_REAL("low-freq", 20, 0, KV_ANY, "Kaldi: lower edge of the mel bins, in Hz"),
    KV_REAL("high-freq", 0, -KV_ANY, KV_ANY, "Kaldi: their upper edge; if <= 0, from Nyquist"),
    KV_REAL("vtln-warp", 1, 0.01, 100, "Kaldi: VTLN warp factor"),
    KV_REAL("vtln-low", 100, -KV_ANY, KV_ANY, "Kaldi: lower bend of the warp, in Hz"),
    KV_REAL("vtln-high", -500, -KV_ANY, KV_ANY, "Kaldi: upper bend; if < 0, from Nyquist"),
    KV_OPTIONAL_FLAG("use-energy", "Kaldi: give the log energy. Unset: in MFCCs, not in filter banks"),
    KV_FLAG("raw-energy", true, "Kaldi: take the energy before pre-emphasis and the window"),
    KV_REAL("energy-floor", 0, -KV_ANY, KV_ANY, "Kaldi: least energy"),
    KV_FLAG("htk-compat", false, "Kaldi: put the energy or C0 last, and scale C0 as HTK does"),
    KV_END,
};

/* ---- The audio at the grid's rate */

static void grid_signal_plan(kv_node *n)
{
    enum { ZEROS = 6 };
    double cutoff = 0.99 * 0.5 * KV_MIN(n->grid.rate, n->sample_rate);
    if (n->grid.rate == n->sample_rate)
        plan_resampling(n, n->grid.rate);
    else
        plan_filtering(n, n->grid.rate, kv_make_kaldi_resampler(n, n->grid.rate, cutoff, ZEROS),
                       resample_then_mirror_run);
}

static const kv_stage grid_signal_stage = {"grid signal", grid_signal_plan, NULL, NULL};

/* ---- Where the bins lie */

/* The mel of each bin's left foot, then of the last one's peak and right foot. VTLN scales the
 * frequencies between two bends, and keeps both ends where they are. */
static const double *mel_edges(const kv_node *n)
{
    int32_t bins = kv_get(n, "num-mel-bins");
    double nyquist = n->grid.rate / 2.0, warp = (float)kv_get(n, "vtln-warp");
    double low = kv_get(n, "low-freq"), high = kv_get(n, "high-freq"), top = kv_get(n, "vtln-high");
    high += high > 0 ? 0 : nyquist, top += top < 0 ? nyquist : 0;
    double from = kv_get(n, "vtln-low") * fmax(1, warp), to = top * fmin(1, warp);
    kv_require(n, low < high && high <= nyquist,
               "the mel bins need --low-freq (%g) < --high-freq (%g) <= the Nyquist frequency (%g)",
               low, high, nyquist);
    kv_require(n, warp == 1 || (low < kv_get(n, "vtln-low") && from < to && top < high),
               "VTLN needs --low-freq < --vtln-low < --vtln-high < --high-freq");
    double *edges = kv_allocate(n, (bins + 2) * sizeof *edges);
    for (int32_t b = 0; b < bins + 2; b++) {
        edges[b] = kv_mel(low) + (kv_mel(high) - kv_mel(low)) * b / (bins + 1);
        double hertz = kv_hertz(edges[b]);
        if (warp != 1)
            edges[b] = kv_mel(hertz < from ? low + (hertz - low) * (from / warp - low) / (from - low)
                              : hertz < to ? hertz / warp
                                           : high - (high - hertz) * (high - to / warp) / (high - to));
    }
    return edges;
}

/* ---- A track for each bin, then one for the frame's energy */

typedef struct {
    int32_t length;
    bool remove_dc, raw_energy, magnitudes;
    float dither, preemphasis, *window;
    uint32_t seed;
    kv_fft fft;
    kv_bank bank;
} kaldi_mel_params;

static vf energy_of(const vf *x, int32_t length)
{
    vf even = {0}, odd = {0};
    for (int32_t n = 0; n + 1 < length; n += 2)
        even += x[n] * x[n], odd += x[n + 1] * x[n + 1];
    return even + odd + (length % 2 ? x[length - 1] * x[length - 1] : splat(0));
}

static void kaldi_mel_run(const kv_run *r)
{
    const kaldi_mel_params *p = r->params;
    const kv_bank bank = p->bank;
    const kv_view out = r->out;
    vf *x = r->scratch, *power = x + p->fft.size + LANES;
    EACH_TILE(t, r) {
        load_span(r->in, t, (p->length + 1) / 2, p->length, x);
        if (p->dither != 0)
            add_noise(x, p->length, p->dither, p->seed, r->offset + r->first + t);
        vf energy = p->remove_dc ? remove_mean(x, p->length) : energy_of(x, p->length);
        apply_window(x, p->length, p->preemphasis, p->window);
        put(out, bank.bands, t, p->raw_energy ? energy : energy_of(x, p->length));
        power_spectrum(&p->fft, x, p->length, (float *)power, LANES);
        for (int32_t k = 0; p->magnitudes && k < bank.bins; k++)
            power[k] = vsqrt(power[k]);
        for (int32_t b = 0; b < bank.bands; b++)
            put(out, b, t, band_sum(&bank, b, (const float *)power, LANES, NULL));
    }
}

static double window_at(int type, double blackman, double angle)
{
    switch (type) {
    case POVEY:
        return pow(0.5 - 0.5 * cos(angle), 0.85);
    case HAMMING:
        return 0.54 - 0.46 * cos(angle);
    case HANNING:
        return 0.5 - 0.5 * cos(angle);
    case SINE:
        return sin(angle / 2);
    case BLACKMAN:
        return blackman - 0.5 * cos(angle) + (0.5 - blackman) * cos(2 * angle);
    default:
        return 1;
    }
}

static void kaldi_mel_plan(kv_node *n)
{
    kaldi_mel_params *p = kv_params(n, sizeof *p);
    int32_t length = n->grid.length, size = length, bins = kv_get(n, "num-mel-bins");
    kv_require(n, length > 1 && length <= MAX_KALDI_WINDOW,
               "Kaldi's features need a frame of 2 to %d samples", MAX_KALDI_WINDOW);
    if (kv_get(n, "round-to-power-of-two"))
        for (size = 2; size < length;)
            size *= 2;
    kv_require(n, size % 2 == 0, "--round-to-power-of-two=false needs an even number of samples");
    double dither = kv_get(n, "dither"), blackman = kv_get(n, "blackman-coeff");
    kv_require(n, fabs(dither) < 1e6 && fabs(blackman) < 1e3, "--dither or --blackman-coeff is huge");
    *p = (kaldi_mel_params){length, kv_get(n, "remove-dc-offset"), kv_get(n, "raw-energy"), false,
                            dither, kv_get(n, "preemphasis-coefficient"), kv_floats(n, length),
                            kv_get(n, "dither-seed"), kv_make_fft(n, size),
                            kv_make_bank(n, mel_edges(n), bins, size, n->grid.rate)};
    for (int32_t b = 0; b < bins; b++)
        kv_require(n, p->bank.end[b], "--num-mel-bins=%d is too many for a frame of %d samples",
                   (int)bins, (int)length);
    for (int32_t i = 0, type = kv_get(n, "window-type"); i < length; i++)
        p->window[i] = window_at(type, blackman, 2 * KV_PI * i / (length - 1));
    kv_use_signal(n, &grid_signal_stage, (length + 1) / 2, length / 2);
    n->width = bins + 1;
    n->scratch = size + LANES + p->fft.bins;
    n->run = kaldi_mel_run;
}

static const kv_stage kaldi_mel_stage = {"kaldi mel", kaldi_mel_plan, NULL, kaldi_mel_options};

static void kaldi_magnitudes_plan(kv_node *n)
{
    kaldi_mel_plan(n);
    ((kaldi_mel_params *)n->params)->magnitudes = true;
}

static const kv_stage kaldi_magnitudes_stage = {"kaldi magnitudes", kaldi_magnitudes_plan, NULL, NULL};

/* ---- What the features made from these tracks share */

static bool uses_energy(double option, bool if_unset)
{
    return isnan(option) ? if_unset : option;
}

static float least_energy(const kv_node *n)
{
    return (float)fmin(fmax(kv_get(n, "energy-floor"), FLT_EPSILON), FLT_MAX);
}
