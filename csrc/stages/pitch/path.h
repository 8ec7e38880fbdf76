/* The best path through each frame's pitch candidates, by Viterbi. Online, a frame takes its place
 * on the path that is best a fixed number of frames later. */
#pragma once

#include "stages/pitch/nccf.h"

enum { UNVOICED = CANDIDATES, STATES = CANDIDATES + 1 };

typedef struct {
    float jump, change; /* the costs of an octave, and of starting or ending voicing */
    int32_t delay;
} path_params;

typedef uint8_t path_step[STATES]; /* the state that each state came from */

typedef struct {
    int64_t next; /* the first frame that is not in `total` */
    float total[STATES];
    path_step ring[]; /* online: frame t is at t % (delay + 1) */
} path_state;

/* Take in frame t of the run. */
static void extend_paths(const kv_run *r, int32_t t, float *total, uint8_t *back)
{
    const path_params *p = r->params;
    const kv_view in = r->in[0];
    float next[STATES];
    for (int s = 0; s < STATES; s++)
        next[s] = s == UNVOICED ? r->in[1].at[t] : track(in, s)[t];
    if (r->first + t == 0) {
        memcpy(total, next, sizeof next);
        return;
    }
    UNROLL for (int s = 0; s < STATES; s++) {
        float best = total[UNVOICED] - (s == UNVOICED ? 0 : p->change);
        int from = UNVOICED;
        UNROLL for (int k = 0; k < CANDIDATES; k++) {
            float octaves = track(in, OCTAVE_TRACKS + s)[t] - track(in, OCTAVE_TRACKS + k)[t - 1];
            float value = total[k] - (s == UNVOICED ? p->change : p->jump * fabsf(octaves));
            from = value > best ? k : from;
            best = KV_MAX(value, best);
        }
        next[s] += best;
        back[s] = (uint8_t)from;
    }
    for (int s = 0; s < STATES; s++) /* relative totals keep their precision */
        total[s] = next[s] - next[UNVOICED];
}

static int best_state(const float *total)
{
    int state = UNVOICED;
    for (int s = 0; s < CANDIDATES; s++)
        state = total[s] > total[state] ? s : state;
    return state;
}

static void choose(const kv_run *r, int32_t t, int state)
{
    r->out.at[t] = state == UNVOICED ? 0 : exp2f(track(r->in[0], OCTAVE_TRACKS + state)[t]);
}

static void whole_path_run(const kv_run *r)
{
    path_step *back = r->scratch;
    float total[STATES] = {0};
    for (int32_t t = 0; t < r->count; t++)
        extend_paths(r, t, total, back[t]);
    for (int32_t t = r->count - 1, state = best_state(total); t >= 0; t--) {
        choose(r, t, state);
        state = t ? back[t][state] : state;
    }
}

static void online_path_run(const kv_run *r)
{
    const path_params *p = r->params;
    path_state *s = r->state;
    for (int32_t t = 0; t < r->count; t++) {
        int64_t frame = r->first + t, last = KV_MIN(frame + p->delay, r->total - 1);
        for (; s->next <= last; s->next++)
            extend_paths(r, (int32_t)(s->next - r->first), s->total, s->ring[s->next % (p->delay + 1)]);
        int state = best_state(s->total);
        for (int32_t place = last % (p->delay + 1); last > frame; last--) {
            state = s->ring[place][state];
            place = place ? place - 1 : p->delay;
        }
        choose(r, t, state);
    }
}

/* Make `n` the F0 of the best path. */
static void plan_nccf_path(kv_node *n)
{
    path_params *p = kv_params(n, sizeof *p);
    float per_frame = 0.01f * n->grid.rate / n->grid.shift; /* the costs are for a 10 ms shift */
    p->jump = kv_get(n, "pitch-jump-cost") * per_frame;
    p->change = kv_get(n, "pitch-switch-cost") * per_frame;
    p->delay = n->online ? kv_lookahead(n) - unvoiced_lookahead(n) : 0;
    kv_use(n, &candidates_stage, 1, p->delay);
    kv_use(n, &unvoiced_stage, 0, p->delay);
    n->whole = !n->online;
    n->scratch_per_frame = 2;
    n->state = sizeof(path_state) + (p->delay + 1) * sizeof(path_step);
    n->run = n->online ? online_path_run : whole_path_run;
}
