/* The constant tables of a plan: filters, windows, twiddles, mel triangles, cosines. */
#include "dsp/tables.h"

enum { ZERO_CROSSINGS = 24, MAX_PHASES = 1024 };
static const double KAISER_BETA = 7.0; /* about 70 dB of rejection */

double kv_sinc(double x)
{
    if (fabs(x - round(x)) < 1e-9) /* exact zeros, which the decimator skips */
        return round(x) == 0;
    return sin(KV_PI * x) / (KV_PI * x);
}

static double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-12 * sum; k++) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

float *kv_hamming(const kv_node *node, int32_t length)
{
    float *window = kv_floats(node, length);
    for (int32_t n = 0; n < length; n++)
        window[n] = 0.54 - 0.46 * cos(2 * KV_PI * n / (length - 1));
    return window;
}

void kv_set_unit_gain(float *taps, int32_t count)
{
    double sum = 0;
    for (int32_t j = 0; j < count; j++)
        sum += taps[j];
    for (int32_t j = 0; j < count; j++)
        taps[j] /= sum;
}

/* The ratio of the rates, and no filter yet. */
static kv_resampler ratio_of(int32_t to, int32_t from)
{
    int32_t divisor = from;
    for (int32_t rest = to; rest;) {
        int32_t next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    return (kv_resampler){.up = to / divisor, .down = from / divisor};
}

/* Room for a filter that reaches `half` input samples each way. */
static void make_room(const kv_node *node, kv_resampler *r, int32_t half, int32_t most_phases)
{
    r->phases = KV_MIN(r->up, most_phases);
    r->half = half;
    r->taps = KV_ROUND_UP(2 * half, r->up == 1 ? r->down : KV_MAX_LANES);
    r->filter = kv_floats(node, (size_t)r->phases * r->taps);
}

/* The input samples from an output's position to one of its taps. */
static double tap_offset(const kv_resampler *r, int32_t phase, int32_t tap)
{
    return tap - r->half + 1 - (double)phase / r->phases;
}

kv_resampler kv_make_resampler(const kv_node *node, int32_t rate)
{
    kv_resampler r = ratio_of(rate, node->sample_rate);
    if (r.up == r.down)
        return r;
    double stretch = KV_MAX(1.0, (double)r.down / r.up);
    make_room(node, &r, (int32_t)ceil(ZERO_CROSSINGS * stretch), MAX_PHASES);
    for (int32_t phase = 0; phase < r.phases; phase++) {
        float *taps = r.filter + (size_t)phase * r.taps;
        for (int32_t j = 0; j < r.taps; j++) {
            double x = tap_offset(&r, phase, j) / stretch, edge = x / ZERO_CROSSINGS;
            if (fabs(edge) < 1)
                taps[j] = kv_sinc(x) * bessel_i0(KAISER_BETA * sqrt(1 - edge * edge));
        }
        kv_set_unit_gain(taps, r.taps);
    }
    return r;
}

kv_resampler kv_make_kaldi_resampler(const kv_node *node, int32_t rate, double cutoff, int32_t zeros)
{
    kv_resampler r = ratio_of(rate, node->sample_rate);
    double band = 2 * cutoff / node->sample_rate;
    kv_require(node, zeros / band <= KV_MAX_WINDOW, "the resampling filter is too long");
    make_room(node, &r, (int32_t)ceil(zeros / band), (int32_t)((1 << 21) * band / zeros));
    r.zero_padded = true;
    for (int32_t phase = 0; phase < r.phases; phase++)
        for (int32_t j = 0; j < r.taps; j++) {
            double x = tap_offset(&r, phase, j) * band;
            if (fabs(x) < zeros)
                r.filter[(size_t)phase * r.taps + j] =
                    band * kv_sinc(x) * (0.5 + 0.5 * cos(KV_PI * x / zeros));
        }
    return r;
}

kv_fft kv_make_fft(const kv_node *node, int32_t size)
{
    int32_t half = size / 2, *bit_reverse = NULL;
    float *twiddle = kv_floats(node, 2 * size);
    for (int32_t k = 0; k < size; k++) {
        twiddle[2 * k] = cos(2 * KV_PI * k / size);
        twiddle[2 * k + 1] = -sin(2 * KV_PI * k / size);
    }
    if (size >= 64 && !(size & (size - 1))) {
        bit_reverse = kv_allocate(node, (half + 1) * sizeof *bit_reverse);
        for (int32_t k = 1; k < half; k++) /* entry `half` stays 0: the spectrum wraps around */
            bit_reverse[k] = bit_reverse[k / 2] / 2 + (k % 2) * (half / 2);
    }
    return (kv_fft){size, half + 1, twiddle, bit_reverse};
}

kv_bank kv_make_bank(const kv_node *node, const double *edges, int32_t bands, int32_t fft_size,
                     double rate)
{
    int32_t bins = fft_size / 2, *ends = kv_allocate(node, 2 * bands * sizeof *ends);
    kv_bank bank = {bands, bins, ends, ends + bands, kv_floats(node, (size_t)bands * bins)};
    for (int32_t k = 0; k < bins; k++) {
        double mel = kv_mel(k * rate / fft_size);
        for (int32_t b = 0; b < bands; b++) {
            if (mel <= edges[b] || mel >= edges[b + 2])
                continue;
            double foot = edges[mel <= edges[b + 1] ? b : b + 2];
            bank.weights[(size_t)b * bins + k] = (mel - foot) / (edges[b + 1] - foot);
            if (!bank.end[b])
                bank.first[b] = k;
            bank.end[b] = k + 1;
        }
    }
    return bank;
}

float *kv_dct(const kv_node *node, int32_t rows, int32_t bands, double c0_scale)
{
    float *dct = kv_floats(node, (size_t)rows * bands);
    for (int32_t i = 0; i < rows; i++)
        for (int32_t b = 0; b < bands; b++)
            dct[i * bands + b] =
                (i ? 1 : c0_scale) * sqrt(2.0 / bands) * cos(KV_PI * i * (b + 0.5) / bands);
    return dct;
}
