/* The public C interface with no Python: known answers, exact buffers and return codes, on each
 * instruction set. tests/c/run.sh builds it with the sanitizers, and for ARM. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "kaldi_voicing.h"

static int passed, failed;
#define CHECK(condition) \
    ((condition) ? passed++ : (failed++, printf("line %d: %s\n", __LINE__, #condition)))

static kv_options options_at(int32_t rate)
{
    return (kv_options){
        .sample_rate = rate, .grid_rate = rate, .frame_samples = rate / 40,
        .shift_samples = rate / 100, .analysis_frequency = 8000, .delta_order = 2, .delta_window = 2,
        .periodicity_window = 30, .periodicity_min_lag = 2.5, .periodicity_max_lag = 15,
        .pitch_min_f0 = 60, .pitch_max_f0 = 400, .pitch_norm = 400, .pitch_window = 15,
        .pitch_lowpass = 1000, .pitch_threshold = 0.5, .pitch_octave_cost = 0.05,
        .pitch_level_window = 500, .sift_window = 40, .sift_lowpass = 800, .sift_threshold = 0.4,
        .sift_order = 4, .sift_median = 5,
        .alphas_window = 25, .alphas_order = 12, .alphas_poles = 4, .alphas_frames = 5,
        .lpcc_window = 30, .lpcc_order = 12, .lpcc_ceps = 12,
        .mask_window = 32, .mask_low_freq = 20, .mask_threshold = 0.21, .mask_channels = 20,
        .mask_peak_width = 3, .mask_peak_radius = 3, .voiced_min_channels = 3,
        .mask_bin_median_frames = 5, .mask_bin_median_bins = 9, .mask_channel_median_frames = 3,
        .mask_channel_median_channels = 3, .foreground_window = 500, .foreground_frames = 5,
        .noise_percentile = 20, .pwcc_exponent = 2, .pwcc_floor = 40, .pwcc_ceps = 13,
        .pwcc_min_weight = 0.3, .pwcc_subtraction = 1.5, .pwcc_root = 0.15,
        .spade_window = 30, .spade_low_freq = 100, .spade_high_freq = 3600, .spade_min_f0 = 80,
        .spade_max_f0 = 200, .spade_floor = 0.01, .spade_bands = 24, .spade_ceps = 12,
        .use_spade_level_floor = 1, .spade_level_floor = 20};
}

/* Every feature of a 160 Hz buzz, in buffers that are no larger than the core asked for. */
static void test_features(kv_isa isa, int32_t rate, int32_t length, int32_t use_sift)
{
    kv_options options = options_at(rate);
    kv_feature features[KV_NUM_FEATURES];
    kv_plan *plan;
    options.use_sift = use_sift;
    for (int f = 0; f < KV_NUM_FEATURES; f++)
        features[f] = f;
    CHECK(kv_plan_create(&options, features, KV_NUM_FEATURES, isa, &plan) == KV_OK);
    if (!plan)
        return;
    int16_t *samples = calloc(length, sizeof *samples);
    for (int32_t n = 0; n < length; n++)
        for (int k = 1; k <= 20; k++)
            samples[n] += 1000 * sin(2 * acos(-1) * 160 * k * n / rate + k * k);
    int32_t frames = kv_num_frames(plan, length), columns = kv_num_columns(plan), finite = 0;
    size_t bytes = kv_scratch_bytes(plan, frames);
    float *out = malloc(sizeof *out * frames * columns);
    char *scratch = malloc(bytes + 1);
    kv_audio audio = {samples, 1, 0, length, length}, part = {samples, 1, 0, length / 2, length};
    CHECK(kv_compute(plan, &audio, 0, frames, out, scratch + 1, bytes) == KV_OK);
    for (int32_t i = 0; i < frames * columns; i++)
        finite += isfinite(out[i]);
    CHECK(finite == frames * columns);
    if (frames > 20) {
        const float *row = out + frames / 2 * columns;
        CHECK(row[0] > 0.95f && row[1] == 0 && fabsf(row[2] - 160) < 1); /* periodicity, jitter, F0 */
        CHECK(row[52] == 1);                                             /* voiced */
        CHECK(kv_compute(plan, &part, 0, frames, out, scratch, bytes) == KV_ERROR_ARGUMENT);
    }
    CHECK(kv_compute(plan, &audio, 1, frames, out, scratch, bytes) == KV_ERROR_ARGUMENT);
    CHECK(kv_compute(plan, &audio, 0, frames, out, scratch, bytes - 1) == KV_ERROR_ARGUMENT);
    free(scratch), free(out), free(samples), kv_plan_destroy(plan);
}

static void test_refusals(void)
{
    kv_options options = options_at(8000);
    kv_feature feature = KV_JITTER, unknown = KV_NUM_FEATURES;
    kv_plan *plan;
    CHECK(kv_plan_create(&options, &unknown, 1, KV_ISA_BEST, &plan) == KV_ERROR_ARGUMENT);
    CHECK(kv_plan_create(&options, &feature, 1, (kv_isa)99, &plan) == KV_ERROR_ISA);
    options.periodicity_window = NAN;
    CHECK(kv_plan_create(&options, &feature, 1, KV_ISA_BEST, &plan) == KV_ERROR_PERIODICITY);
    options.shift_samples = 0;
    CHECK(kv_plan_create(&options, &feature, 1, KV_ISA_BEST, &plan) == KV_ERROR_GRID && !plan);
}

static void test_mixtures(kv_isa isa)
{
    enum { FRAMES = 53, DIM = 7, GAUSSIANS = 83, PDFS = 4 };
    float inputs[FRAMES][DIM], weights[GAUSSIANS][DIM], bias[GAUSSIANS], out[FRAMES][PDFS];
    int32_t offsets[PDFS + 1] = {0, 1, 70, 73, GAUSSIANS};
    int wrong = 0;
    for (int g = 0; g < GAUSSIANS; g++)
        for (int d = 0; d < DIM; d++)
            weights[g][d] = sin(g * g + d), inputs[g % FRAMES][d] = 5 * cos(g + d * d), bias[g] = -g;
    CHECK(kv_mixture_scores(isa, *inputs, FRAMES, DIM, *weights, bias, offsets, PDFS, *out) == KV_OK);
    for (int t = 0; t < FRAMES; t++)
        for (int p = 0; p < PDFS; p++) {
            double sum = 0;
            for (int g = offsets[p]; g < offsets[p + 1]; g++) {
                double score = bias[g];
                for (int d = 0; d < DIM; d++)
                    score += weights[g][d] * inputs[t][d];
                sum += exp(score);
            }
            wrong += !(fabs(out[t][p] - log(sum)) < 1e-4);
        }
    CHECK(wrong == 0);
    offsets[1] = 0;
    CHECK(kv_mixture_scores(isa, *inputs, 1, DIM, *weights, bias, offsets, PDFS, *out) != KV_OK);
}

int main(void)
{
    const int32_t rates[] = {8000, 16000, 22050, 48000};
    for (kv_isa isa = KV_ISA_BASELINE; isa <= KV_ISA_AVX512; isa++) {
        if (!kv_isa_supported(isa))
            continue;
        for (int r = 0; r < 4; r++)
            for (int32_t use_sift = 0; use_sift < 2; use_sift++) {
                test_features(isa, rates[r], rates[r] / 3, use_sift);
                test_features(isa, rates[r], rates[r] / 150, use_sift);
            }
        test_mixtures(isa);
    }
    test_refusals();
    printf("%d passed, %d failed\n", passed, failed);
    return failed != 0;
}
