/* Kaldi's windowed frames and their energy, at the audio's full bandwidth. */
#pragma once

#include "dsp/fft.h"
#include "dsp/random.h"
#include "dsp/resample.h"

enum { MAX_KALDI_WINDOW = 1 << 17 };
enum { POVEY, HAMMING, HANNING, RECTANGULAR, SINE, BLACKMAN };

static const kv_option kaldi_frame_options[] = {
    KV_REAL("dither", 1, -KV_ANY, KV_ANY, "Kaldi: standard deviation of the noise added to a frame"),
    KV_WHOLE("dither-seed", 0, 0, 2147483647, "Seed of that noise"),
    KV_FLAG("remove-dc-offset", true, "Kaldi: subtract each frame's mean"),
    KV_REAL("preemphasis-coefficient", 0.97, 0, 1, "Kaldi: pre-emphasis"),
    KV_ONE_OF("window-type", "povey|hamming|hanning|rectangular|sine|blackman", "Kaldi: window"),
    KV_REAL("blackman-coeff", 0.42, -KV_ANY, KV_ANY, "Kaldi: constant of the Blackman window"),
    KV_FLAG("round-to-power-of-two", true, "Kaldi: pad the FFT to a power of two"),
    KV_FLAG("raw-energy", true, "Kaldi: take the energy before pre-emphasis and the window"),
    KV_REAL("energy-floor", 0, -KV_ANY, KV_ANY, "Kaldi: least energy"),
    KV_END,
};

/* The audio at the grid's rate. */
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

static const kv_stage grid_signal_stage = {"grid signal", grid_signal_plan, NULL, kaldi_frame_options};

typedef struct {
    int32_t length;
    bool remove_dc, raw_energy;
    float dither, preemphasis, *window;
    uint32_t seed;
    kv_fft fft;
} kaldi_frames;

static vf energy_of(const vf *x, int32_t length)
{
    vf even = {0}, odd = {0};
    for (int32_t n = 0; n + 1 < length; n += 2)
        even += x[n] * x[n], odd += x[n + 1] * x[n + 1];
    return even + odd + (length % 2 ? x[length - 1] * x[length - 1] : splat(0));
}

/* Put the frames of the tile at t into x, ready for their FFT, and return their energy. */
INLINE vf window_frames(const kaldi_frames *f, const kv_run *r, int32_t t, vf *x)
{
    load_span(r->in, t, (f->length + 1) / 2, f->length, x);
    if (f->dither != 0)
        add_noise(x, f->length, f->dither, f->seed, r->offset + r->first + t);
    vf energy = f->remove_dc ? remove_mean(x, f->length) : energy_of(x, f->length);
    apply_window(x, f->length, f->preemphasis, f->window);
    return f->raw_energy ? energy : energy_of(x, f->length);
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

static int32_t padded_length(const kv_options *options, int32_t length)
{
    int32_t size = 2;
    while (size < length)
        size *= 2;
    return kv_value(options, "round-to-power-of-two") ? size : length;
}

/* The audio becomes the first source of `n`. */
static kaldi_frames plan_frames(kv_node *n)
{
    const int32_t length = n->grid.length;
    n->rate_bound = true;
    kv_require(n, length > 1 && length <= MAX_KALDI_WINDOW,
               "Kaldi's features need a frame of 2 to %d samples", MAX_KALDI_WINDOW);
    const int32_t size = padded_length(kv_options_of(n), length);
    kv_require(n, size % 2 == 0, "--round-to-power-of-two=false needs an even number of samples");
    const double dither = kv_get(n, "dither"), blackman = kv_get(n, "blackman-coeff");
    kv_require(n, fabs(dither) < 1e6 && fabs(blackman) < 1e3, "--dither or --blackman-coeff is huge");
    const kaldi_frames f = {length, kv_get(n, "remove-dc-offset"), kv_get(n, "raw-energy"), dither,
                            kv_get(n, "preemphasis-coefficient"), kv_floats(n, length),
                            kv_get(n, "dither-seed"), kv_make_fft(n, size)};
    for (int32_t i = 0, type = kv_get(n, "window-type"); i < length; i++)
        f.window[i] = window_at(type, blackman, 2 * KV_PI * i / (length - 1));
    kv_use_signal(n, &grid_signal_stage, (length + 1) / 2, length / 2);
    return f;
}

static float least_energy(const kv_node *n)
{
    return (float)fmin(fmax(kv_get(n, "energy-floor"), FLT_EPSILON), FLT_MAX);
}
