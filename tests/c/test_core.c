/* The public C interface with no Python: known answers, exact buffers, streams and return codes, on
 * each instruction set. tests/c/run.sh builds it with the sanitizers, and for ARM. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kaldi_voicing.h"

static int passed, failed;
#define CHECK(condition) \
    ((condition) ? passed++ : (failed++, printf("line %d: %s\n", __LINE__, #condition)))

/* The linker's --wrap sends the library's allocations through here. */
static long allocations, allocated;
void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_aligned_alloc(size_t, size_t);
void *__wrap_malloc(size_t size) { return allocations++, __real_malloc(size); }
void *__wrap_calloc(size_t count, size_t size) { return allocations++, __real_calloc(count, size); }
void *__wrap_aligned_alloc(size_t to, size_t size)
{
    return allocations++, allocated += size, __real_aligned_alloc(to, size);
}

static kv_plan *plan_of_everything(kv_isa isa, int32_t rate, const char *method, int online)
{
    char features[1000] = "periodicity,jitter,pitch,voiced", name[40];
    kv_options *options = kv_default_options();
    kv_plan *plan;
    for (int32_t i = 0; kv_feature_at(i); i++) {
        snprintf(name, sizeof name, ",%s,", kv_feature_at(i));
        if (!strstr(",periodicity,jitter,pitch,voiced,", name))
            strcat(strcat(features, ","), kv_feature_at(i));
    }
    CHECK(kv_options_set(options, "pitch-method", method, NULL) == KV_OK);
    CHECK(kv_options_set(options, "gate-snr", "none", NULL) == KV_OK); /* the buzz is never over its own floor */
    CHECK(kv_options_set(options, "snip-edges", "false", NULL) == KV_OK);
    CHECK(kv_options_set(options, "delta-order", "2", NULL) == KV_OK);
    CHECK(kv_options_set_number(options, "instruction-set", isa, NULL) == KV_OK);
    CHECK(kv_options_set_number(options, "online", online, NULL) == KV_OK);
    CHECK(kv_plan_create(options, features, rate, &plan, NULL) == KV_OK);
    kv_options_destroy(options);
    return plan;
}

/* Pieces of every size from one sample up give the rows of `whole`, and allocate nothing. */
static void test_stream(const kv_plan *plan, const int16_t *samples, int32_t length, const float *whole)
{
    int64_t frames = kv_num_frames(plan, length), columns = kv_num_columns(plan), done = 0;
    float *rows = malloc(sizeof *rows * frames * columns), bad = NAN;
    kv_stream *stream;
    long before = allocations;
    CHECK(kv_stream_create(plan, &stream, NULL) == KV_OK && allocations == ++before);
    int refused = 0;
    for (int32_t at = 0, size = 1; at < length; at += size, size += 1 + size / 4) {
        size = size < length - at ? size : length - at;
        int64_t count = kv_stream_rows_for(stream, size);
        float *to = rows + done * columns;
        refused += kv_stream_accept_int16(stream, samples + at, size, to, count - 1, NULL) == KV_OK;
        refused += kv_stream_accept_int16(stream, samples + at, size, to, count, NULL) != KV_OK;
        done += count;
    }
    CHECK(refused == 0 && done + kv_stream_rows_left(stream) == frames);
    CHECK(kv_stream_accept(stream, &bad, 1, NULL, frames, NULL) == KV_ERROR_AUDIO);
    CHECK(kv_stream_finish(stream, rows + done * columns, frames - done, NULL) == KV_OK);
    CHECK(!memcmp(rows, whole, sizeof *rows * frames * columns));
    CHECK(kv_stream_accept_int16(stream, samples, 1, NULL, 0, NULL) == KV_ERROR_ARGUMENT);
    kv_stream_reset(stream, 1);
    CHECK(kv_stream_rows_left(stream) == 0 && allocations == before);
    kv_stream_destroy(stream), free(rows);
}

