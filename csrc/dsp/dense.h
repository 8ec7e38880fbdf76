/* A matrix and a bias, applied to rows of values. Here a lane is an output, not a frame, so a
 * single row wastes nothing, and its sums run in one order however many rows come with it. */
#pragma once

#include "dsp/frames.h"
#include "dsp/tables.h"

enum {
    PANEL = 16,
    PANEL_VECTORS = PANEL / LANES,
    DENSE_ROWS = 12 / PANEL_VECTORS,
    DENSE_PANELS = LANES == 16 ? 2 : 1, /* with 32 registers, two panels share each input's load */
};

typedef struct {
    int32_t inputs, outputs; /* whole panels of outputs */
    float *weights, *bias;   /* [panel][input][PANEL], and [output] */
} dense_layer;

static dense_layer make_dense(const kv_node *n, int32_t inputs, int32_t outputs)
{
    return (dense_layer){inputs, outputs, kv_floats(n, (size_t)inputs * outputs),
                         kv_floats(n, outputs)};
}

INLINE float *dense_weight(const dense_layer *d, int32_t output, int32_t input)
{
    return d->weights + ((size_t)(output / PANEL) * d->inputs + input) * PANEL + output % PANEL;
}

/* The panels that start at `output`, for as many rows as the registers hold, or fewer. */
INLINE void dense_block(const dense_layer *d, int32_t output, int panels, int rows, const float *in,
                        ptrdiff_t stride, bool add, float *out)
{
    const float *weights = dense_weight(d, output, 0);
    const ptrdiff_t next_panel = (ptrdiff_t)d->inputs * PANEL;
    const int vectors = panels * PANEL_VECTORS;
    vf sum[DENSE_ROWS][DENSE_PANELS * PANEL_VECTORS];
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
    for (; output + DENSE_PANELS * PANEL <= d->outputs; output += DENSE_PANELS * PANEL)
        dense_panels(d, output, DENSE_PANELS, rows, in, stride, add, out);
    if (DENSE_PANELS > 1 && output < d->outputs)
        dense_panels(d, output, 1, rows, in, stride, add, out);
}

/* Turn a tile's `width` vectors, a multiple of LANES, into LANES rows that are `stride` apart. */
static void tile_to_rows(const vf *tile, int32_t width, float *rows, ptrdiff_t stride)
{
    for (int32_t c = 0; c < width; c += LANES) {
        vf v[LANES];
        UNROLL for (int l = 0; l < LANES; l++)
            v[l] = tile[c + l];
        transpose(v);
        UNROLL for (int l = 0; l < LANES; l++)
            store(rows + l * stride + c, v[l]);
    }
}

/* The same from the tile at frame t of some tracks, and back. */
static void tracks_to_rows(kv_view in, int32_t first, int32_t width, int32_t t, float *rows, ptrdiff_t stride)
{
    for (int32_t c = 0; c < width; c += LANES) {
        vf v[LANES];
        UNROLL for (int l = 0; l < LANES; l++)
            v[l] = get(in, first + c + l, t);
        tile_to_rows(v, LANES, rows + c, stride);
    }
}

static void rows_to_tracks(const float *rows, ptrdiff_t stride, kv_view out, int32_t first, int32_t width, int32_t t)
{
    for (int32_t c = 0; c < width; c += LANES) {
        vf v[LANES];
        UNROLL for (int l = 0; l < LANES; l++)
            v[l] = load(rows + l * stride + c);
        transpose(v);
        UNROLL for (int l = 0; l < LANES; l++)
            put(out, first + c + l, t, v[l]);
    }
}
