/* Kaldi's frame grid, and where its frames fall in the analysis signal. */
#include "core.h"

int64_t kv_num_frames(const kv_plan *plan, int64_t num_samples)
{
    const kv_options *o = &plan->opt;
    /* Kaldi's resampler makes every sample whose time lies inside the recording. */
    int64_t n = (num_samples * o->grid_rate + o->sample_rate - 1) / o->sample_rate;
    if (!o->snip_edges)
        return (n + o->shift_samples / 2) / o->shift_samples;
    return n < o->frame_samples ? 0 : 1 + (n - o->frame_samples) / o->shift_samples;
}

/* A window of n analysis samples starts at this sample minus n / 2. */
int64_t kv_frame_centre(const kv_plan *plan, int64_t frame)
{
    const kv_options *o = &plan->opt;
    int64_t first = frame * o->shift_samples;
    if (!o->snip_edges)
        first += o->shift_samples / 2 - o->frame_samples / 2;
    int64_t twice_centre = 2 * first + o->frame_samples;
    return kv_floor_div(twice_centre * o->analysis_frequency + o->grid_rate,
                        2 * (int64_t)o->grid_rate);
}

/* The analysis samples that frames first..last, inclusive, can touch. */
void kv_signal_range(const kv_plan *plan, int64_t first, int64_t last, int64_t *begin,
                     int64_t *end)
{
    *begin = kv_frame_centre(plan, first) - plan->reach;
    *end = kv_frame_centre(plan, last) + plan->reach;
}

void kv_sample_range(const kv_plan *plan, int64_t first_frame, int32_t num_frames,
                     int64_t *begin, int64_t *end)
{
    const kv_resampler *r = &plan->resampler;
    const kv_options *o = &plan->opt;
    kv_signal_range(plan, first_frame - plan->halo, first_frame + num_frames + plan->halo, begin,
                    end);
    /* The last frame of the halo must also be counted as a frame. */
    int64_t frame = (int64_t)o->frame_samples * o->sample_rate / o->grid_rate + 1;
    *begin = kv_floor_div(*begin * r->down, r->up) - r->taps;
    *end = kv_floor_div(*end * r->down, r->up) + r->taps + frame;
}