/* Every feature of a 160 Hz buzz, in buffers that are no larger than the core asked for. */
static void test_features(kv_isa isa, int32_t rate, int32_t length, const char *method, int online)
{
    kv_plan *plan = plan_of_everything(isa, rate, method, online);
    if (!plan)
        return;
    int16_t *samples = calloc(length, sizeof *samples);
    for (int32_t n = 0; n < length; n++)
        for (int k = 1; k <= 20 && n < rate / 10; k++)
            samples[n] += 1000 * sin(2 * acos(-1) * 160 * k * n / rate + k * k);
    for (int32_t n = rate / 10; n < length; n++)
        samples[n] = samples[n - rate / 10];
    int32_t frames = kv_num_frames(plan, length), columns = kv_num_columns(plan), finite = 0;
    size_t bytes = kv_scratch_bytes(plan, frames);
    float *out = malloc(sizeof *out * frames * columns);
    char *scratch = malloc(bytes + 1);
    kv_audio audio = {samples, 1, 0, length, length}, part = {samples, 1, 0, length / 2, length};
    CHECK(kv_compute(plan, &audio, 0, frames, out, scratch + 1, bytes, NULL) == KV_OK);
    for (int32_t i = 0; i < frames * columns; i++)
        finite += isfinite(out[i]);
    CHECK(finite == frames * columns);
    if (frames > 20) {
        const float *row = out + frames / 2 * columns;
        CHECK(row[0] > 0.95f && row[1] == 0 && fabsf(row[2] - 160) < 1); /* periodicity, jitter, F0 */
        CHECK(row[3] == 1);                                              /* voiced */
        CHECK(kv_compute(plan, &part, 0, frames, out, scratch, bytes, NULL) == KV_ERROR_ARGUMENT);
    }
    CHECK(kv_compute(plan, &audio, 1, frames, out, scratch, bytes, NULL) == KV_ERROR_ARGUMENT);
    CHECK(kv_compute(plan, &audio, 0, frames, out, scratch, bytes - 1, NULL) == KV_ERROR_ARGUMENT);
    kv_stream *stream;
    if (online)
        test_stream(plan, samples, length, out);
    else
        CHECK(isinf(kv_latency(plan)) && kv_stream_create(plan, &stream, NULL) == KV_ERROR_OPTION);
    free(scratch), free(out), free(samples), kv_plan_destroy(plan);
}

/* Masked audio in pieces is the whole's, in buffers of the exact size, and nothing is allocated. */
static void test_masker(kv_isa isa, int32_t rate, int32_t length, int version)
{
    kv_options *options = kv_default_options();
    kv_masker_plan *plan, *second;
    kv_masker *masker;
    CHECK(kv_options_set_number(options, "instruction-set", isa, NULL) == KV_OK);
    CHECK(kv_options_set_number(options, "speech-mask-version", version, NULL) == KV_OK);
    CHECK(kv_options_set(options, "frame-shift", "33", NULL) == KV_OK); /* not read */
    long before = allocated;
    CHECK(kv_masker_plan_create(options, rate, 1, &plan, NULL) == KV_OK);
    long with_weights = allocated - before;
    CHECK(kv_masker_plan_create(options, rate, 1, &second, NULL) == KV_OK);
    CHECK(allocated - before < 2 * with_weights - 400000);
    kv_masker_plan_destroy(plan); /* the weights stay for the second */
    CHECK(kv_masker_create(second, &masker, NULL) == KV_OK && kv_masker_latency(second) < 0.15);

    int16_t *in = malloc(2 * length), *out = malloc(2 * length);
    float *floats = malloc(4 * length), *whole = malloc(4 * length);
    for (int32_t n = 0; n < length; n++)
        floats[n] = in[n] = rand() % 2000 - 1000;
    before = allocations;
    int64_t done = kv_masker_samples_for(masker, length), wrong = 0;
    CHECK(kv_masker_accept(masker, floats, length, whole, done - 1, NULL) == KV_ERROR_ARGUMENT);
    CHECK(kv_masker_accept(masker, floats, length, whole, done, NULL) == KV_OK);
    CHECK(kv_masker_finish(masker, whole + done, length - done, NULL) == KV_OK);
    CHECK(kv_masker_accept_int16(masker, in, 1, out, length, NULL) == KV_ERROR_ARGUMENT);
    for (int32_t first = 1; first <= length; first = first < length ? length : length + 1) {
        kv_masker_reset(masker);
        done = 0;
        for (int32_t at = 0, size = first; at < length; at += size, size += 1 + size / 4) {
            size = size < length - at ? size : length - at;
            int64_t count = kv_masker_samples_for(masker, size);
            wrong += kv_masker_accept_int16(masker, in + at, size, out + done, count, NULL) != KV_OK;
            done += count;
        }
        CHECK(done + kv_masker_samples_left(masker) == length);
        CHECK(kv_masker_finish_int16(masker, out + done, length - done, NULL) == KV_OK);
        for (int32_t n = 0; n < length; n++)
            wrong += out[n] != rintf(whole[n]);
    }
    CHECK(wrong == 0 && allocations == before);
    free(in), free(out), free(floats), free(whole);
    kv_masker_destroy(masker), kv_masker_plan_destroy(second), kv_options_destroy(options);
}

