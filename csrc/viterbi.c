/* The best path through each frame's pitch candidates. */
#include "core.h"

enum { UNVOICED = KV_CANDIDATES, STATES = KV_CANDIDATES + 1 };

/* `score` has a track per candidate, then one for "unvoiced"; `octave` has log2 of each
 * candidate's F0. `back` is scratch for STATES bytes a frame. choice[t] gets the F0, or 0. */
void kv_track_pitch(const kv_options *opt, int32_t frames, int32_t stride, const float *score,
                    const float *octave, uint8_t *back, float *choice)
{
    /* The costs are stated for a 10 ms shift. */
    float per_frame = 0.01f * opt->grid_rate / opt->shift_samples;
    float jump = opt->pitch_jump_cost * per_frame, change = opt->pitch_switch_cost * per_frame;
    float total[STATES], next[STATES];
    for (int s = 0; s < STATES; s++)
        total[s] = score[s * stride];
    for (int32_t t = 1; t < frames; t++) {
        for (int s = 0; s < STATES; s++) {
            float best = total[UNVOICED] - (s == UNVOICED ? 0 : change);
            int from = UNVOICED;
            for (int r = 0; r < KV_CANDIDATES; r++) {
                float cost = s == UNVOICED
                                 ? change
                                 : jump * fabsf(octave[s * stride + t] - octave[r * stride + t - 1]);
                float value = total[r] - cost;
                from = value > best ? r : from;
                best = KV_MAX(value, best);
            }
            next[s] = best + score[s * stride + t];
            back[t * STATES + s] = (uint8_t)from;
        }
        for (int s = 0; s < STATES; s++) /* relative totals keep their precision */
            total[s] = next[s] - next[UNVOICED];
    }
    int state = UNVOICED;
    for (int s = 0; s < KV_CANDIDATES; s++)
        state = total[s] > total[state] ? s : state;
    for (int32_t t = frames - 1; t >= 0; t--) {
        choice[t] = state == UNVOICED ? 0 : exp2f(octave[state * stride + t]);
        state = t ? back[t * STATES + state] : state;
    }
}
