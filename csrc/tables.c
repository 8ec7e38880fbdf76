/* The constant tables of a plan: filters, windows, twiddles, mel triangles, cosines. */
#include "core.h"

enum { ZERO_CROSSINGS = 24, MAX_PHASES = 1024 };
static const double KAISER_BETA = 7.0; /* about 70 dB of rejection */

static void *table(kv_plan *p, size_t count)
{
    size_t bytes = KV_ROUND_UP(count * sizeof(float), KV_ALIGN);
    void *memory = aligned_alloc(KV_ALIGN, bytes);
    p->tables[p->num_tables++] = memory;
    return memory ? memset(memory, 0, bytes) : NULL;
}

static double sinc(double x)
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

static double hamming_at(int32_t n, int32_t length)
{
    return 0.54 - 0.46 * cos(2 * KV_PI * n / (length - 1));
}

static bool make_hamming(kv_plan *p, float **window, int32_t length)
{
    if (!(*window = table(p, length)))
        return false;
    for (int32_t n = 0; n < length; n++)
        (*window)[n] = hamming_at(n, length);
    return true;
}

static void set_unit_gain(float *taps, int32_t count)
{
    double sum = 0;
    for (int32_t j = 0; j < count; j++)
        sum += taps[j];
    for (int32_t j = 0; j < count; j++)
        taps[j] /= sum;
}

