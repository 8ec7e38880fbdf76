/* Between the places of a frame's spectrum, which stages/speech_mask/stft.h has in an order of its own, and the
 * lowest bins in theirs. */
#pragma once

#include "stages/speech_mask/stft.h"
#include "stages/speech_mask/bins.h"

typedef struct {
    int32_t at, bin; /* `at` is the real part's index in a spectrum */
    float sign;      /* of the imaginary part: -1 for a negative frequency */
} low_place;

typedef struct {
    int32_t padded, num_read, num_filtered; /* the filtered ones come first */
    low_place places[2 * BINS_READ];
} low_spectrum;

static void read_low_bins(const low_spectrum *low, const float *spectrum, bin_values *values)
{
    for (const low_place *p = low->places; p < low->places + low->num_read; p++)
        values->re[p->bin] = spectrum[p->at], values->im[p->bin] = p->sign * spectrum[p->at + low->padded];
}

static void write_low_bins(const low_spectrum *low, const bin_values *values, float *spectrum)
{
    for (const low_place *p = low->places; p < low->places + low->num_filtered; p++)
        spectrum[p->at] = values->re[p->bin], spectrum[p->at + low->padded] = p->sign * values->im[p->bin];
}

static void add_low_places(low_spectrum *low, const kv_stft *f, int32_t first, int32_t end)
{
    for (int32_t row = 0; row < f->rows; row++)
        for (int32_t c = 0; c < f->columns; c++) {
            const int32_t bin = stft_bin(f, row, c);
            if (bin >= first && bin < end)
                low->places[low->num_read++] =
                    (low_place){2 * row * f->padded + c, bin, bin == row + f->height * c ? 1 : -1};
        }
}

static void plan_low_spectrum(low_spectrum *low, const kv_stft *f)
{
    low->padded = f->padded;
    add_low_places(low, f, 0, BIN_COUNT);
    low->num_filtered = low->num_read;
    add_low_places(low, f, BIN_COUNT, BINS_READ);
}
