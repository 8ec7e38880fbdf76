/* What Kaldi's pitch tracker (Ghahremani et al., 2014) measures in each frame: the normalised
 * cross-correlation at whole lags, and the signal's power, which sets the ballast. */
#pragma once

#include "dsp/correlate.h"
#include "dsp/frames.h"
#include "dsp/resample.h"

static const kv_option kaldi_nccf_options[] = {
    KV_OPTIONAL("kaldi-pitch-frame-length", NAN, 1, 250, "Window in ms. Unset: --frame-length"),
    KV_OPTIONAL_FLAG("kaldi-pitch-snip-edges", "Where its frames lie. Unset: --snip-edges"),
    KV_REAL("kaldi-pitch-preemphasis-coefficient", 0, 0, 1, "Pre-emphasis"),
    KV_REAL("kaldi-pitch-min-f0", 50, 10, 4000, "Lowest F0, in Hz"),
    KV_REAL("kaldi-pitch-max-f0", 400, 10, 4000, "Highest F0, in Hz"),
    KV_REAL("kaldi-pitch-lowpass-cutoff", 1000, 50, 24000, "Upper edge of the band, in Hz"),
    KV_REAL("kaldi-pitch-resample-frequency", 4000, 500, 48000, "Rate that the band is kept at"),
    KV_WHOLE("kaldi-pitch-lowpass-filter-width", 1, 1, 100, "Zero crossings a side of its filter"),
    KV_WHOLE("kaldi-pitch-upsample-filter-width", 5, 1, 100, "The same, between whole lags"),
    KV_FLAG("kaldi-pitch-nccf-ballast-online", false, "Take the ballast from the frames so far"),
    KV_WHOLE("kaldi-pitch-frames-per-chunk", 0, 0, 1000, "Act as if audio came in such chunks"),
    KV_FLAG("kaldi-pitch-simulate-first-pass-online", false, "Give rows as those chunks would"),
    KV_END,
};

/* Kaldi's options are floats, and where it rounds them matters. */
static double pitch_option(const kv_node *n, const char *name)
{
    char option[80] = "kaldi-pitch-";
    return (float)kv_get(n, strcat(option, name));
}

static void pitch_signal_plan(kv_node *n)
{
    double rate = pitch_option(n, "resample-frequency"), cutoff = pitch_option(n, "lowpass-cutoff");
    kv_require(n, rate == floor(rate) && 2 * cutoff <= KV_MIN(rate, n->sample_rate),
               "Kaldi's pitch needs a whole resample-frequency; that and the audio's rate must be "
               "at least twice its lowpass-cutoff");
    int32_t zeros = pitch_option(n, "lowpass-filter-width");
    plan_filtering(n, rate, kv_make_kaldi_resampler(n, rate, cutoff, zeros), resample_run);
}

static const kv_stage pitch_signal_stage = {"kaldi pitch signal", pitch_signal_plan, NULL, NULL};

/* Where frames and chunks lie, in samples of that signal. */
typedef struct {
    int32_t rate, window, first_lag, lags;
    int32_t before, span; /* a frame starts this far before the grid's centre, and is this long */
    int32_t chunk;        /* in samples of the audio; 0 for none */
    double filter;        /* seconds that the resampler trails the audio */
    bool first_pass;      /* as Kaldi's online decoder would first see it */
    bool live;            /* --online without that: a frame at a time, at a fixed delay */
    bool causal_ballast;
    float preemphasis;
} pitch_frames;