/* A Kaiser-windowed sinc that cuts off at the lower of the two Nyquist frequencies. */
static bool make_resampler(kv_plan *p)
{
    kv_resampler *r = &p->resampler;
    int32_t divisor = p->opt.sample_rate;
    for (int32_t rest = p->opt.analysis_frequency; rest;) {
        int32_t next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    r->up = p->opt.analysis_frequency / divisor;
    r->down = p->opt.sample_rate / divisor;
    if (r->up == r->down)
        return true;
    double stretch = KV_MAX(1.0, (double)r->down / r->up);
    r->phases = KV_MIN(r->up, MAX_PHASES);
    r->half = (int32_t)ceil(ZERO_CROSSINGS * stretch);
    r->taps = r->up == 1 ? 2 * r->half : KV_ROUND_UP(2 * r->half, KV_MAX_LANES);
    if (!(r->filter = table(p, (size_t)r->phases * r->taps)))
        return false;
    for (int32_t phase = 0; phase < r->phases; phase++) {
        float *taps = r->filter + (size_t)phase * r->taps;
        for (int32_t j = 0; j < r->taps; j++) {
            double x = (j - r->half + 1 - (double)phase / r->phases) / stretch;
            double edge = x / ZERO_CROSSINGS;
            if (fabs(edge) < 1)
                taps[j] = sinc(x) * bessel_i0(KAISER_BETA * sqrt(1 - edge * edge));
        }
        set_unit_gain(taps, r->taps);
    }
    return true;
}

static bool make_pitch(kv_plan *p)
{
    const kv_options *o = &p->opt;
    double band = 2 * (o->use_sift ? o->sift_lowpass : o->pitch_lowpass) / o->analysis_frequency;
    if (!make_hamming(p, &p->lowpass, p->lowpass_taps))
        return false;
    for (int32_t j = 0; j < p->lowpass_taps; j++)
        p->lowpass[j] *= sinc(band * (j - p->lowpass_taps / 2));
    set_unit_gain(p->lowpass, p->lowpass_taps);
    return make_hamming(p, &p->sift_hamming, p->pitch.window);
}

/* The root finder starts on a circle, turned so that no two points are conjugates: a symmetric
 * start could never reach a pair of real roots. */
static bool make_alphas(kv_plan *p)
{
    int32_t order = p->opt.alphas_order;
    if (!(p->root_start = table(p, 2 * order)))
        return false;
    for (int32_t i = 0; i < order; i++) {
        p->root_start[2 * i] = 0.88 * cos(2 * KV_PI * (i + 0.35) / order);
        p->root_start[2 * i + 1] = 0.88 * sin(2 * KV_PI * (i + 0.35) / order);
    }
    return make_hamming(p, &p->alphas_hamming, p->alphas_window);
}

static double mel(double hz)
{
    return 1127 * log(1 + hz / 700);
}

static void fill_mel(const kv_options *o, kv_spectrum_plan *s)
{
    double low = mel(o->mask_low_freq);
    double step = (mel(o->mask_high_freq) - low) / (o->mask_channels + 1);
    for (int32_t k = 0; k < s->bins - 1; k++) {
        double position = (mel((double)k * o->analysis_frequency / s->fft) - low) / step;
        for (int32_t b = 0; b < o->mask_channels; b++) {
            double weight = 1 - fabs(position - (b + 1));
            if (weight <= 0)
                continue;
            s->mel[b * s->bins + k] = weight;
            if (!s->mel_end[b])
                s->mel_first[b] = k;
            s->mel_end[b] = k + 1;
        }
    }
}

static bool make_spectrum(kv_plan *p)
{
    kv_spectrum_plan *s = &p->spectrum;
    int32_t channels = p->opt.mask_channels, half = s->fft / 2;
    if (!make_hamming(p, &s->hamming, s->window) || !(s->twiddle = table(p, 2 * s->fft)) ||
        !(s->lobe = table(p, KV_MAX_REACH + 1)) || !(s->bit_reverse = table(p, half + 1)) ||
        !(s->mel_first = table(p, channels)) || !(s->mel_end = table(p, channels)) ||
        !(s->mel = table(p, (size_t)channels * s->bins)))
        return false;
    for (int32_t k = 0; k < s->fft; k++) {
        s->twiddle[2 * k] = cos(2 * KV_PI * k / s->fft);
        s->twiddle[2 * k + 1] = -sin(2 * KV_PI * k / s->fft);
    }
    for (int32_t k = 1; k < half; k++) /* entry `half` stays 0: the spectrum wraps around */
        s->bit_reverse[k] = s->bit_reverse[k / 2] / 2 + (k % 2) * (half / 2);
    double centre = 0;
    for (int32_t m = 0; m <= p->opt.mask_peak_width; m++) {
        double sum = 0;
        for (int32_t n = 0; n < s->window; n++)
            sum += s->hamming[n] * cos(2 * KV_PI * m * (n - (s->window - 1) / 2.0) / s->fft);
        centre = m ? centre : sum;
        s->lobe[m] = fabs(sum) / centre;
    }
    fill_mel(&p->opt, s);
    return true;
}

/* Rows of the DCT-II, scaled by sqrt(2 / bands), and C0 by `c0_scale` besides. */
static bool make_dct(kv_plan *p, float **dct, int32_t rows, int32_t bands, double c0_scale)
{
    if (!(*dct = table(p, (size_t)rows * bands)))
        return false;
    for (int32_t i = 0; i < rows; i++)
        for (int32_t b = 0; b < bands; b++)
            (*dct)[i * bands + b] =
                (i ? 1 : c0_scale) * sqrt(2.0 / bands) * cos(KV_PI * i * (b + 0.5) / bands);
    return true;
}

/* Fourth-order gammatones, evenly spaced on Glasberg and Moore's ERB-rate scale. */
static bool make_spade(kv_plan *p)
{
    const kv_options *o = &p->opt;
    kv_spade_plan *s = &p->spade;
    int32_t bands = o->spade_bands;
    if (!(s->gammatone = table(p, 3 * KV_MAX_BANDS)))
        return false;
    double low = log(1 + 0.00437 * o->spade_low_freq), high = log(1 + 0.00437 * o->spade_high_freq);
    for (int32_t b = 0; b < bands; b++) {
        double erb = exp(low + (high - low) * b / (bands - 1)); /* in units of 24.7 Hz */
        double angle = 2 * KV_PI * (erb - 1) / 0.00437 / o->analysis_frequency;
        double radius = exp(-2 * KV_PI * 1.019 * 24.7 * erb / o->analysis_frequency);
        s->gammatone[b] = radius * cos(angle);
        s->gammatone[KV_MAX_BANDS + b] = radius * sin(angle);
        s->gammatone[2 * KV_MAX_BANDS + b] = 2 * pow(1 - radius, 4);
    }
    return make_dct(p, &s->dct, o->spade_ceps + 1, bands, 1);
}

static void fill_deltas(kv_plan *p)
{
    int32_t window = p->opt.delta_window;
    float norm = window * (window + 1) * (2 * window + 1) / 3.0f;
    p->delta[0][KV_PAD] = 1;
    for (int32_t order = 1; order <= p->opt.delta_order; order++)
        for (int32_t k = -(order - 1) * window; k <= (order - 1) * window; k++)
            for (int32_t j = -window; j <= window; j++)
                p->delta[order][KV_PAD + k + j] += j * p->delta[order - 1][KV_PAD + k] / norm;
}

bool kv_make_tables(kv_plan *p)
{
    fill_deltas(p);
    return make_resampler(p) && (!kv_needs(p, KV_PITCH) || make_pitch(p)) &&
           (!kv_needs(p, KV_ALPHAS) || make_alphas(p)) &&
           (!kv_needs(p, KV_LPCC) || make_hamming(p, &p->lpcc_hamming, p->lpcc_window)) &&
           (!kv_needs(p, KV_FBANK) || make_spectrum(p)) &&
           (!kv_needs(p, KV_PWCC) ||
            make_dct(p, &p->pwcc_dct, p->opt.pwcc_ceps, p->opt.mask_channels, sqrt(0.5))) &&
           (!kv_needs(p, KV_SPADE_POWERS) || make_spade(p));
}
