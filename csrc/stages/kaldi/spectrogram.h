/* What compute-spectrogram-feats gives. Its width depends on the sample rate. */
#pragma once

#include "base/plan.h"
#include "stages/kaldi/frames.h"

static const kv_option spectrogram_options[] = {
    KV_FLAG("return-raw-fft", false, "Kaldi: give the FFT's complex numbers, not log powers"),
    KV_END,
};

typedef struct {
    kaldi_frames frames;
    bool raw;
    float least_energy;
} spectrogram_params;

static void spectrogram_run(const kv_run *r)
{
    const spectrogram_params *p = r->params;
    const kv_fft *fft = &p->frames.fft;
    const kv_view out = r->out;
    const int32_t width = r->node->width;
    vf *x = r->scratch, *values = x + fft->size + LANES;
    EACH_TILE(t, r) {
        const vf energy = window_frames(&p->frames, r, t, x);
        if (p->raw) {
            complex_spectrum(fft, x, p->frames.length, values);
            values[1] = values[fft->size]; /* the first bin and the last are real, and share a pair */
            for (int32_t k = 0; k < width; k++)
                put(out, k, t, values[k]);
        } else {
            power_spectrum(fft, x, p->frames.length, (float *)values, LANES);
            put(out, 0, t, vlog(vmax(energy, splat(p->least_energy))));
            for (int32_t k = 1; k < width; k++)
                put(out, k, t, log_energy(values[k]));
        }
    }
}

static int32_t spectrogram_width(const kv_options *options, int32_t length)
{
    const int32_t size = padded_length(options, KV_MIN(length, MAX_KALDI_WINDOW));
    return kv_value(options, "return-raw-fft") ? size : size / 2 + 1;
}

static void spectrogram_plan(kv_node *n)
{
    spectrogram_params *p = kv_params(n, sizeof *p);
    *p = (spectrogram_params){plan_frames(n), kv_get(n, "return-raw-fft"), least_energy(n)};
    n->width = n->columns = spectrogram_width(kv_options_of(n), n->grid.length);
    n->scratch = p->frames.fft.size + LANES + 2 * p->frames.fft.bins;
    n->run = spectrogram_run;
}

/* The names are those at --sample-frequency, or else at Kaldi's default. Number 0 is the energy. */
static void spectrogram_columns(const kv_options *options, kv_names *names)
{
    const double rate = kv_value(options, "sample-frequency");
    kv_grid grid;
    if (kv_make_grid(options, isnan(rate) ? 16000 : rate, &grid, NULL) == KV_OK)
        kv_number(names, NULL, 0, spectrogram_width(options, grid.length) - 1);
}

static const kv_stage kaldi_spectrogram_stage = {"kaldi-spectrogram", spectrogram_plan, spectrogram_columns,
                                                 spectrogram_options};
