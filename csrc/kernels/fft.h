/* The power spectrum of real frames, one frame per lane. */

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

/* |S(k)|^2 of the window in x, padded to s->fft. Even and odd samples share one complex FFT. */
static void power_spectrum(const kv_spectrum_plan *s, vf *x, vf *restrict power)
{
    int32_t half = s->fft / 2;
    clear(x + s->window, half - s->window);
    butterflies(x, half, s->twiddle, 2, true);
    for (int part = 0; part < 4; part++)
        transform(x + part * half / 2, half / 4, s->twiddle, 8);
    for (int32_t k = 0; k <= half / 2; k++) {
        const vf *a = x + 2 * s->bit_reverse[k], *b = x + 2 * s->bit_reverse[half - k];
        vf even_re = a[0] + b[0], even_im = a[1] - b[1], odd[2];
        rotate(odd, a[1] + b[1], b[0] - a[0], s->twiddle + 2 * k);
        vf re = even_re + odd[0], im = even_im + odd[1];
        power[k] = 0.25f * (re * re + im * im);
        re = even_re - odd[0], im = even_im - odd[1];
        power[half - k] = 0.25f * (re * re + im * im);
    }
}
