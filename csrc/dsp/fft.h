/* The spectrum of real frames, one frame per lane. */
#pragma once

#include "dsp/frames.h"
#include "dsp/tables.h"

INLINE void rotate(vf *z, vf re, vf im, const float *twiddle)
{
    z[0] = re * twiddle[0] - im * twiddle[1];
    z[1] = re * twiddle[1] + im * twiddle[0];
}

/* Two radix-2 stages at once on `size` points, whose second half may be known to be zero. */
INLINE void butterflies(vf *z, int32_t size, const float *twiddle, int32_t step, bool padded)
{
    int32_t quarter = size / 2; /* in vectors: a point is two */
    for (int32_t j = 0; j < size / 4; j++) {
        vf *a = z + 2 * j, *b = a + quarter, *c = b + quarter, *d = c + quarter;
        vf s_re = a[0], s_im = a[1], t_re = a[0], t_im = a[1];
        vf u_re = b[0], u_im = b[1], v_re = b[0], v_im = b[1];
        if (!padded) {
            s_re += c[0], s_im += c[1], t_re -= c[0], t_im -= c[1];
            u_re += d[0], u_im += d[1], v_re -= d[0], v_im -= d[1];
        }
        a[0] = s_re + u_re, a[1] = s_im + u_im;
        if (size == 4) {
            b[0] = s_re - u_re, b[1] = s_im - u_im;
            c[0] = t_re + v_im, c[1] = t_im - v_re;
            d[0] = t_re - v_im, d[1] = t_im + v_re;
        } else {
            rotate(b, s_re - u_re, s_im - u_im, twiddle + 4 * j * step);
            rotate(c, t_re + v_im, t_im - v_re, twiddle + 2 * j * step);
            rotate(d, t_re - v_im, t_im + v_re, twiddle + 6 * j * step);
        }
    }
}

/* Decimation in frequency, depth first for the cache. Leaves bit-reversed order. */
static void transform(vf *z, int32_t size, const float *twiddle, int32_t step)
{
    if (size == 2) {
        vf re = z[0] - z[2], im = z[1] - z[3];
        z[0] += z[2], z[1] += z[3], z[2] = re, z[3] = im;
    } else if (size == 16) {
        butterflies(z, 16, twiddle, step, false);
        UNROLL for (int part = 0; part < 4; part++)
            butterflies(z + 8 * part, 4, twiddle, step, false);
    } else {
        butterflies(z, size, twiddle, step, false);
        for (int part = 0; part < 4; part++)
            transform(z + part * size / 2, size / 4, twiddle, 4 * step);
    }
}

/* The transform as it is defined, for the sizes that have no fast one here: bins k to k + 3. */
enum { SLOW_BINS = 4 };
static void slow_bins(const kv_fft *f, const vf *x, int32_t length, int32_t k, vf *re, vf *im)
{
    vf real[SLOW_BINS] = {{0}}, imaginary[SLOW_BINS] = {{0}};
    int32_t turn[SLOW_BINS] = {0};
    for (int32_t n = 0; n < length; n++)
        UNROLL for (int i = 0; i < SLOW_BINS; i++) {
            real[i] += x[n] * f->twiddle[2 * turn[i]];
            imaginary[i] += x[n] * f->twiddle[2 * turn[i] + 1];
            turn[i] += KV_MIN(k + i, f->bins - 1);
            turn[i] -= turn[i] >= f->size ? f->size : 0;
        }
    memcpy(re, real, sizeof real), memcpy(im, imaginary, sizeof imaginary);
}

/* Write a bin, from `gain` times its value: its power, or else its real and imaginary parts. */
INLINE void store_bin(float *to, ptrdiff_t stride, int32_t k, vf re, vf im, float gain, bool as_power)
{
    if (as_power)
        store(to + k * stride, (re * re + im * im) * (1 / (gain * gain)));
    else
        store(to + 2 * k * stride, re * (1 / gain)), store(to + (2 * k + 1) * stride, im * (1 / gain));
}

/* Even and odd samples share one complex FFT. */
INLINE void real_transform(const kv_fft *f, vf *x, int32_t length, float *to, ptrdiff_t stride, bool as_power)
{
    int32_t half = f->size / 2;
    if (!f->bit_reverse) {
        for (int32_t k = 0; k < f->bins; k += SLOW_BINS) {
            vf re[SLOW_BINS], im[SLOW_BINS];
            slow_bins(f, x, length, k, re, im);
            for (int32_t i = 0; i < KV_MIN(SLOW_BINS, f->bins - k); i++)
                store_bin(to, stride, k + i, re[i], im[i], 1, as_power);
        }
        return;
    }
    clear(x + length, (length <= half ? half : f->size) - length);
    if (length <= half)
        butterflies(x, half, f->twiddle, 2, true);
    else
        butterflies(x, half, f->twiddle, 2, false);
    for (int part = 0; part < 4; part++)
        transform(x + part * half / 2, half / 4, f->twiddle, 8);
    const int32_t *bit_reverse = f->bit_reverse;
    const float *twiddle = f->twiddle;
    for (int32_t k = 0; k <= half / 2; k++) {
        const vf *a = x + 2 * bit_reverse[k], *b = x + 2 * bit_reverse[half - k];
        vf even_re = a[0] + b[0], even_im = a[1] - b[1], odd[2];
        rotate(odd, a[1] + b[1], b[0] - a[0], twiddle + 2 * k);
        store_bin(to, stride, k, even_re + odd[0], even_im + odd[1], 2, as_power);
        store_bin(to, stride, half - k, even_re - odd[0], odd[1] - even_im, 2, as_power);
    }
}

/* |S(k)|^2, at power[k * stride], of the `length` samples in x, which has room for f->size and is spoilt. */
static void power_spectrum(const kv_fft *f, vf *x, int32_t length, float *power, ptrdiff_t stride)
{
    real_transform(f, x, length, power, stride, true);
}

/* The same, but the real part of S(k) goes to parts[2 k], and the imaginary part after it. */
static void complex_spectrum(const kv_fft *f, vf *x, int32_t length, vf *parts)
{
    real_transform(f, x, length, (float *)parts, LANES, false);
}

/* Band b's weighted sum of power[k * stride]; given a value for each bin, of their product. */
INLINE vf band_sum(const kv_bank *bank, int32_t b, const float *power, ptrdiff_t stride,
                   const vf *value)
{
    const float *weight = bank->weights + (size_t)b * bank->bins;
    vf sum = {0};
    for (int32_t k = bank->first[b]; k < bank->end[b]; k++)
        sum += weight[k] * (value ? load(power + k * stride) * value[k] : load(power + k * stride));
    return sum;
}
