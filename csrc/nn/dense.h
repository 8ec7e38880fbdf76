/* A matrix and a bias, applied to rows of values. Here a lane is an output, not a frame, so a
 * single row wastes nothing, and its sums run in one order however many rows come with it. */
#pragma once

#include "dsp/frames.h"
#include "dsp/tables.h"
#include "nn/model.h"

enum {
    PANEL_VECTORS = PANEL / LANES,
    DENSE_ROWS = 12 / PANEL_VECTORS,
    DENSE_PANELS = LANES == 16 ? 2 : 1, /* with 32 registers, two panels share each input's load */
    WIDE_PANELS = 6 / PANEL_VECTORS,    /* for two rows, as in a live stream, so that no sum waits */
};

static dense_layer make_dense(const kv_node *n, int32_t inputs, int32_t outputs)
{
    return (dense_layer){.inputs = inputs, .outputs = outputs,
                         .weights = kv_floats(n, (size_t)inputs * outputs), .bias = kv_floats(n, outputs)};
}

/* The panels that start at `output`, for as many rows as the registers hold, or fewer. */
INLINE void dense_block(const dense_layer *d, int32_t output, int panels, int rows, const float *in,
                        ptrdiff_t stride, bool add, float *out)
{
    const float *weights = dense_weight(d, output, 0);
    const ptrdiff_t next_panel = (ptrdiff_t)d->inputs * PANEL;
    const int vectors = panels * PANEL_VECTORS;
    vf sum[DENSE_ROWS][WIDE_PANELS * PANEL_VECTORS];
    UNROLL for (int r = 0; r < rows; r++)
        UNROLL for (int v = 0; v < vectors; v++)
            sum[r][v] = load(d->bias + output + v * LANES);
    for (int32_t i = 0; i < d->inputs; i++, weights += PANEL)
        UNROLL for (int r = 0; r < rows; r++)
            UNROLL for (int v = 0; v < vectors; v++)
                sum[r][v] += in[r * stride + i] *
                             load(weights + v / PANEL_VECTORS * next_panel + v % PANEL_VECTORS * LANES);
    UNROLL for (int r = 0; r < rows; r++)
        UNROLL for (int v = 0; v < vectors; v++) {
            float *to = out + r * d->outputs + output + v * LANES;
            store(to, add ? sum[r][v] + load(to) : sum[r][v]);
        }
}

INLINE void dense_panels(const dense_layer *d, int32_t output, int panels, int32_t rows,
                         const float *in, ptrdiff_t stride, bool add, float *out)
{
    enum { SOME = DENSE_ROWS * 2 / 3, FEW = DENSE_ROWS / 3 };
    for (int32_t r = 0, left; (left = rows - r) > 0;) {
        const float *from = in + r * stride;
        float *to = out + r * d->outputs;
        if (left >= DENSE_ROWS && left != 2 * SOME)
            dense_block(d, output, panels, DENSE_ROWS, from, stride, add, to), r += DENSE_ROWS;
        else if (left >= SOME)
            dense_block(d, output, panels, SOME, from, stride, add, to), r += SOME;
        else if (left >= FEW)
            dense_block(d, output, panels, FEW, from, stride, add, to), r += FEW;
        else
            dense_block(d, output, panels, 1, from, stride, add, to), r++;
    }
}

/* Set, or add to, out[rows][d->outputs]. The rows of `in` are `stride` apart. */
static void apply_dense(const dense_layer *d, int32_t rows, const float *in, ptrdiff_t stride,
                        bool add, float *out)
{
    int32_t output = 0;
    for (; rows <= 2 && output + WIDE_PANELS * PANEL <= d->outputs; output += WIDE_PANELS * PANEL)
        if (rows == 2)
            dense_block(d, output, WIDE_PANELS, 2, in, stride, add, out);
        else if (rows == 1)
            dense_block(d, output, WIDE_PANELS, 1, in, stride, add, out);
    for (; output + DENSE_PANELS * PANEL <= d->outputs; output += DENSE_PANELS * PANEL)
        dense_panels(d, output, DENSE_PANELS, rows, in, stride, add, out);
    if (DENSE_PANELS > 1 && output < d->outputs)
        dense_panels(d, output, 1, rows, in, stride, add, out);
}
