/* Streams: keep the latest samples, and move the pipeline's clock as far as they reach. */
#include "engine/engine.h"

enum { PIECE = 1 << 14 }; /* samples taken in between two slides of the buffer */

struct kv_stream {
    kv_pipeline pipeline;
    size_t bytes; /* of the pipeline's memory, which follows the samples */
    int64_t kept; /* the buffer holds this many old samples, and a piece */
    int64_t received;
    float samples[];
};

kv_status kv_stream_create(const kv_plan *plan, kv_stream **result, kv_error *error)
{
    *result = NULL;
    if (kv_last_node(plan)->late)
        return kv_fail(error, KV_ERROR_OPTION, "these features can stream only with --online=true");
    kv_pipeline counted;
    size_t bytes = kv_lay_out(&counted, plan, KV_UNKNOWN, NULL);
    int64_t kept = kv_samples_kept(plan);
    kv_stream *s = calloc(1, sizeof *s + (kept + PIECE) * sizeof *s->samples + bytes);
    if (!s)
        return kv_fail(error, KV_ERROR_MEMORY, "out of memory");
    s->bytes = bytes, s->kept = kept;
    kv_lay_out(&s->pipeline, plan, KV_UNKNOWN, s->samples + kept + PIECE);
    kv_stream_reset(s, false);
    *result = s;
    return KV_OK;
}

void kv_stream_destroy(kv_stream *s)
{
    if (s)
        kv_release(s->samples + s->kept + PIECE, s->bytes);
    free(s);
}

void kv_stream_reset(kv_stream *s, int keep_levels)
{
    kv_start(&s->pipeline, 0, keep_levels);
    s->pipeline.audio = (kv_audio){.samples = s->samples, .total = KV_UNKNOWN};
    s->received = 0;
}

static bool has_finished(const kv_stream *s)
{
    return s->pipeline.total != KV_UNKNOWN;
}

static int64_t rows_given(const kv_stream *s)
{
    return s->pipeline.slots[kv_last_node(s->pipeline.plan)->index].done;
}

int64_t kv_stream_rows_for(const kv_stream *s, int64_t count)
{
    const kv_plan *plan = s->pipeline.plan;
    int64_t ready = kv_frames_covered(plan, s->received + count) - kv_last_node(plan)->delay;
    return has_finished(s) ? 0 : KV_MAX(ready - rows_given(s), 0);
}

int64_t kv_stream_rows_left(const kv_stream *s)
{
    return kv_num_frames(s->pipeline.plan, s->received) - rows_given(s);
}

static kv_status check_room(int64_t needed, int64_t max_rows, kv_error *error)
{
    if (needed > max_rows)
        return kv_fail(error, KV_ERROR_ARGUMENT, "there are %lld rows, and room for only %lld",
                       (long long)needed, (long long)max_rows);
    return KV_OK;
}

/* Append up to `count` samples, and return how many there was room for. */
static int64_t take_in(kv_stream *s, const kv_audio *piece, int64_t from)
{
    kv_audio *held = &s->pipeline.audio;
    if (held->count == s->kept + PIECE) {
        memmove(s->samples, s->samples + PIECE, s->kept * sizeof *s->samples);
        held->first += PIECE, held->count = s->kept;
    }
    int64_t count = KV_MIN(piece->count - from, s->kept + PIECE - held->count);
    float *to = s->samples + held->count;
    if (piece->is_int16)
        for (int64_t n = 0; n < count; n++)
            to[n] = ((const int16_t *)piece->samples)[from + n];
    else
        memcpy(to, (const float *)piece->samples + from, count * sizeof *to);
    held->count += count, s->received += count;
    return count;
}

static kv_status accept(kv_stream *s, kv_audio piece, float *rows, int64_t max_rows, kv_error *error)
{
    if (has_finished(s))
        return kv_fail(error, KV_ERROR_ARGUMENT, "the input has finished; reset the stream first");
    if (piece.count < 0)
        return kv_fail(error, KV_ERROR_ARGUMENT, "the number of samples is negative");
    kv_status status = check_room(kv_stream_rows_for(s, piece.count), max_rows, error);
    if (status == KV_OK && !piece.is_int16)
        status = kv_check_samples(piece.samples, piece.count, error);
    s->pipeline.rows = rows;
    for (int64_t taken = 0; status == KV_OK && taken < piece.count;) {
        taken += take_in(s, &piece, taken);
        kv_advance(&s->pipeline, kv_frames_covered(s->pipeline.plan, s->received), taken == piece.count);
    }
    return status;
}

kv_status kv_stream_accept(kv_stream *s, const float *samples, int64_t count, float *rows,
                           int64_t max_rows, kv_error *error)
{
    return accept(s, (kv_audio){.samples = samples, .count = count}, rows, max_rows, error);
}

kv_status kv_stream_accept_int16(kv_stream *s, const int16_t *samples, int64_t count, float *rows,
                                 int64_t max_rows, kv_error *error)
{
    kv_audio piece = {.samples = samples, .is_int16 = true, .count = count};
    return accept(s, piece, rows, max_rows, error);
}

kv_status kv_stream_finish(kv_stream *s, float *rows, int64_t max_rows, kv_error *error)
{
    kv_pipeline *p = &s->pipeline;
    kv_status status = check_room(kv_stream_rows_left(s), max_rows, error);
    if (status == KV_OK && !has_finished(s)) {
        p->audio.total = s->received;
        p->rows = rows;
        kv_end(p, kv_num_frames(p->plan, s->received));
    }
    return status;
}
