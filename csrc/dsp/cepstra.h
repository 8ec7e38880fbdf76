/* Cepstra of band powers. */
#pragma once

#include "dsp/frames.h"

/* `rows` rows of a DCT of one tile's log powers, as tracks c.. of `out`. */
static void store_cepstra(const float *dct, int32_t rows, const vf *logs, int32_t bands, kv_view out,
                          int32_t c, int32_t t)
{
    for (int32_t i = 0; i < rows; i++) {
        vf sum = {0};
        for (int32_t b = 0; b < bands; b++)
            sum += dct[i * bands + b] * logs[b];
        put(out, c + i, t, sum);
    }
}
