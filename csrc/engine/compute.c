/* A whole recording or a block of one: a stream with one large piece, in the caller's memory. */
#include "engine/engine.h"

enum { MAX_BLOCK_FRAMES = 1 << 24 };

size_t kv_scratch_bytes(const kv_plan *plan, int32_t num_frames)
{
    kv_pipeline counted;
    int32_t frames = KV_MIN(KV_MAX(num_frames, 1), MAX_BLOCK_FRAMES);
    return kv_lay_out(&counted, plan, frames + 2 * plan->halo, NULL);
}

static kv_status check_audio(const kv_plan *plan, const kv_audio *audio, int64_t first_frame,
                             int32_t num_frames, kv_error *error)
{
    int64_t begin, end;
    kv_sample_range(plan, first_frame, num_frames, &begin, &end);
    begin = KV_MAX(begin, 0), end = KV_MIN(end, audio->total);
    if (audio->count < 1 || audio->first > begin || audio->first + audio->count < end)
        return kv_fail(error, KV_ERROR_ARGUMENT, "the samples do not cover kv_sample_range");
    if (audio->is_int16)
        return KV_OK;
    return kv_check_samples((const float *)audio->samples + (begin - audio->first), end - begin, error);
}

kv_status kv_compute(const kv_plan *plan, const kv_audio *audio, int64_t first_frame,
                     int32_t num_frames, float *rows, void *scratch, size_t scratch_bytes,
                     kv_error *error)
{
    int64_t total = kv_num_frames(plan, audio->total);
    if (first_frame < 0 || num_frames < 0 || num_frames > MAX_BLOCK_FRAMES ||
        first_frame + num_frames > total)
        return kv_fail(error, KV_ERROR_ARGUMENT, "the frames are not in the recording, or too many");
    if (kv_last_node(plan)->online && num_frames != total)
        return kv_fail(error, KV_ERROR_ARGUMENT, "online features come whole or from a stream");
    if (scratch_bytes < kv_scratch_bytes(plan, num_frames))
        return kv_fail(error, KV_ERROR_ARGUMENT, "the scratch memory is under kv_scratch_bytes");
    if (num_frames == 0)
        return KV_OK;
    kv_status status = check_audio(plan, audio, first_frame, num_frames, error);
    if (status != KV_OK)
        return status;

    int64_t offset = KV_MAX(first_frame - plan->halo, 0);
    int64_t frames = KV_MIN(first_frame + num_frames + plan->halo, total) - offset;
    kv_pipeline p;
    kv_lay_out(&p, plan, frames, scratch);
    kv_start(&p, offset, false);
    p.audio = *audio, p.rows = rows;
    p.skip = first_frame - offset, p.limit = p.skip + num_frames;
    kv_end(&p, frames);
    kv_release(scratch, scratch_bytes);
    return KV_OK;
}
