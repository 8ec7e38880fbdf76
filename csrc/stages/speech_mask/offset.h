/* A constant offset cannot be heard, but under a gain that moves it would become rumble. So masked audio
 * measures the offset and leaves it out of the frames that it masks. Audio that has none is not touched. */
#pragma once

#include "dsp/frames.h"
#include "nn/model.h"

enum {
    OFFSET_AHEAD = 6,    /* hops that are measured before the first frame is masked */
    OFFSET_MEMORY = 400, /* hops */
};
#define OFFSET_SIGNIFICANCE 8.f /* the mean over its standard error, from which it counts as an offset */
#define OFFSET_LEAK 0.1f /* of a voice into the hops' means, where it can stay the same for a while */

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
    vf sums = {0}, squares = {0};
    for (int32_t i = 0; i < hop; i += LANES) {
        const vf x = keep(lane_numbers() < hop - i, load(samples + i) - s->mean);
        sums += x, squares += x * x;
    }
    const float surprise = lane_sum(sums) / hop;
    const float level = sqrtf(KV_MAX(lane_sum(squares) / hop - surprise * surprise, 0));
    s->count = KV_MIN(s->count + 1, OFFSET_MEMORY);
    s->mean += surprise / s->count;
    if (s->count > 1)
        s->deviation += (KV_MAX(fabsf(surprise), OFFSET_LEAK * level) - s->deviation) / (s->count - 1);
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
