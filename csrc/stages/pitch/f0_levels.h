/* How loud each frame is, beside the loudest and the quietest around it. This is what tells the
 * voice in front from a hum or from talk behind it. */
#pragma once

#include "dsp/frames.h"
#include "stages/pitch/f0_bins.h"

/* The log energy in 32 ms of the difference of samples 1 ms apart, which leaves out rumble. */
static void f0_loudness_run(const kv_run *r)
{
    enum { LENGTH = F0_WINDOW / 2, GAP = F0_RATE / 1000 };
    vf *x = r->scratch;
    EACH_TILE(t, r) {
        vf sums[2] = {{0}};
        load_tile(r->in, t, LENGTH, x);
        for (int n = GAP; n < LENGTH; n++)
            sums[n % 2] += (x[n] - x[n - GAP]) * (x[n] - x[n - GAP]);
        put(r->out, 0, t, vlog(sums[0] + sums[1] + 1e-12f));
    }
}

static void f0_loudness_plan(kv_node *n)
{
    kv_use_signal(n, &f0_signal_stage, F0_WINDOW / 4, F0_WINDOW / 4);
    n->width = 1;
    n->scratch = F0_WINDOW;
    n->run = f0_loudness_run;
}

static const kv_stage f0_loudness_stage = {"F0's loudness", f0_loudness_plan, NULL, NULL};

enum { LEVEL_NOW, LEVEL_PEAK, LEVEL_NEAR_PEAK, LEVEL_FLOOR, F0_LEVELS };

typedef struct {
    bool known;
    float level;
} f0_peak;

/* The near peak is taken over an eighth of the span. The peak that the speaker's last utterance
 * ended with counts for as long as the span reaches back before this one. */
static void f0_levels_run(const kv_run *r)
{
    const int32_t behind = r->node->links->behind, ahead = r->node->links->ahead;
    f0_peak *inherited = r->state, *latest = r->levels;
    if (r->first == 0)
        *inherited = *latest;
    EACH_TILE(t, r) {
        vf now = get(r->in[0], 0, t), peak = now, near = now, floor = now;
        for (int32_t k = -behind; k <= ahead; k++) {
            vf other = get(r->in[0], 0, t + k);
            peak = vmax(peak, other), floor = vmin(floor, other);
        }
        for (int32_t k = -behind / 8; k <= KV_MIN(ahead, behind / 8); k++)
            near = vmax(near, get(r->in[0], 0, t + k));
        *latest = (f0_peak){true, peak[KV_MIN(r->count - t, LANES) - 1]};
        if (inherited->known && r->first + t < behind)
            peak = pick(lane_numbers() < (int32_t)(behind - r->first - t), vmax(peak, splat(inherited->level)), peak);
        put(r->out, LEVEL_NOW, t, now), put(r->out, LEVEL_PEAK, t, peak);
        put(r->out, LEVEL_NEAR_PEAK, t, near), put(r->out, LEVEL_FLOOR, t, floor);
    }
}

static void f0_levels_plan(kv_node *n)
{
    int32_t span = frames_in(n, 2);
    kv_use(n, &f0_loudness_stage, span, n->online ? KV_MIN(kv_lookahead(n) / 4, span) : span);
    n->width = F0_LEVELS;
    n->state = n->levels = sizeof(f0_peak);
    n->run = f0_levels_run;
}

static const kv_stage f0_levels_stage = {"F0's levels", f0_levels_plan, NULL, NULL};