static pitch_frames plan_pitch_frames(const kv_node *n)
{
    pitch_frames f = {.rate = pitch_option(n, "resample-frequency")};
    double length = pitch_option(n, "frame-length"), snip = pitch_option(n, "snip-edges");
    double shift = (double)n->grid.shift / n->grid.rate, half = pitch_option(n, "upsample-filter-width") / 2;
    f.window = f.rate * (isnan(length) ? (double)n->grid.length / n->grid.rate : length / 1000) + 0.01;
    f.first_lag = ceil(f.rate / pitch_option(n, "max-f0") - half);
    int32_t last_lag = floor(f.rate / pitch_option(n, "min-f0") + half);
    kv_require(n, f.window > 1 && f.window <= KV_MAX_WINDOW && f.first_lag >= 0 &&
                      pitch_option(n, "min-f0") < pitch_option(n, "max-f0"),
               "Kaldi's pitch needs min-f0 < max-f0 < 2 resample-frequency / upsample-filter-width, "
               "and a window of 2 to %d samples", KV_MAX_WINDOW);
    f.lags = last_lag + 1 - f.first_lag;
    f.span = f.window + last_lag;
    bool snipped = isnan(snip) ? n->grid.snip_edges : snip;
    int32_t start = snipped ? 0 : (int32_t)(shift * f.rate + 0.01) / 2 - f.span / 2;
    f.before = (int32_t)kv_frame_centre(&n->grid, f.rate, 0) - start;
    f.first_pass = pitch_option(n, "simulate-first-pass-online");
    f.live = n->online && !f.first_pass;
    f.chunk = f.live ? 0 : pitch_option(n, "frames-per-chunk") * shift * n->sample_rate + 0.5;
    kv_require(n, f.chunk || !f.first_pass, "simulate-first-pass-online needs frames-per-chunk");
    f.filter = pitch_option(n, "lowpass-filter-width") / (2 * pitch_option(n, "lowpass-cutoff"));
    f.causal_ballast = f.live || pitch_option(n, "nccf-ballast-online");
    f.preemphasis = pitch_option(n, "preemphasis-coefficient");
    return f;
}

/* One past the last sample of a frame, counted as the run counts them. */
static int64_t pitch_frame_end(const kv_run *r, const pitch_frames *f, int64_t frame)
{
    return kv_frame_centre(&r->node->grid, f->rate, r->offset + frame) - f->before + f->span;
}

/* The samples that the resampler has made from this much audio, if more may follow. */
static int64_t samples_made(const kv_run *r, const pitch_frames *f, int64_t audio)
{
    return (int64_t)ceil(((double)audio / r->node->sample_rate - f->filter) * f->rate - 1e-6);
}

/* The audio up to the end of the chunk that completes a frame. */
static int64_t chunk_end(const kv_run *r, const pitch_frames *f, int64_t frame)
{
    int64_t end = pitch_frame_end(r, f, frame);
    int64_t chunks = KV_MAX((end - 1) * r->node->sample_rate / f->rate / f->chunk, 1);
    while (samples_made(r, f, chunks * f->chunk) < end)
        chunks++;
    return chunks * f->chunk;
}

static void use_pitch_signal(kv_node *n, const pitch_frames *f, int32_t more)
{
    kv_use_signal(n, &pitch_signal_stage, KV_MAX(f->before, 0), KV_MAX(f->span - f->before, 0) + more);
}

/* ---- A track of the NCCF for each lag, then one of its denominator for each */

/* energy[n] of x[n..n + window), for n < count. A running sum would lose quiet windows after loud
 * ones, so each is the end of one block of `window` samples and the start of the next. */
static void sliding_energies(const vf *x, int32_t window, int32_t count, vf *restrict energy)
{
    for (int32_t block = 0; block < count; block += window) {
        vf sum = {0};
        for (int32_t n = block + window - 1; n >= block; n--) {
            sum += x[n] * x[n];
            if (n < count)
                energy[n] = sum;
        }
        sum = splat(0);
        for (int32_t n = block + 1; n < KV_MIN(block + window, count); n++)
            energy[n] += sum += x[n + window - 1] * x[n + window - 1];
    }
}

