/* Signals from the audio: the recording, mirrored past its ends, at another rate. */
#pragma once

#include "dsp/simd.h"
#include "dsp/tables.h"

static float sample_at(const kv_audio *a, int64_t n)
{
    int64_t period = 2 * a->total;
    n = n < 0 ? -1 - n : n;
    if (n >= period) /* a recording shorter than a window is mirrored again and again */
        n %= period;
    n = (n < a->total ? n : period - 1 - n) - a->first;
    if (n < 0 || n >= a->count)
        return 0; /* only the spare lanes of the last vector reach here */
    return a->is_int16 ? ((const int16_t *)a->samples)[n] : ((const float *)a->samples)[n];
}

static void read_mirrored(const kv_audio *a, int64_t first, int32_t count, float *out)
{
    int64_t held = KV_MIN(a->first + a->count, a->total);
    for (int32_t i = 0; i < count;) {
        int64_t n = first + i, run = KV_MIN(count - i, held - n) / LANES * LANES;
        if (n < a->first || run <= 0) {
            out[i++] = sample_at(a, n);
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
    read_mirrored(audio, first * r->down - r->half + 1, length * r->down, staging);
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
    read_mirrored(audio, start - r->half + 1, length, staging);
    for (int32_t n = 0; n < count; n += LANES) {
        vf sums[LANES];
        for (int l = 0; l < LANES; l++) {
            int32_t phase = r->phases == r->up ? rest : rest * r->phases / r->up;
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

static void resample_run(const kv_run *run)
{
    const kv_resampler *r = run->params;
    for (int32_t n = 0; n < run->count; n += RESAMPLE_CHUNK) {
        int32_t count = KV_MIN(RESAMPLE_CHUNK, run->count - n);
        if (r->up == r->down)
            read_mirrored(run->audio, run->first + n, count, run->out.at + n);
        else if (r->up == 1)
            decimate(r, run->audio, run->first + n, count, run->scratch, run->out.at + n);
        else
            interpolate(r, run->audio, run->first + n, count, run->scratch, run->out.at + n);
    }
}

/* Make `n` the signal of the audio at this rate. */
static void plan_resampling(kv_node *n, int32_t rate)
{
    kv_resampler *r = kv_params(n, sizeof *r);
    *r = kv_make_resampler(n, rate);
    size_t staged = (size_t)(RESAMPLE_CHUNK + FIR_BLOCK) * r->down / r->up + r->taps + 2;
    n->rate = rate;
    n->margin = r->half;
    n->scratch = 2 * (staged / LANES + 2);
    n->run = resample_run;
}
