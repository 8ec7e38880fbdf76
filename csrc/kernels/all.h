/* Every kernel, and the order they run in. Each isa_*.c includes this once, with LANES set. */
#include "simd.h"

#include "frames.h"
#include "functions.h"

#include "cepstra.h"
#include "correlate.h"
#include "fft.h"
#include "lpc.h"
#include "median.h"
#include "resample.h"
#include "roots.h"

#include "alphas.h"
#include "columns.h"
#include "distance.h"
#include "foreground.h"
#include "lpcc.h"
#include "masks.h"
#include "mixture.h"
#include "nccf.h"
#include "periodicity.h"
#include "pwcc.h"
#include "sift.h"
#include "spade.h"

static void pitch(const kv_plan *p, kv_work *w)
{
    int32_t delay = p->lowpass_taps / 2;
    fir(w->signal, w->length - 2 * delay, p->lowpass, p->lowpass_taps, 1, false, w->filtered + delay);
    (p->opt.use_sift ? sift_pitch : nccf_pitch)(p, w, w->filtered);
    for (int32_t t = 0; t < w->frames && kv_needs(p, KV_NORM_PITCH); t++)
        w->track[KV_NORM_PITCH][t] = w->track[KV_PITCH][t] / (float)p->opt.pitch_norm;
}

static void features(const kv_plan *p, const kv_audio *audio, kv_work *w, float *out)
{
    static const struct {
        kv_feature feature;
        void (*make)(const kv_plan *, kv_work *);
    } stages[] = {
        {KV_PERIODICITY, periodicity_and_jitter},
        {KV_PITCH, pitch},
        {KV_ALPHAS, alphas},
        {KV_LPCC, lpcc},
        {KV_SPADE_POWERS, spade},
        {KV_FBANK, fbank_and_distance},
        {KV_PWCC, pwcc},
        {KV_FOREGROUND, foreground},
        {KV_SNR, local_snr},
        {KV_MASK, voicing_mask},
        {KV_RELIABILITY, reliability_mask},
    };
    resample(p, audio, w);
    for (size_t i = 0; i < sizeof stages / sizeof *stages; i++)
        if (kv_needs(p, stages[i].feature))
            stages[i].make(p, w);
    frequency_filter(p, w, KV_FBANK, KV_FF);
    frequency_filter(p, w, KV_MASK, KV_FF_MASK);
    frequency_filter(p, w, KV_RELIABILITY, KV_FF_RELIABILITY);
    write_columns(p, w, out);
}

const kv_kernels KV_KERNELS = {features, mixture_scores};
