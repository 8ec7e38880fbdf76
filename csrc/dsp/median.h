/* Median filters over time and frequency. Past an edge, the nearest value repeats. */
#pragma once

#include "dsp/simd.h"

#include "dsp/median_networks.h"

enum { KV_MAX_MEDIAN = 9, KV_MAX_MEDIAN_ROWS = 21 }; /* frames; rows */

/* The median of `frames` x `size` values around `row`, for any odd sizes. Row r of the image
 * starts at image + r * stride, and time runs along it. */
static vf median_at(const float *image, int32_t stride, int32_t rows, int32_t row, int32_t frames,
                    int32_t size)
{
    vf lowest[KV_MAX_MEDIAN * KV_MAX_MEDIAN_ROWS / 2 + 1];
    int32_t kept = frames * size / 2 + 1;
    for (int32_t i = 0; i < kept; i++)
        lowest[i] = splat(FLT_MAX);
    for (int32_t r = row - size / 2; r <= row + size / 2; r++)
        for (int32_t dt = -(frames / 2); dt <= frames / 2; dt++) {
            vf value = load(image + KV_MIN(KV_MAX(r, 0), rows - 1) * stride + dt);
            for (int32_t i = 0; i < kept; i++) {
                vf low = vmin(value, lowest[i]);
                value = vmax(value, lowest[i]);
                lowest[i] = low;
            }
        }
    return lowest[kept - 1];
}

INLINE void sort_row(const float *image, int32_t stride, int32_t rows, int32_t row, vf *sorted)
{
    const float *centre = image + KV_MIN(KV_MAX(row, 0), rows - 1) * stride;
    vf values[5];
    UNROLL for (int dt = 0; dt < 5; dt++)
        values[dt] = load(centre + dt - 2);
    sort_5(values, sorted);
}

/* The median of a sorted six and a sorted five. */
INLINE vf median_6_5(const vf *six, const vf *five)
{
    vf median = six[5];
    UNROLL for (int i = 0; i < 5; i++)
        median = vmin(median, vmax(six[i], five[4 - i]));
    return median;
}

/* The paper's 5 x 9 filter. Four neighbouring outputs span 12 rows and share the middle six;
 * rows are sorted, and pairs of rows merged, only once. Writes up to 3 outputs past `rows`. */
static void median_5x9(const float *image, int32_t stride, int32_t rows, vf *restrict out)
{
    vf row[16][5], pair[8][10]; /* rings; row i is image row i - 5, pair i is rows 2i and 2i + 1 */
    for (int32_t k = 0, done = 0; k < rows; k += 4) {
        for (; done < k + 14; done += 2) {
            sort_row(image, stride, rows, done - 5, row[done & 15]);
            sort_row(image, stride, rows, done - 4, row[(done + 1) & 15]);
            merge_5_5(row[done & 15], row[(done + 1) & 15], pair[done / 2 & 7]);
        }
        vf shared[16], six[6];
        middle_16(pair[(k / 2 + 2) & 7], pair[(k / 2 + 3) & 7], pair[(k / 2 + 4) & 7], shared);
        UNROLL for (int side = 0; side < 2; side++) {
            middle_6(shared, pair[(k / 2 + 1 + 4 * side) & 7], six);
            out[k + 2 * side] = median_6_5(six, row[(k + 1 + 2 * side) & 15]);
            out[k + 2 * side + 1] = median_6_5(six, row[(k + 10 + 2 * side) & 15]);
        }
    }
}

static void median_filter(const float *image, int32_t stride, int32_t rows, int32_t frames,
                          int32_t size, vf *restrict out)
{
    if (frames == 5 && size == 9)
        median_5x9(image, stride, rows, out);
    else
        for (int32_t row = 0; row < rows; row++)
            out[row] = median_at(image, stride, rows, row, frames, size);
}
