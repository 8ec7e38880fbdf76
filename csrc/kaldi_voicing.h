/* The C core of kaldi-voicing: voice-source features and Gaussian mixture scores.
 *
 * Make a plan, ask it for sizes, then let kv_compute fill your buffer. A plan never changes
 * after kv_plan_create, so threads may share one. There is no global state and no I/O.
 */
#ifndef KALDI_VOICING_H
#define KALDI_VOICING_H

#include <stddef.h>
#include <stdint.h>

/* cffi: begin */

typedef enum {
    KV_OK,
    KV_ERROR_MEMORY,
    KV_ERROR_ARGUMENT,
    KV_ERROR_ISA,
    KV_ERROR_GRID,
    KV_ERROR_PERIODICITY,
    KV_ERROR_PITCH,
    KV_ERROR_LPC,
    KV_ERROR_MASK,
    KV_ERROR_SPADE
} kv_status;

typedef enum { KV_ISA_BEST, KV_ISA_BASELINE, KV_ISA_AVX2, KV_ISA_AVX512 } kv_isa;

typedef enum {
    KV_PERIODICITY,
    KV_JITTER,
    KV_PITCH,
    KV_NORM_PITCH,
    KV_ALPHAS,
    KV_DISTANCE,
    KV_MASK,
    KV_VOICED,
    KV_VOICEDNESS,
    KV_FOREGROUND,
    KV_FF,
    KV_FF_MASK,
    KV_SPADE,
    KV_LPCC,
    KV_FBANK,
    KV_SNR,
    KV_RELIABILITY,
    KV_FF_RELIABILITY,
    KV_SPADE_POWERS,
    KV_POLES,
    KV_PWCC,
    KV_NUM_FEATURES
} kv_feature;

/* Windows are in milliseconds and frequencies in Hz. Each field from `snip_edges` on is the
 * option of that name in kaldi_voicing/features/options.py, which has its meaning and default. */
typedef struct {
    int32_t sample_rate;   /* of the samples passed in */
    int32_t grid_rate;     /* the rate at which frames are counted */
    int32_t frame_samples; /* frame length and shift, in samples at grid_rate */
    int32_t shift_samples;
    int32_t use_sift;
    int32_t use_gate_snr, use_spade_level_floor; /* 0 where the option is unset */

    int32_t snip_edges, analysis_frequency, delta_order, delta_window;

    double periodicity_window, periodicity_min_lag, periodicity_max_lag;

    double pitch_min_f0, pitch_max_f0, pitch_norm;
    double pitch_window, pitch_lowpass, pitch_threshold, pitch_octave_cost;
    double pitch_jump_cost, pitch_switch_cost, pitch_level_window;
    double pitch_quiet_cost, pitch_quiet_margin, pitch_floor_cost, pitch_floor_margin;
    double sift_window, sift_lowpass, sift_threshold;
    int32_t sift_order, sift_median;

    double alphas_window, alphas_preemphasis, alphas_min_freq;
    int32_t alphas_order, alphas_poles, alphas_frames;

    double lpcc_window, lpcc_preemphasis, lpcc_lifter;
    int32_t lpcc_order, lpcc_ceps;

    double mask_window, mask_preemphasis, mask_low_freq, mask_high_freq, mask_threshold;
    int32_t mask_channels, mask_peak_width, mask_peak_radius, voiced_min_channels;
    int32_t mask_bin_median_frames, mask_bin_median_bins;
    int32_t mask_channel_median_frames, mask_channel_median_channels;

    double foreground_window, foreground_threshold;
    int32_t foreground_frames, gate_foreground;
    double gate_snr, noise_percentile, reliability_snr;

    double pwcc_min_weight, pwcc_exponent, pwcc_subtraction, pwcc_root, pwcc_floor;
    int32_t pwcc_ceps;

    double spade_window, spade_preemphasis, spade_low_freq, spade_high_freq;
    double spade_min_f0, spade_max_f0, spade_floor, spade_level_floor;
    int32_t spade_bands, spade_ceps, spade_energy;
} kv_options;

/* Samples [first, first + count) of a recording, on the int16 scale. While the end of a stream
 * is not yet known, `total` may be any length that covers kv_sample_range. */
typedef struct {
    const void *samples;
    int32_t is_int16; /* else float */
    int64_t first, count, total;
} kv_audio;

typedef struct kv_plan kv_plan;

const char *kv_status_text(kv_status status);
int kv_isa_supported(kv_isa isa);

kv_status kv_plan_create(const kv_options *options, const kv_feature *features,
                         int32_t num_features, kv_isa isa, kv_plan **plan);
void kv_plan_destroy(kv_plan *plan);

int32_t kv_num_columns(const kv_plan *plan);
int64_t kv_num_frames(const kv_plan *plan, int64_t num_samples);

/* The samples [begin, end) that these frames depend on, before clipping to the recording. */
void kv_sample_range(const kv_plan *plan, int64_t first_frame, int32_t num_frames,
                     int64_t *begin, int64_t *end);
size_t kv_scratch_bytes(const kv_plan *plan, int32_t num_frames);

/* Fill out[num_frames][kv_num_columns]. The scratch memory needs no alignment. */
kv_status kv_compute(const kv_plan *plan, const kv_audio *audio, int64_t first_frame,
                     int32_t num_frames, float *out, void *scratch, size_t scratch_bytes);

/* out[t][p] = log sum of exp(bias[g] + weights[g] . inputs[t]), offsets[p] <= g < offsets[p+1].
 * Rows of `inputs` and `weights` have `dim` values. */
kv_status kv_mixture_scores(kv_isa isa, const float *inputs, int64_t num_frames, int32_t dim,
                            const float *weights, const float *bias, const int32_t *offsets,
                            int32_t num_pdfs, float *out);

/* cffi: end */

#endif
