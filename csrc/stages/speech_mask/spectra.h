/* What masks 1 and 2 measure first: the spectrum and the band energies of ticks 10 ms apart. */
#pragma once

#include "dsp/fft.h"
#include "dsp/resample.h"
#include "stages/speech_mask/bands.h"

enum { MASK_MAX_WINDOW = 512 };

/* In the natural log of energy. */
#define MASK_RANGE 16.f   /* under the peak; lower levels count as this one */
#define MASK_SILENCE -60.f /* a tick that is no louder is digital silence */

typedef struct {
    int32_t step; /* samples from tick to tick */
    float window[MASK_MAX_WINDOW], emphasis[MASK_MAX_WINDOW / 2];
    kv_fft fft;
    kv_bank bank;
} spectra_params;

typedef struct {
    vf samples[MASK_MAX_WINDOW], power[MASK_MAX_WINDOW / 2 + 1];
    vf energy[MASK_BANDS], logs[MASK_BANDS];
    float loudness[LANES]; /* the log of the mean energy of the low bands */
} mask_spectra;

/* Measure a tile's ticks, the first at sample `centre`. The power spectra are emphasised. */
static void measure_spectra(const spectra_params *p, kv_view signal, int64_t centre, int32_t count,
                            mask_spectra *w)
{
    uint32_t centres[LANES];
    vf total = {0};
    for (int32_t l = 0; l < LANES; l++)
        centres[l] = (uint32_t)(centre + KV_MIN(l, count - 1) * p->step);
    signal.centre = centres;
    load_tile(&signal, 0, p->fft.size, w->samples);
    remove_mean(w->samples, p->fft.size);
    for (int32_t i = 0; i < p->fft.size; i++)
        w->samples[i] *= p->window[i];
    power_spectrum(&p->fft, w->samples, p->fft.size, (float *)w->power, LANES);
    for (int32_t k = 0; k < p->bank.bins; k++)
        w->power[k] *= p->emphasis[k];
    for (int32_t b = 0; b < MASK_BANDS; b++)
        w->energy[b] = band_sum(&p->bank, b, (const float *)w->power, LANES, NULL);
    for (int b = 0; b < MASK_BANDS; b++)
        w->logs[b] = vlog(w->energy[b] + TINY);
    for (int b = 0; b < MASK_LOW_BANDS; b++)
        total += w->energy[b];
    store(w->loudness, vlog(total * (1.f / MASK_LOW_BANDS) + TINY));
}

static void mask_signal_plan(kv_node *n)
{
    plan_resampling(n, mask_rate(n));
}

static const kv_stage mask_signal_stage = {"speech mask's signal", mask_signal_plan, NULL, NULL};

/* Make the signal the source of `n`, which needs `delay` ticks past the one nearest each frame. */
static void plan_spectra(kv_node *n, spectra_params *p, int32_t delay)
{
    const int32_t size = mask_rate(n) / MASK_BIN_HERTZ;
    p->step = mask_rate(n) / MASK_TICKS;
    p->fft = kv_make_fft(n, size);
    p->bank = make_mask_bank(n, MASK_BANDS, size / 2, 1);
    for (int32_t i = 0; i < size; i++)
        p->window[i] = pow(sin(KV_PI * (i + 0.5) / size), 2);
    for (int32_t k = 0; k < size / 2; k++) {
        double square = pow(k * MASK_BIN_HERTZ, 2);
        p->emphasis[k] = (square + 100 * 100) / (square + 3000 * 3000);
    }
    kv_use_signal(n, &mask_signal_stage, size / 2, size / 2 + delay * p->step + p->step / 2);
}