static void kaldi_nccf_run(const kv_run *r)
{
    const pitch_frames f = *(const pitch_frames *)r->params;
    const kv_view out = r->out;
    vf *x = r->scratch, *energy = x + f.span + KV_MAX_LANES;
    EACH_TILE(t, r) {
        load_span(r->in, t, f.before, f.span, x);
        clear(x + f.span, KV_LAG_BLOCK);
        for (int32_t n = f.span - 1; f.preemphasis != 0 && n >= 0; n--)
            x[n] -= f.preemphasis * x[KV_MAX(n - 1, 0)];
        vf even = {0}, odd = f.window % 2 ? x[f.window - 1] : splat(0);
        for (int32_t n = 0; n + 1 < f.window; n += 2)
            even += x[n], odd += x[n + 1];
        vf mean = (even + odd) / (float)f.window;
        for (int32_t n = 0; n < f.span; n++)
            x[n] -= mean;
        sliding_energies(x, f.window, f.first_lag + f.lags, energy);
        vf first = inverse_sqrt(energy[0] + TINY);
        for (int32_t i = 0; i < f.lags; i += KV_LAG_BLOCK) {
            vf sums[KV_LAG_BLOCK];
            correlate(x, x + f.first_lag + i, f.window, sums);
            for (int32_t m = i; m < KV_MIN(i + KV_LAG_BLOCK, f.lags); m++) {
                vf other = energy[f.first_lag + m], second = inverse_sqrt(other + TINY);
                put(out, m, t, sums[m - i] * first * second);
                put(out, f.lags + m, t, (energy[0] * first) * (other * second));
            }
        }
    }
}

static void kaldi_nccf_plan(kv_node *n)
{
    pitch_frames *f = kv_params(n, sizeof *f);
    *f = plan_pitch_frames(n);
    use_pitch_signal(n, f, 0);
    n->width = 2 * f->lags;
    n->scratch = 2 * f->span + KV_MAX_LANES;
    n->run = kaldi_nccf_run;
}

static const kv_stage kaldi_nccf_stage = {"kaldi nccf", kaldi_nccf_plan, NULL, kaldi_nccf_options};

/* ---- The signal's variance up to the end of each frame, or of its chunk: by default, of all */

typedef struct {
    int64_t begin, end;
    double sum, squares;
} pitch_power_state;

static void pitch_power_run(const kv_run *r)
{
    const pitch_frames *f = r->params;
    pitch_power_state s = *(pitch_power_state *)r->state;
    const int64_t audio = r->audio->total, total = resampled_length(r->node->links->source->params, audio);
    if (r->first == 0)
        s.begin = s.end = KV_MAX(pitch_frame_end(r, f, 0) - f->span, 0);
    for (int32_t t = 0; t < r->count; t++) {
        int64_t end = pitch_frame_end(r, f, r->first + t);
        if (r->node->whole)
            end = KV_MAX(end, KV_MIN(samples_made(r, f, audio), pitch_frame_end(r, f, r->count - 1)));
        else if (!f->causal_ballast)
            end = KV_MAX(end, samples_made(r, f, KV_MIN(chunk_end(r, f, r->first + t), audio)));
        for (end = KV_MIN(end, total); s.end < end; s.end++) {
            double sample = r->in->samples[s.end - r->in->origin];
            s.sum += sample, s.squares += sample * sample;
        }
        double count = (double)KV_MAX(s.end - s.begin, 1), mean = s.sum / count;
        r->out.at[t] = (float)fmax(s.squares / count - mean * mean, 0);
    }
    *(pitch_power_state *)r->state = s;
}

static void pitch_power_plan(kv_node *n)
{
    pitch_frames *f = kv_params(n, sizeof *f);
    *f = plan_pitch_frames(n);
    use_pitch_signal(n, f, f->chunk && !f->causal_ballast ? (int64_t)f->chunk * f->rate / n->sample_rate + 2 : 0);
    n->width = 1;
    n->whole = !f->chunk && !f->causal_ballast;
    n->state = sizeof(pitch_power_state);
    n->run = pitch_power_run;
}

static const kv_stage pitch_power_stage = {"kaldi pitch power", pitch_power_plan, NULL, NULL};