static void test_options(void)
{
    const char *refused[][3] = {
        {"pitch-mni-f0", "60", "no option"},   {"pitch-min-f0", "6", "at least 20"},
        {"pitch-min-f0", "6o", "a number"},    {"pitch-min-f0", "60,5", "a number"},
        {"pitch-norm", "", "a number"},        {"pitch-norm", "inf", "finite"},
        {"mask-channels", "20.5", "whole"},    {"snip-edges", "maybe", "true or false"},
        {"pitch-method", "nccf|sift", "nccf"},
    };
    kv_options *options = kv_default_options();
    kv_error error;
    kv_plan *plan;
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        CHECK(kv_options_set(options, refused[i][0], refused[i][1], &error) == KV_ERROR_OPTION &&
              strstr(error.message, refused[i][2]));
    CHECK(kv_options_set(options, "spade-level-floor", "None", NULL) == KV_OK);
    CHECK(kv_options_set(options, "frame-shift", "12.5", NULL) == KV_OK);
    CHECK(kv_plan_create(options, "spade", 16000, &plan, NULL) == KV_OK);
    CHECK(kv_plan_grid(plan).shift == 200 && kv_latency(plan) < 0.15); /* no level to wait for */
    kv_plan_destroy(plan);

    char names[12];
    size_t length;
    CHECK(kv_column_names(options, "jitter,pitch", names, sizeof names, &length, NULL) == KV_OK);
    CHECK(length == 13 && !strcmp(names, "jitter pitc"));
    CHECK(kv_plan_create(options, "jitter,analysis", 8000, &plan, &error) == KV_ERROR_OPTION);
    CHECK(!plan && !strcmp(error.message, "there is no feature 'analysis'"));
    CHECK(kv_plan_create(options, "jitter", NAN, &plan, NULL) == KV_ERROR_AUDIO);
    CHECK(kv_options_set(options, "periodicity-window", "10", NULL) == KV_OK);
    CHECK(kv_plan_create(options, "mask,jitter", 8000, &plan, &error) == KV_ERROR_OPTION);
    CHECK(!plan && strstr(error.message, "max-lag < window"));
    CHECK(!strcmp(kv_version(), KV_VERSION));
    kv_options_destroy(options);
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
            for (int online = 0; online < 2; online++) {
                const char *method = r % 3 == 0 ? "learned" : r % 3 == 1 ? "sift" : "nccf";
                test_features(isa, rates[r], r ? rates[r] / 3 : 3 * rates[r], method, online);
                test_features(isa, rates[r], rates[r] / 150, method, online);
            }
        for (int r = 0; r < 4; r++)
            for (int version = 1; version <= 3; version++) {
                test_masker(isa, rates[r], rates[r] * 9 / 10 + 17 * r, version);
                test_masker(isa, rates[r], rates[r] / (r % 2 ? 150 : 300), version);
            }
        test_mixtures(isa);
    }
    test_options();
    printf("%d passed, %d failed\n", passed, failed);
    return failed != 0;
}
