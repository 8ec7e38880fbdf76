/* The C core of kaldi-voicing: speech features on Kaldi's frame grid, audio with its noise turned
 * down, and Gaussian mixture scores.
 *
 * Start from kv_default_options and make a plan. Then either push audio through a stream, or let
 * kv_compute do a whole recording. A plan never changes, so threads may share one; a stream belongs
 * to one thread at a time. Plans share one copy of a network's weights, which goes with the last of
 * them; there is no other global state, and no I/O. Samples are on the int16 scale.
 */
#ifndef KALDI_VOICING_H
#define KALDI_VOICING_H

#include <stddef.h>
#include <stdint.h>

#define KV_VERSION "0.4.0"

#ifdef __cplusplus
extern "C" {
#endif
#if defined(__GNUC__)
#pragma GCC visibility push(default)
#endif

/* cffi: begin */

/* The version of the library that was linked; KV_VERSION is that of this header. */
const char *kv_version(void);

typedef enum {
    KV_OK,
    KV_ERROR_MEMORY,
    KV_ERROR_ARGUMENT, /* the call itself is wrong, such as a buffer that is too small */
    KV_ERROR_OPTION,   /* an option or a feature's name cannot be used */
    KV_ERROR_AUDIO     /* the sample rate or the samples cannot be used */
} kv_status;

/* A call that fails says why here, unless it is given NULL. */
typedef struct {
    char message[512];
} kv_error;

/* ---- Features and options. Their names are those of compute-voicing-feats, without "--". */

typedef enum { KV_BOOL, KV_INT, KV_FLOAT, KV_CHOICE, KV_BYTES } kv_type;

typedef struct {
    const char *name;
    kv_type type;
    double initial;      /* the default: NaN for unset, and for a choice its index */
    double low, high;    /* inclusive; infinite where there is no bound */
    int32_t optional;    /* whether it may be unset */
    const char *choices; /* with "|" between them */
    const char *help;
} kv_option;

/* Count from 0; each returns NULL past the last. An option's owner is the stage that declares it. */
const char *kv_feature_at(int32_t index);
const char *kv_feature_family(int32_t index);
const char *kv_feature_help(int32_t index);
const kv_option *kv_option_at(int32_t index);
const char *kv_option_owner(int32_t index);

typedef struct kv_options kv_options;

/* Every option at its default, or NULL if memory ran out. */
kv_options *kv_default_options(void);
void kv_options_destroy(kv_options *options);

/* Set an option from its text on a command line, from a number, or from a file's bytes. */
kv_status kv_options_set(kv_options *options, const char *name, const char *text, kv_error *error);
kv_status kv_options_set_number(kv_options *options, const char *name, double value,
                                kv_error *error);
kv_status kv_options_set_bytes(kv_options *options, const char *name, const void *bytes,
                               size_t size, kv_error *error);

/* The version of the speech mask that these options choose: by default, the newest. */
int32_t kv_speech_mask_version(const kv_options *options);

/* Give the frame in samples, in place of frame-length and frame-shift. HCopy rounds them its way. */
void kv_options_set_frame(kv_options *options, int32_t length, int32_t shift);

/* Write the columns' names, a space after each, as snprintf would. `length` gets the length of the
 * whole text. `features` has commas between its names, here and below. */
kv_status kv_column_names(const kv_options *options, const char *features, char *text, size_t size,
                          size_t *length, kv_error *error);

/* ---- Plans: the filters and tables for some features of audio at one rate. */

typedef struct kv_plan kv_plan;

/* The plan does not refer to `options` afterwards. It must outlive its streams. */
kv_status kv_plan_create(const kv_options *options, const char *features, double sample_rate,
                         kv_plan **plan, kv_error *error);
void kv_plan_destroy(kv_plan *plan);

typedef struct {
    int32_t rate;          /* at which frames are counted, in Hz */
    int32_t length, shift; /* in samples at that rate */
    int32_t snip_edges;
} kv_grid;

kv_grid kv_plan_grid(const kv_plan *plan);
int32_t kv_num_columns(const kv_plan *plan);
int64_t kv_num_frames(const kv_plan *plan, int64_t num_samples);

/* Whether the columns mean something else at another rate of the grid, as mel bins do. */
int kv_depends_on_rate(const kv_plan *plan);

/* A row is final once the audio reaches this many seconds past its frame's centre. Infinite if a
 * feature waits for the whole recording, which none does with the option "online". */
double kv_latency(const kv_plan *plan);

/* ---- Streams. The rows are the same bytes however the audio is cut. */

typedef struct kv_stream kv_stream;

/* Needs a finite latency. This is the only call on a stream that allocates. */
kv_status kv_stream_create(const kv_plan *plan, kv_stream **stream, kv_error *error);
void kv_stream_destroy(kv_stream *stream);

/* The rows that accepting `count` samples, or finishing, would now give. */
int64_t kv_stream_rows_for(const kv_stream *stream, int64_t count);
int64_t kv_stream_rows_left(const kv_stream *stream);

/* Write that many rows of kv_num_columns values to `rows`, which has room for `max_rows`. A call
 * that fails leaves the stream as it was. */
kv_status kv_stream_accept(kv_stream *stream, const float *samples, int64_t count, float *rows,
                           int64_t max_rows, kv_error *error);
kv_status kv_stream_accept_int16(kv_stream *stream, const int16_t *samples, int64_t count,
                                 float *rows, int64_t max_rows, kv_error *error);
kv_status kv_stream_finish(kv_stream *stream, float *rows, int64_t max_rows, kv_error *error);

/* Start the next utterance; with `keep_levels`, from the levels of the speaker's last one. */
void kv_stream_reset(kv_stream *stream, int keep_levels);

/* ---- Whole recordings, or blocks of them. Without "online", levels are those of the block. */

/* Samples [first, first + count) of a recording. While its end is not yet known, `total` may be any
 * length that covers kv_sample_range. */
typedef struct {
    const void *samples;
    int32_t is_int16; /* else float */
    int64_t first, count, total;
} kv_audio;

/* Whether an option has any bearing on the plan's features, given the values of the others. */
int kv_plan_reads(const kv_plan *plan, const char *option);

/* Whether a long recording should go through a stream, not through kv_compute in blocks: the
 * features remember more than a block's context holds. */
int kv_prefers_stream(const kv_plan *plan);

/* The samples [begin, end) that these frames depend on, before clipping to the recording. */
void kv_sample_range(const kv_plan *plan, int64_t first_frame, int32_t num_frames, int64_t *begin,
                     int64_t *end);
size_t kv_scratch_bytes(const kv_plan *plan, int32_t num_frames);

/* Fill rows[num_frames][kv_num_columns]. The scratch memory needs no alignment. */
kv_status kv_compute(const kv_plan *plan, const kv_audio *audio, int64_t first_frame,
                     int32_t num_frames, float *rows, void *scratch, size_t scratch_bytes,
                     kv_error *error);

/* ---- Masked audio. As many samples come out as went in, aligned with them, and they are the same
 * bytes however the audio is cut. Use one masker for each channel. */

typedef struct kv_masker_plan kv_masker_plan;
typedef struct kv_masker kv_masker;

/* Reads the options of the speech mask, and "instruction-set". The plan must outlive its maskers.
 * `step` is the smallest step of the encoding that the output will be rounded to: 1 for 16 bits, 8
 * for mu-law, 16 for A-law. Audio is not made so quiet that it rounds to digital silence. */
kv_status kv_masker_plan_create(const kv_options *options, double sample_rate, double step,
                                kv_masker_plan **plan, kv_error *error);
void kv_masker_plan_destroy(kv_masker_plan *plan);

/* The most seconds of audio that a masker holds back: under 0.15 at any rate from 8 kHz up. */
double kv_masker_latency(const kv_masker_plan *plan);

/* This is the only call on a masker that allocates. */
kv_status kv_masker_create(const kv_masker_plan *plan, kv_masker **masker, kv_error *error);
void kv_masker_destroy(kv_masker *masker);

/* The samples that accepting `count` of them, or finishing, would now give. */
int64_t kv_masker_samples_for(const kv_masker *masker, int64_t count);
int64_t kv_masker_samples_left(const kv_masker *masker);

/* Write that many to `out`, which holds `room` and does not overlap the input. 16-bit output is
 * rounded and clipped. A call that fails leaves the masker as it was. */
kv_status kv_masker_accept(kv_masker *masker, const float *samples, int64_t count, float *out,
                           int64_t room, kv_error *error);
kv_status kv_masker_accept_int16(kv_masker *masker, const int16_t *samples, int64_t count,
                                 int16_t *out, int64_t room, kv_error *error);
kv_status kv_masker_finish(kv_masker *masker, float *out, int64_t room, kv_error *error);
kv_status kv_masker_finish_int16(kv_masker *masker, int16_t *out, int64_t room, kv_error *error);

/* Start the next recording, and drop any samples of the last that were not given. */
void kv_masker_reset(kv_masker *masker);

/* ---- Mixtures */

typedef enum { KV_ISA_BEST, KV_ISA_BASELINE, KV_ISA_AVX2, KV_ISA_AVX512 } kv_isa;

int kv_isa_supported(kv_isa isa);

/* out[t][p] = log sum of exp(bias[g] + weights[g] . inputs[t]), offsets[p] <= g < offsets[p+1].
 * Rows of `inputs` and `weights` have `dim` values. */
kv_status kv_mixture_scores(kv_isa isa, const float *inputs, int64_t num_frames, int32_t dim,
                            const float *weights, const float *bias, const int32_t *offsets,
                            int32_t num_pdfs, float *out);

/* cffi: end */

#if defined(__GNUC__)
#pragma GCC visibility pop
#endif
#ifdef __cplusplus
}
#endif

#endif
