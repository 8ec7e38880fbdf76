/* Dense layers whose weights have 8 bits. Each row of inputs is scaled to 14 bits, which loses nothing
 * that matters, and pairs of 16-bit products then take half the time of floats. The sums are exact. */
#pragma once

#include "nn/dense.h"

#define DENSE8_FULL_SCALE 8191.f /* 2,048 products of that and a byte fit in 32 bits */

/* The floats of scratch that a row needs. */
static inline size_t dense8_row_floats(const dense_layer *d)
{
    return d->bytes ? d->inputs / 2 + 1 : 0;
}

/* Write a row as 16-bit numbers, and after them the float that they are multiples of. */
static void quantise_row(const float *in, int32_t count, float *out)
{
    vf most = splat(TINY);
    for (int32_t i = 0; i < count; i += LANES)
        most = vmax(most, vabs(load(in + i)));
    const float step = out[count / 2] = lane_max(most) / DENSE8_FULL_SCALE, scale = 1 / step;
    for (int32_t i = 0; i < count; i += LANES) {
        const vi rounded = (vi)(load(in + i) * scale + 0x1.8p23f); /* in its low bits */
        const vs narrow = __builtin_convertvector((vi)((vu)rounded << 16) >> 16, vs);
        memcpy(out + i / 2, &narrow, sizeof narrow);
    }
}

INLINE void dense8_block(const dense_layer *d, int32_t output, int panels, int rows, const float *in,
                         bool add, float *out)
{
    const int8_t *weights = dense_byte(d, output, 0);
    const ptrdiff_t next_panel = (ptrdiff_t)d->inputs * PANEL, stride = dense8_row_floats(d);
    const int vectors = panels * PANEL_VECTORS;
    vu sum[DENSE_ROWS][WIDE_PANELS * PANEL_VECTORS]; /* unsigned: damaged inputs may wrap it */
    UNROLL for (int r = 0; r < rows; r++)
        UNROLL for (int v = 0; v < vectors; v++)
            sum[r][v] = (vu){0};
    for (int32_t i = 0; i < d->inputs / 2; i++, weights += 2 * PANEL) {
        vi w[WIDE_PANELS * PANEL_VECTORS];
        UNROLL for (int v = 0; v < vectors; v++)
            w[v] = load_byte_pairs(weights + v / PANEL_VECTORS * next_panel + v % PANEL_VECTORS * 2 * LANES);
        UNROLL for (int r = 0; r < rows; r++) {
            int32_t pair;
            memcpy(&pair, in + r * stride + i, sizeof pair);
            UNROLL for (int v = 0; v < vectors; v++)
                sum[r][v] += (vu)pair_products(pair + (vi){0}, w[v]);
        }
    }
    UNROLL for (int r = 0; r < rows; r++)
        UNROLL for (int v = 0; v < vectors; v++) {
            const int32_t at = output + v * LANES;
            const vf scale = in[r * stride + stride - 1] * load(d->scales + at);
            const vf value = to_float((vi)sum[r][v]) * scale + load(d->bias + at);
            store(out + r * d->outputs + at, add ? value + load(out + r * d->outputs + at) : value);
        }
}

INLINE void dense8_panels(const dense_layer *d, int32_t output, int panels, int32_t rows,
                          const float *in, bool add, float *out)
{
    enum { MANY = DENSE_ROWS * 2 / 3, FEW = DENSE_ROWS / 3 }; /* the products need registers too */
    const ptrdiff_t stride = dense8_row_floats(d);
    for (int32_t r = 0, left; (left = rows - r) > 0;)
        if (left >= MANY)
            dense8_block(d, output, panels, MANY, in + r * stride, add, out + r * d->outputs), r += MANY;
        else if (left >= FEW)
            dense8_block(d, output, panels, FEW, in + r * stride, add, out + r * d->outputs), r += FEW;
        else
            dense8_block(d, output, panels, 1, in + r * stride, add, out + r * d->outputs), r++;
}

/* apply_dense, for a layer of either kind. */
static void apply_layer(const dense_layer *d, int32_t rows, const float *in, ptrdiff_t stride, bool add,
                        float *scratch, float *out)
{
    if (!d->bytes) {
        apply_dense(d, rows, in, stride, add, out);
        return;
    }
    for (int32_t r = 0; r < rows; r++)
        quantise_row(in + r * stride, d->inputs, scratch + r * dense8_row_floats(d));
    int32_t output = 0;
    for (; rows == 1 && output + WIDE_PANELS * PANEL <= d->outputs; output += WIDE_PANELS * PANEL)
        dense8_block(d, output, WIDE_PANELS, 1, scratch, add, out);
    for (; output + DENSE_PANELS * PANEL <= d->outputs; output += DENSE_PANELS * PANEL)
        dense8_panels(d, output, DENSE_PANELS, rows, scratch, add, out);
    if (DENSE_PANELS > 1 && output < d->outputs)
        dense8_panels(d, output, 1, rows, scratch, add, out);
}
