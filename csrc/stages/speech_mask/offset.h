/* A constant offset cannot be heard, but under a gain that moves it would become rumble. So masked audio
 * measures the offset and leaves it out of the frames that it masks. Audio that has none is not touched. */
#pragma once

#include "dsp/simd.h"
#include "nn/model.h"

enum {
    OFFSET_AHEAD = 6,    /* hops that are measured before the first frame is masked */
    OFFSET_MEMORY = 400, /* hops */
};
#define OFFSET_SIGNIFICANCE 8.f /* the mean over its standard error, from which it counts as an offset */

typedef struct {
    int64_t next; /* hop */
    int32_t count;
    float mean, deviation; /* of the hops' means */
    bool found;
} offset_state;

static bool is_digital_silence(const float *samples, int32_t count)
{
    int32_t i = 0;
    while (i < count && samples[i] == 0)
        i++;
    return i == count;
}

static void measure_offset(offset_state *s, const float *samples, int32_t hop)
{
    if (is_digital_silence(samples, hop))
        return;
    vf sums = {0};
    int32_t i = 0;
    for (; i + LANES <= hop; i += LANES)
        sums += load(samples + i);
    float sum = lane_sum(sums);
    for (; i < hop; i++)
        sum += samples[i];
    s->count = KV_MIN(s->count + 1, OFFSET_MEMORY);
    const float surprise = sum / hop - s->mean;
    s->mean += surprise / s->count;
    if (s->count > 1)
        s->deviation += (fabsf(surprise) - s->deviation) / (s->count - 1);
    s->found |= s->count >= OFFSET_AHEAD && fabsf(s->mean) * sqrtf(s->count) > OFFSET_SIGNIFICANCE * s->deviation;
}

/* Return the `hops` hops of a signal from hop `first` on, less any offset. Digital silence, and the zeros
 * beyond the recording, have none. `spare` has room for them, and for a panel more. */
static const float *without_offset(offset_state *s, kv_view signal, int64_t total, int32_t hop, int64_t first,
                                   int32_t hops, float *spare)
{
    for (; s->next < KV_MAX(first, 0) + OFFSET_AHEAD && (s->next + 1) * hop <= total; s->next++)
        measure_offset(s, signal.samples + (s->next * hop - signal.origin), hop);
    const float *samples = signal.samples + (first * hop - signal.origin);
    if (!s->found)
        return samples;
    memcpy(spare, samples, (hops * hop + PANEL) * sizeof *spare);
    for (int32_t at = 0; at < hops * hop; at += hop) {
        const int64_t end = is_digital_silence(samples + at, hop) ? 0 : KV_MIN(at + hop, total - first * hop);
        for (int32_t i = at; i < end; i++)
            spare[i] -= s->mean;
    }
    return spare;
}
