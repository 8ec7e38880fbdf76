/* The power spectrum of the analysis signal, its mel energies, and their logarithms. */
#pragma once

#include "dsp/fft.h"
#include "stages/analysis.h"

static const kv_option fbank_options[] = {
    KV_REAL("mask-window", 32, 2, 250, "Window of the masks, fbank, ff and foreground, in ms"),
    KV_REAL("mask-preemphasis", 0.97, 0, 1, "Pre-emphasis coefficient of the masks, fbank and ff"),
    KV_WHOLE("mask-channels", 20, 3, 128, "Mel channels"),
    KV_REAL("mask-low-freq", 20, 0, KV_ANY, "Lower edge of the mel channels, in Hz"),
    KV_REAL("mask-high-freq", 0, -KV_ANY, KV_ANY,
            "Their upper edge; if <= 0, an offset from Nyquist"),
    KV_END,
};

static void channel_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, NULL, 1, kv_value(options, "mask-channels"));
}

/* Frames that the foreground detector and the medians reach. All mel features have this much, so
 * that a block's levels are the same whichever of them are asked for. */
static int32_t mel_overlap(const kv_node *n)
{
    return KV_MAX(kv_half_span(n, "foreground-window"), 9);
}

typedef struct {
    int32_t window;
    float preemphasis, *hamming;
    kv_fft fft;
} spectrum_params;

static void spectrum_run(const kv_run *r)
{
    const spectrum_params *p = r->params;
    EACH_TILE(t, r) {
        load_windowed(r->in, t, p->window, p->preemphasis, p->hamming, r->scratch);
        power_spectrum(&p->fft, r->scratch, p->window, r->out.at + t, r->out.stride);
    }
}

static void spectrum_plan(kv_node *n)
{
    spectrum_params *p = kv_params(n, sizeof *p);
    int32_t window = analysis_samples(n, kv_get(n, "mask-window")), size = 64;
    while (size < 2 * window)
        size *= 2;
    *p = (spectrum_params){window, kv_get(n, "mask-preemphasis"), kv_hamming(n, window),
                           kv_make_fft(n, size)};
    use_window(n, window);
    n->width = p->fft.bins;
    n->scratch = size;
    n->overlap = mel_overlap(n);
    n->run = spectrum_run;
}

static const kv_stage spectrum_stage = {"spectrum", spectrum_plan, NULL, NULL};

/* X(b). */
static void mel_run(const kv_run *r)
{
    const kv_bank bank = *(const kv_bank *)r->params;
    const kv_view power = r->in[0], out = r->out;
    EACH_TILE(t, r)
        for (int32_t b = 0; b < bank.bands; b++)
            put(out, b, t, band_sum(&bank, b, power.at + t, power.stride, NULL));
}

/* The mel of each channel's left foot, then of the last one's peak and right foot. */
static const double *channel_edges(const kv_node *n)
{
    int32_t channels = kv_get(n, "mask-channels");
    double low = kv_get(n, "mask-low-freq"), high = analysis_edge(n, "mask-high-freq");
    double *edges = kv_allocate(n, (channels + 2) * sizeof *edges);
    kv_require(n, low < high && high <= analysis_rate(n) / 2.0,
               "the mask options need low-freq < high-freq <= the Nyquist frequency");
    for (int32_t b = 0; b < channels + 2; b++)
        edges[b] = kv_mel(low) + (kv_mel(high) - kv_mel(low)) * b / (channels + 1);
    return edges;
}

static void mel_plan(kv_node *n)
{
    const spectrum_params *spectrum = kv_use(n, &spectrum_stage, 0, 0)->params;
    n->width = kv_get(n, "mask-channels");
    kv_bank *bank = kv_params(n, sizeof *bank);
    *bank = kv_make_bank(n, channel_edges(n), n->width, spectrum->fft.size, analysis_rate(n));
    n->run = mel_run;
}

static const kv_stage mel_stage = {"mel energies", mel_plan, NULL, NULL};

static void fbank_plan(kv_node *n)
{
    kv_use(n, &mel_stage, 0, 0);
    n->run = logarithms_run;
}

static const kv_stage fbank_stage = {"fbank", fbank_plan, channel_columns, fbank_options};
