/* The short-time Fourier transform of one frame of any length, and its inverse.
 *
 * A frame is read as a matrix, whose columns are transformed and then its rows (Cooley and Tukey's
 * split, once). Both steps are products with small matrices, and a lane is a column. So a lone frame
 * of a live stream wastes no lanes, and 441 samples to a hop are as good as 160. */
#pragma once

#include "nn/dense.h"

typedef struct {
    int32_t height, columns; /* a frame has height * columns samples */
    int32_t rows;            /* of a spectrum; since the frame is real, the others mirror them */
    int32_t padded;          /* columns, in whole panels */
    float *window;           /* [height][padded] */
    float *cosines, *sines;  /* [rows][rows] */
    float *twiddles;         /* as a spectrum: [rows][real, imaginary][padded] */
    float *no_bias;
    dense_layer forward, inverse;
} kv_stft;

/* The frequency of a place in the spectrum, in cycles to a frame. */
static int32_t stft_bin(const kv_stft *f, int32_t row, int32_t column)
{
    const int32_t k = row + f->height * column;
    return KV_MIN(k, f->height * f->columns - k);
}

/* Of a spectrum. The transforms need twice as many as scratch. */
static size_t stft_floats(const kv_stft *f)
{
    return 2 * (size_t)f->rows * f->padded;
}

static kv_stft cheapest_split(int32_t size)
{
    kv_stft best = {0};
    int64_t least = INT64_MAX;
    for (int32_t columns = 1; columns <= size; columns++) {
        const int64_t rows = size / columns / 2 + 1, padded = KV_ROUND_UP(columns, PANEL);
        const int64_t cost = rows * padded * (rows + 2 * padded);
        if (size % columns == 0 && cost < least) {
            best = (kv_stft){.height = size / columns, .columns = columns, .rows = rows, .padded = padded};
            least = cost;
        }
    }
    return best;
}

/* The transform along a row of complex numbers. `sign` is that of the exponent. */
static dense_layer make_row_transform(const kv_node *n, const kv_stft *f, int sign)
{
    dense_layer d = make_dense(n, 2 * f->padded, 2 * f->padded);
    for (int32_t k = 0; k < f->columns; k++)
        for (int32_t b = 0; b < f->columns; b++) {
            const double angle = sign * 2 * KV_PI * (k * b % f->columns) / f->columns;
            *dense_weight(&d, k, b) = *dense_weight(&d, f->padded + k, f->padded + b) = cos(angle);
            *dense_weight(&d, f->padded + k, b) = sin(angle);
            *dense_weight(&d, k, f->padded + b) = -sin(angle);
        }
    return d;
}

/* With a sine window, for both directions. */
static kv_stft make_stft(const kv_node *n, int32_t size)
{
    kv_stft f = cheapest_split(size);
    f.window = kv_floats(n, (size_t)f.height * f.padded);
    f.cosines = kv_floats(n, (size_t)f.rows * f.rows), f.sines = kv_floats(n, (size_t)f.rows * f.rows);
    f.twiddles = kv_floats(n, stft_floats(&f)), f.no_bias = kv_floats(n, f.padded);
    f.forward = make_row_transform(n, &f, -1), f.inverse = make_row_transform(n, &f, 1);
    for (int32_t i = 0; i < size; i++)
        f.window[i / f.columns * f.padded + i % f.columns] = sin(KV_PI * (i + 0.5) / size);
    for (int32_t k = 0; k < f.rows; k++) {
        for (int32_t a = 0; a < f.rows; a++) {
            const double angle = -2 * KV_PI * (k * a % f.height) / f.height;
            f.cosines[k * f.rows + a] = cos(angle), f.sines[k * f.rows + a] = sin(angle);
        }
        for (int32_t b = 0; b < f.columns; b++) {
            f.twiddles[2 * k * f.padded + b] = cos(2 * KV_PI * k * b / size);
            f.twiddles[(2 * k + 1) * f.padded + b] = -sin(2 * KV_PI * k * b / size);
        }
    }
    return f;
}

