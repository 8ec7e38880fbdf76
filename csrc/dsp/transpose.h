/* Between tiles, which have a frame in each lane, and rows, which have a frame each. */
#pragma once

#include "dsp/frames.h"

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

/* The reverse of tile_to_rows. */
static void rows_to_tile(const float *rows, ptrdiff_t stride, int32_t width, vf *tile)
{
    for (int32_t c = 0; c < width; c += LANES) {
        UNROLL for (int l = 0; l < LANES; l++)
            tile[c + l] = load(rows + l * stride + c);
        transpose(tile + c);
    }
}
