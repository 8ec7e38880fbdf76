/* Kaldi's mel energies and frame energy. */
#pragma once

#include "stages/kaldi/frames.h"

enum { MAX_MEL_BINS = 1024 };

static const kv_option kaldi_mel_options[] = {
    KV_WHOLE("num-mel-bins", 23, 3, MAX_MEL_BINS, "Kaldi: mel bins"),
    KV_REAL("low-freq", 20, 0, KV_ANY, "Kaldi: lower edge of the mel bins, in Hz"),
    KV_REAL("high-freq", 0, -KV_ANY, KV_ANY, "Kaldi: their upper edge; if <= 0, from Nyquist"),
    KV_REAL("vtln-warp", 1, 0.01, 100, "Kaldi: VTLN warp factor"),
    KV_REAL("vtln-low", 100, -KV_ANY, KV_ANY, "Kaldi: lower bend of the warp, in Hz"),
    KV_REAL("vtln-high", -500, -KV_ANY, KV_ANY, "Kaldi: upper bend; if < 0, from Nyquist"),
    KV_OPTIONAL_FLAG("use-energy", "Kaldi: give the log energy. Unset: in cepstra, not in filter banks"),
    KV_FLAG("htk-compat", false, "Kaldi: put the energy or C0 last, and scale C0 as HTK does"),
    KV_FLAG("allow-empty-mel-bins", false, "As torchaudio does, accept a mel bin that holds no frequency"),
    KV_END,
};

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
    kaldi_frames frames;
    bool magnitudes;
    kv_bank bank;
} kaldi_mel_params;

static void kaldi_mel_run(const kv_run *r)
{
    const kaldi_mel_params *p = r->params;
    const kv_bank bank = p->bank;
    const kv_view out = r->out;
    vf *x = r->scratch, *power = x + p->frames.fft.size + LANES;
    EACH_TILE(t, r) {
        put(out, bank.bands, t, window_frames(&p->frames, r, t, x));
        power_spectrum(&p->frames.fft, x, p->frames.length, (float *)power, LANES);
        for (int32_t k = 0; p->magnitudes && k < bank.bins; k++)
            power[k] = vsqrt(power[k]);
        for (int32_t b = 0; b < bank.bands; b++)
            put(out, b, t, band_sum(&bank, b, (const float *)power, LANES, NULL));
    }
}

static void kaldi_mel_plan(kv_node *n)
{
    kaldi_mel_params *p = kv_params(n, sizeof *p);
    const int32_t bins = kv_get(n, "num-mel-bins");
    p->frames = plan_frames(n);
    p->bank = kv_make_bank(n, mel_edges(n), bins, p->frames.fft.size, n->grid.rate);
    for (int32_t b = 0; b < bins; b++)
        kv_require(n, kv_get(n, "allow-empty-mel-bins") || p->bank.end[b],
                   "--num-mel-bins=%d is too many for a frame of %d samples",
                   (int)bins, (int)n->grid.length);
    n->width = bins + 1;
    n->scratch = p->frames.fft.size + LANES + p->frames.fft.bins;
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
