/* The bands and the clock of masks 1 and 2. Trained weights depend on every constant here, in
 * spectra.h and in comb.h: a change to one needs a new version. */
#pragma once

#include "dsp/tables.h"

enum {
    MASK_BANDS = 32,
    MASK_LOW_BANDS = 24, /* those that end by 4 kHz */
    MASK_TICKS = 100,    /* a second */
};

#define MASK_BIN_HERTZ 31.25

/* The centre of band b, in mel. Bands 1 to 23 are Kaldi's default mel bins at 8 kHz. */
static inline double mask_band_centre(double b)
{
    return kv_mel(20) + b * (kv_mel(4000) - kv_mel(20)) / MASK_LOW_BANDS;
}

/* One over the area of a triangle about bin k, `half` bins to its foot, less its part under bin 0. */
static inline float triangle_scale(int half, int k)
{
    int area = 0;
    for (int i = KV_MAX(1 - half, -k); i < half; i++)
        area += half - abs(i);
    return 1.f / area;
}

/* Audio with nothing above 4 kHz has the same bins from an FFT of half the size. */
static inline int32_t mask_rate(const kv_node *n)
{
    return KV_MIN(n->sample_rate, n->grid.rate) > 8000 ? 16000 : 8000;
}

static int32_t mask_top_band(const kv_node *n)
{
    return mask_rate(n) > 8000 ? MASK_BANDS - 1 : MASK_LOW_BANDS;
}

/* Triangles over `bins` bins, each of which reaches the centres `reach` bands away. */
static kv_bank make_mask_bank(const kv_node *n, int32_t bands, int32_t bins, int32_t reach)
{
    int32_t *ends = kv_allocate(n, 2 * bands * sizeof *ends);
    kv_bank bank = {bands, bins, ends, ends + bands, kv_floats(n, (size_t)bands * bins)};
    const double origin = mask_band_centre(0), spacing = mask_band_centre(1) - origin;
    for (int32_t k = 0; k < bins; k++) {
        double place = (kv_mel(k * MASK_BIN_HERTZ) - origin) / spacing;
        for (int32_t b = 0; b < bands; b++) {
            double weight = 1 - fabs(place - b) / reach;
            if (weight > 1e-9) {
                bank.weights[b * bins + k] = weight;
                bank.first[b] = bank.end[b] ? bank.first[b] : k;
                bank.end[b] = k + 1;
            }
        }
    }
    return bank;
}
