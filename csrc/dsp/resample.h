/* Signals from the audio: the recording, mirrored past its ends, at another rate. */
#pragma once

#include "dsp/simd.h"
#include "dsp/tables.h"

/* The place among `total` samples that position n mirrors. */
static int64_t mirrored(int64_t n, int64_t total)
{
    n = n < 0 ? -1 - n : n;
    if (n >= 2 * total) /* a recording shorter than a window is mirrored again and again */
        n %= 2 * total;
    return n < total ? n : 2 * total - 1 - n;
}

static float sample_at(const kv_audio *a, int64_t n, bool zero_padded)
{
    if (zero_padded && (n < 0 || n >= a->total))
        return 0;
    n = mirrored(n, a->total) - a->first;
    if (n < 0 || n >= a->count)
        return 0; /* only the spare lanes of the last vector reach here */
    return a->is_int16 ? ((const int16_t *)a->samples)[n] : ((const float *)a->samples)[n];
}

static void read_audio(const kv_audio *a, bool zero_padded, int64_t first, int32_t count, float *out)
{
    int64_t held = KV_MIN(a->first + a->count, a->total);
    for (int32_t i = 0; i < count;) {
        int64_t n = first + i, run = KV_MIN(count - i, held - n) / LANES * LANES;
        if (n < a->first || run <= 0) {
            out[i++] = sample_at(a, n, zero_padded);
            continue;
        }
        if (a->is_int16)
            for (int32_t j = 0; j < run; j += LANES)
                store(out + i + j, load_int16((const int16_t *)a->samples + (n - a->first) + j));
        else
            memcpy(out + i, (const float *)a->samples + (n - a->first), run * sizeof *out);
        i += (int32_t)run;
    }
}

enum { FIR_BLOCK = 8 * LANES, RESAMPLE_CHUNK = 1024 };

/* out[n] (+)= sum of taps[j * step] * in[n + j], for n up to a multiple of FIR_BLOCK. */
static void fir(const float *in, int32_t count, const float *taps, int32_t num_taps, int32_t step,
                bool add, float *out)
{
    for (int32_t n = 0; n < count; n += FIR_BLOCK) {
        vf sum[FIR_BLOCK / LANES];
        UNROLL for (int k = 0; k < FIR_BLOCK / LANES; k++)
            sum[k] = add ? load(out + n + k * LANES) : splat(0);
        for (int32_t j = 0; j < num_taps; j++) {
            float tap = taps[j * step];
            if (tap != 0)
                UNROLL for (int k = 0; k < FIR_BLOCK / LANES; k++)
                    sum[k] += tap * load(in + n + j + k * LANES);
        }
        UNROLL for (int k = 0; k < FIR_BLOCK / LANES; k++)
            store(out + n + k * LANES, sum[k]);
    }
}

INLINE void take_every(const float *restrict in, int32_t step, int32_t count, float *restrict out)
{
    for (int32_t i = 0; i < count; i++)
        out[i] = in[i * step];
}

/* A whole-number ratio: each phase of the input meets its own share of the taps. */
static void decimate(const kv_resampler *r, const kv_audio *audio, int64_t first, int32_t count,
                     float *staging, float *out)
{
    int32_t taps = r->taps / r->down, length = KV_ROUND_UP(count, FIR_BLOCK) + taps;
    float *phase = staging + length * r->down;
    read_audio(audio, r->zero_padded, first * r->down - r->half + 1, length * r->down, staging);
    for (int32_t p = 0; p < r->down; p++) {
        if (r->down == 2) /* a constant step lets the compiler vectorise the usual case */
            take_every(staging + p, 2, length, phase);
        else
            take_every(staging + p, r->down, length, phase);
        fir(phase, count, r->filter + p, taps, r->down, p > 0, out);
    }
}

/* Any other ratio: one dot product per output sample. */
static void interpolate(const kv_resampler *r, const kv_audio *audio, int64_t first, int32_t count,
                        float *staging, float *out)
{
    int64_t start = kv_floor_div(first * r->down, r->up);
    int32_t rest = (int32_t)(first * r->down - start * r->up), offset = 0;
    int32_t whole = r->down / r->up, part = r->down % r->up;
    int32_t length = (int32_t)((int64_t)(count + LANES) * r->down / r->up) + r->taps + 1;
    read_audio(audio, r->zero_padded, start - r->half + 1, length, staging);
    for (int32_t n = 0; n < count; n += LANES) {
        vf sums[LANES];
        for (int l = 0; l < LANES; l++) {
            int32_t phase = r->phases == r->up ? rest : (int64_t)rest * r->phases / r->up;
            const float *taps = r->filter + (size_t)phase * r->taps;
            vf sum = {0};
            for (int32_t j = 0; j < r->taps; j += LANES)
                sum += load(taps + j) * load(staging + offset + j);
            sums[l] = sum;
            rest += part;
            offset += whole + (rest >= r->up);
            rest -= rest >= r->up ? r->up : 0;
        }
        transpose(sums);
        UNROLL for (int l = 1; l < LANES; l++)
            sums[0] += sums[l];
        store(out + n, sums[0]);
    }
}

/* Writes up to FIR_BLOCK - 1 samples past `count`. */
static void resample(const kv_run *run, int64_t first, int32_t count, float *out)
{
    const kv_resampler *r = run->params;
    for (int32_t n = 0; n < count; n += RESAMPLE_CHUNK) {
        int32_t part = KV_MIN(RESAMPLE_CHUNK, count - n);
        if (!r->filter)
            read_audio(run->audio, r->zero_padded, first + n, part, out + n);
        else if (r->up == 1)
            decimate(r, run->audio, first + n, part, run->scratch, out + n);
        else
            interpolate(r, run->audio, first + n, part, run->scratch, out + n);
    }
}

static void resample_run(const kv_run *run)
{
    resample(run, run->first, run->count, run->out.at);
}

/* Kaldi makes every sample whose time lies inside the recording. KV_UNKNOWN stays that. */
static int64_t resampled_length(const kv_resampler *r, int64_t total)
{
    return total == KV_UNKNOWN ? total : (total * r->up + r->down - 1) / r->down;
}

/* As Kaldi does it: the mirror image is of the resampled audio. */
static void resample_then_mirror_run(const kv_run *run)
{
    int64_t total = resampled_length(run->params, run->audio->total);
    float block[FIR_BLOCK];
    resample_run(run);
    for (int64_t n = run->first; n < run->first + run->count; n++)
        if (n < 0 || n >= total) {
            resample(run, mirrored(n, total), 1, block);
            run->out.at[n - run->first] = block[0];
        }
}

/* Make `n` the signal of the audio through this resampler. */
static void plan_filtering(kv_node *n, int32_t rate, kv_resampler r, void (*run)(const kv_run *))
{
    size_t staged = (size_t)(RESAMPLE_CHUNK + FIR_BLOCK) * r.down / r.up + r.taps + 2;
    *(kv_resampler *)kv_params(n, sizeof r) = r;
    n->rate = rate;
    n->margin = r.half;
    n->scratch = 2 * (staged / LANES + 2);
    n->run = run;
}

/* Make `n` the signal of the audio at this rate. */
static void plan_resampling(kv_node *n, int32_t rate)
{
    plan_filtering(n, rate, kv_make_resampler(n, rate), resample_run);
}
