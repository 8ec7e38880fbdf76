/* What the files of the core share: the plan, the work space and the table of kernels. */
#ifndef KV_CORE_H
#define KV_CORE_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "kaldi_voicing.h"

#define KV_PI 3.14159265358979323846
#define KV_DB_PER_NEPER 4.342944819f /* 10 log10(x) / ln(x) */
#define KV_MIN(a, b) ((a) < (b) ? (a) : (b))
#define KV_MAX(a, b) ((a) > (b) ? (a) : (b))
#define KV_ROUND_UP(n, step) (((n) + (step) - 1) / (step) * (step))
#define KV_BIT(feature) (UINT32_C(1) << (feature))

enum {
    KV_MAX_LANES = 16,
    KV_ALIGN = 64,
    KV_PAD = 32,          /* frames of room at each end of a track */
    KV_LAG_BLOCK = 8,     /* lags correlated in one pass */
    KV_MAX_ORDER = 32,    /* of linear prediction */
    KV_MAX_POLES = 8,     /* with a slope */
    KV_MAX_MEDIAN = 9,    /* frames; half of it must fit in the narrowest vector */
    KV_MAX_MEDIAN_ROWS = 21,
    KV_MAX_REACH = 16,    /* bins that a kernel may look past the spectrum's ends */
    KV_MAX_EXTREMES = 16, /* frames averaged by the foreground detector */
    KV_MAX_BANDS = 128,
    KV_CANDIDATES = 5,    /* pitch candidates per frame */
    KV_RESAMPLE_CHUNK = 1024
};

typedef struct {
    int32_t window, min_lag, max_lag; /* in analysis samples */
} kv_lags;

typedef struct {
    int32_t up, down; /* output rate / input rate, in lowest terms */
    int32_t phases, half, taps;
    float *filter; /* [phases][taps]; tap j weighs input floor(position) - half + 1 + j */
} kv_resampler;

typedef struct {
    int32_t window, fft, bins;
    float *hamming, *twiddle, *lobe; /* lobe[m] = |W(m)| / |W(0)| */
    int32_t *bit_reverse;
    int32_t *mel_first, *mel_end;
    float *mel; /* [channels][bins] */
} kv_spectrum_plan;

typedef struct {
    kv_lags lags;
    int32_t open;      /* frames that can overlap one sample */
    int32_t warm_up;   /* samples that the filters run before the first one that is used */
    float *gammatone;  /* [3][KV_MAX_BANDS]: pole's real and imaginary part, gain */
    float *dct;        /* [ceps + 1][bands] */
} kv_spade_plan;

typedef struct kv_work kv_work;

typedef struct {
    const float *inputs, *weights, *bias;
    const int32_t *offsets;
    int64_t num_frames;
    int32_t dim, num_pdfs;
    float *out;
} kv_mixture_job;

typedef struct {
    void (*features)(const kv_plan *, const kv_audio *, kv_work *, float *out);
    kv_status (*mixture_scores)(const kv_mixture_job *);
} kv_kernels;

struct kv_plan {
    kv_options opt;
    const kv_kernels *kernels;
    kv_feature features[KV_NUM_FEATURES];
    int32_t num_features, num_static;
    uint32_t needed; /* the features asked for, and those that they are made from */
    int32_t width[KV_NUM_FEATURES];
    int32_t halo;    /* frames of context at each end of a block */
    int32_t reach;   /* analysis samples used on each side of a frame's centre */
    int32_t tile;    /* vectors of scratch that the hungriest kernel needs */

    kv_resampler resampler;
    kv_lags periodicity, pitch;
    int32_t lowpass_taps, level_frames, sift_step;
    float *lowpass, *sift_hamming;
    int32_t alphas_window, lpcc_window, foreground_half;
    float *alphas_hamming, *lpcc_hamming, *root_start, *pwcc_dct;
    kv_spectrum_plan spectrum;
    kv_spade_plan spade;
    float delta[4][2 * KV_PAD + 1]; /* Kaldi's add-deltas weights, centred on KV_PAD */

    void *tables[32]; /* what kv_plan_destroy frees */
    int32_t num_tables;
};

/* One block. A track is a column over time; track c of a feature starts `c * stride` in. */
struct kv_work {
    int32_t frames, stride; /* frames include the halo */
    int32_t skip, keep;     /* the frames that the caller asked for */
    int64_t origin;         /* the analysis sample at signal[0] */
    int32_t length;
    int32_t *centre;        /* of each frame, as an index into signal */
    float *signal, *filtered, *staging, *tile, *line;
    float *track[KV_NUM_FEATURES];
    float *temporary;       /* tracks that live only within one feature */
};

static inline bool kv_needs(const kv_plan *plan, kv_feature feature)
{
    return plan->needed & KV_BIT(feature);
}

static inline int64_t kv_floor_div(int64_t a, int64_t b)
{
    return a / b - (a % b < 0);
}

/* isa.c, isa_*.c */
const kv_kernels *kv_select_kernels(kv_isa isa);
extern const kv_kernels kv_kernels_baseline, kv_kernels_avx2, kv_kernels_avx512;

/* grid.c */
int64_t kv_frame_centre(const kv_plan *plan, int64_t frame);
void kv_signal_range(const kv_plan *plan, int64_t first, int64_t last, int64_t *begin,
                     int64_t *end);

/* tables.c */
bool kv_make_tables(kv_plan *plan);

/* viterbi.c */
void kv_track_pitch(const kv_options *opt, int32_t frames, int32_t stride, const float *score,
                    const float *octave, uint8_t *back, float *choice);

/* percentile.c */
float kv_percentile(float *values, int32_t count, double percent);

#endif
