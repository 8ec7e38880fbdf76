/* Maskers: a stream whose rows are hops of masked audio, counted in samples. */
#include "engine/engine.h"

enum { STAGED_HOPS = KV_CHUNK, HELD_HOPS = 16 }; /* a masker never holds more than the second */

/* A kv_masker_plan is a kv_plan. The type keeps it from the calls that give rows. */
static const kv_plan *as_plan(const kv_masker_plan *plan)
{
    return (const kv_plan *)plan;
}

struct kv_masker {
    kv_stream *stream;
    int64_t hop, received, given;
    float staged[]; /* output on its way to 16 bits; at first, audio that is too short for a frame */
};

kv_status kv_masker_plan_create(const kv_options *options, double sample_rate, double step,
                                kv_masker_plan **result, kv_error *error)
{
    *result = NULL;
    if (!(step >= 0 && step <= 32768))
        return kv_fail(error, KV_ERROR_ARGUMENT, "the step must be from 0 to 32768");
    kv_options *own = kv_borrow_options(options);
    if (!own)
        return kv_fail(error, KV_ERROR_MEMORY, "out of memory");
    own->in_samples = false;
    for (const kv_option *option = kv_grid_options; option->name; option++)
        kv_override(own, option->name, option->initial);
    kv_override(own, "snip-edges", false);
    if (isnan(kv_value(own, "speech-mask-for")))
        kv_options_set(own, "speech-mask-for", "noise-trained", NULL);
    kv_plan *plan;
    kv_status status = kv_make_plan(own, NULL, sample_rate, (float)step, &plan, error);
    free(own);
    *result = (kv_masker_plan *)plan;
    return status;
}

void kv_masker_plan_destroy(kv_masker_plan *plan)
{
    kv_plan_destroy((kv_plan *)plan);
}

double kv_masker_latency(const kv_masker_plan *plan)
{
    const kv_grid grid = kv_plan_grid(as_plan(plan));
    return kv_latency(as_plan(plan)) + (grid.shift / 2.0 + 1) / grid.rate;
}

kv_status kv_masker_create(const kv_masker_plan *plan, kv_masker **result, kv_error *error)
{
    const int32_t hop = kv_num_columns(as_plan(plan));
    kv_masker *m = calloc(1, sizeof *m + (STAGED_HOPS + HELD_HOPS) * hop * sizeof *m->staged);
    *result = NULL;
    if (!m)
        return kv_fail(error, KV_ERROR_MEMORY, "out of memory");
    m->hop = hop;
    kv_status status = kv_stream_create(as_plan(plan), &m->stream, error);
    if (status == KV_OK)
        *result = m;
    else
        free(m);
    return status;
}

void kv_masker_destroy(kv_masker *m)
{
    if (m)
        kv_stream_destroy(m->stream);
    free(m);
}

void kv_masker_reset(kv_masker *m)
{
    kv_stream_reset(m->stream, false);
    m->received = m->given = 0;
}

int64_t kv_masker_samples_for(const kv_masker *m, int64_t count)
{
    return count < 0 ? 0 : m->hop * kv_stream_rows_for(m->stream, count);
}

int64_t kv_masker_samples_left(const kv_masker *m)
{
    return m->received - m->given;
}

static kv_status check_room(int64_t needed, int64_t room, kv_error *error)
{
    if (needed > room)
        return kv_fail(error, KV_ERROR_ARGUMENT, "there are %lld samples, and room for only %lld",
                       (long long)needed, (long long)room);
    return KV_OK;
}

/* Pass on a piece that the output has room for. */
static kv_status pass(kv_masker *m, const float *floats, const int16_t *shorts, int64_t count,
                      float *out, kv_error *error)
{
    const int64_t made = kv_masker_samples_for(m, count);
    kv_status status = shorts ? kv_stream_accept_int16(m->stream, shorts, count, out, KV_UNKNOWN, error)
                              : kv_stream_accept(m->stream, floats, count, out, KV_UNKNOWN, error);
    if (status != KV_OK)
        return status;
    for (int64_t n = 0; n < count && count < m->hop - m->received; n++)
        m->staged[m->received + n] = shorts ? shorts[n] : floats[n];
    m->received += count, m->given += made;
    return KV_OK;
}

static void round_to_int16(const float *samples, int64_t count, int16_t *out)
{
    const float rounder = 0x1.8p23f; /* a sum of this size keeps no fraction */
    for (int64_t n = 0; n < count; n++) {
        const float shifted = KV_MAX(KV_MIN(samples[n], 32767.f), -32768.f) + rounder;
        out[n] = (int16_t)(shifted - rounder);
    }
}

kv_status kv_masker_accept(kv_masker *m, const float *samples, int64_t count, float *out, int64_t room,
                           kv_error *error)
{
    kv_status status = check_room(kv_masker_samples_for(m, count), room, error);
    return status == KV_OK ? pass(m, samples, NULL, count, out, error) : status;
}

kv_status kv_masker_accept_int16(kv_masker *m, const int16_t *samples, int64_t count, int16_t *out,
                                 int64_t room, kv_error *error)
{
    kv_status status = check_room(kv_masker_samples_for(m, count), room, error);
    while (status == KV_OK) {
        const int64_t part = KV_MIN(count, STAGED_HOPS * m->hop), before = m->given;
        status = pass(m, NULL, samples, part, m->staged, error);
        round_to_int16(m->staged, m->given - before, out);
        if (part == count)
            break;
        samples += part, count -= part, out += m->given - before;
    }
    return status;
}

kv_status kv_masker_finish(kv_masker *m, float *out, int64_t room, kv_error *error)
{
    const int64_t left = kv_masker_samples_left(m);
    kv_status status = check_room(left, room, error);
    if (status != KV_OK)
        return status;
    if (left && kv_stream_rows_left(m->stream) == 0)
        memmove(out, m->staged, left * sizeof *out);
    m->given = m->received;
    return kv_stream_finish(m->stream, out, KV_UNKNOWN, error);
}

kv_status kv_masker_finish_int16(kv_masker *m, int16_t *out, int64_t room, kv_error *error)
{
    const int64_t left = kv_masker_samples_left(m);
    kv_status status = kv_masker_finish(m, m->staged, room, error);
    if (status == KV_OK)
        round_to_int16(m->staged, left, out);
    return status;
}
