/* Constant tables and scalar helpers, which are the same for every instruction set. */
#pragma once

#include "base/stage.h"

static inline float *kv_floats(const kv_node *node, size_t count)
{
    return kv_allocate(node, count * sizeof(float));
}

static inline double kv_mel(double hertz)
{
    return 1127 * log(1 + hertz / 700);
}

static inline double kv_hertz(double mel)
{
    return 700 * (exp(mel / 1127) - 1);
}

/* Hermansky's curve of the ear's sensitivity, for PLP. */
static inline double log_equal_loudness(double hertz)
{
    const double square = hertz * hertz;
    return 2 * log(square / (square + 400 * 400)) + log((square + 1200 * 1200) / (square + 3100 * 3100));
}

double kv_sinc(double x);
void kv_set_unit_gain(float *taps, int32_t count);
float *kv_hamming(const kv_node *node, int32_t length);

/* [rows][bands] of the DCT-II, scaled by sqrt(2 / bands), and C0 by `c0_scale` besides. */
float *kv_dct(const kv_node *node, int32_t rows, int32_t bands, double c0_scale);

typedef struct {
    int32_t size, bins;
    const float *twiddle;
    const int32_t *bit_reverse; /* NULL unless the size is a power of two from 64 up */
} kv_fft;

kv_fft kv_make_fft(const kv_node *node, int32_t size);

typedef struct {
    int32_t up, down; /* output rate / input rate, in lowest terms */
    int32_t phases, half, taps;
    bool zero_padded; /* else the audio is mirrored past its ends */
    float *filter; /* [phases][taps]; tap j weighs input floor(position) - half + 1 + j */
} kv_resampler;

/* From the audio's rate to `rate`: a Kaiser-windowed sinc, cut off at the lower Nyquist frequency. */
kv_resampler kv_make_resampler(const kv_node *node, int32_t rate);

/* The same by Kaldi's filter: a Hann-windowed sinc with `zeros` crossings a side, on padded audio. */
kv_resampler kv_make_kaldi_resampler(const kv_node *node, int32_t rate, double cutoff, int32_t zeros);

/* Triangles over a spectrum. Band b weighs the bins from first[b] up to end[b]. */
typedef struct {
    int32_t bands, bins;
    int32_t *first, *end;
    float *weights; /* [bands][bins] */
} kv_bank;

/* Band b rises from edges[b] to edges[b + 1] and falls to edges[b + 2], in mel. As in Kaldi, the
 * bin at the Nyquist frequency is left out. */
kv_bank kv_make_bank(const kv_node *node, const double *edges, int32_t bands, int32_t fft_size,
                     double rate);

/* The value of rank floor(percent / 100 * (count - 1)). Reorders `values`. */
float kv_percentile(float *values, int32_t count, double percent);