/* A matrix of [rows][padded] values, as the layer that the cosines or the sines are put through. */
INLINE dense_layer as_layer(const kv_stft *f, float *values)
{
    return (dense_layer){.inputs = f->rows, .outputs = f->padded, .weights = values, .bias = f->no_bias};
}

INLINE bool has_mirror_row(const kv_stft *f, int32_t row)
{
    return row > 0 && 2 * row < f->height;
}

/* The spectrum of the windowed frame at `x`. Reads up to PANEL - 1 samples past it. */
static void stft(const kv_stft *f, const float *x, float *scratch, float *spectrum)
{
    const int32_t padded = f->padded, half = f->rows * padded;
    const dense_layer even = as_layer(f, scratch), odd = as_layer(f, scratch + half);
    float *re = scratch + 2 * half, *im = re + half;
    for (int32_t b = 0; b < padded; b += LANES)
        for (int32_t a = 0, mirror = f->height; a < f->rows; a++, mirror--) {
            vf early = load(x + a * f->columns + b) * load(f->window + a * padded + b), late = {0};
            if (has_mirror_row(f, a))
                late = load(x + mirror * f->columns + b) * load(f->window + mirror * padded + b);
            store(dense_weight(&even, b, a), early + late);
            store(dense_weight(&odd, b, a), early - late);
        }
    apply_dense(&even, f->rows, f->cosines, f->rows, false, re);
    apply_dense(&odd, f->rows, f->sines, f->rows, false, im);
    for (int32_t k = 0; k < half; k += padded)
        for (int32_t b = 0; b < padded; b += LANES) {
            const vf c = load(f->twiddles + 2 * k + b), s = load(f->twiddles + 2 * k + padded + b);
            store(scratch + 2 * k + b, load(re + k + b) * c - load(im + k + b) * s);
            store(scratch + 2 * k + padded + b, load(re + k + b) * s + load(im + k + b) * c);
        }
    apply_dense(&f->forward, f->rows, scratch, 2 * padded, false, spectrum);
}

/* Add `gain` times the windowed frame that has this spectrum to `x`, and zeros to up to PANEL - 1
 * samples past it. */
static void add_inverse_stft(const kv_stft *f, const float *spectrum, float gain, float *scratch, float *x)
{
    const int32_t padded = f->padded, half = f->rows * padded;
    const dense_layer re = as_layer(f, scratch + 2 * half), im = as_layer(f, scratch + 3 * half);
    apply_dense(&f->inverse, f->rows, spectrum, 2 * padded, false, scratch);
    gain /= f->height * f->columns;
    for (int32_t b = 0; b < padded; b += LANES)
        for (int32_t k = 0; k < f->rows; k++) {
            const int32_t at = 2 * k * padded + b;
            const float scale = has_mirror_row(f, k) ? 2 * gain : gain;
            const vf c = scale * load(f->twiddles + at), s = scale * load(f->twiddles + at + padded);
            store(dense_weight(&re, b, k), load(scratch + at) * c + load(scratch + at + padded) * s);
            store(dense_weight(&im, b, k), load(scratch + at + padded) * c - load(scratch + at) * s);
        }
    apply_dense(&re, f->rows, f->cosines, f->rows, false, scratch);
    apply_dense(&im, f->rows, f->sines, f->rows, false, scratch + half);
    for (int32_t a = 0; a < f->height; a++) {
        const bool early = a < f->rows;
        const float *even = scratch + (early ? a : f->height - a) * padded, sign = early ? 1 : -1;
        for (int32_t b = 0; b < padded; b += LANES) {
            float *to = x + a * f->columns + b;
            const vf value = load(even + b) + sign * load(even + half + b);
            store(to, load(to) + value * load(f->window + a * padded + b));
        }
    }
}
