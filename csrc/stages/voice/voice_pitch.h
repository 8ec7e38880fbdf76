/* F0 for measuring a voice, from creak to song: the best path through each frame's periods.
 *
 * Periodicity decides, so a soft or a pure voice counts as much as a loud one. The learned tracker, which
 * knows speech in noise, only settles what is doubtful. A period past the range gives no value. */
#pragma once

#include "stages/pitch/f0_choice.h"
#include "stages/voice/periods.h"

enum { LOWEST_VOICE = 38, HIGHEST_VOICE = 1500, NO_VOICE = PERIODS };

/* These costs were fitted on FDA's dev sentences, clean and in noise, on held vowels and on synthetic ones. */
#define VOICING_APERIODICITY 0.55f /* at which a period costs as much as no voice */
#define APERIODICITY_WEIGHT 2
#define KNEE 0.3f
#define CHOICE_WEIGHT 2
#define TRACKER_VOICING_WEIGHT 1.5f
#define TRACKER_F0_WEIGHT 0.2f
#define HALF_COST 1.5f  /* of half the tracker's F0, since two uneven cycles can recur better than one, ... */
#define HALF_BELOW 7.5f /* ... in octaves from 1 Hz */
#define SOFT_DB 23      /* under the loudest frame within a second, from where ... */
#define SOFT_COST 0.15f /* ... each dB costs this */
#define JUMP_COST 3     /* of an octave from one frame to the next */
#define SWITCH_COST 1.5f /* between a voice and none */
#define TREBLE_DB 25 /* a frame that loses more below the cutoff is no voice */

/* The tracker takes a held, breathy voice for the background once it gets softer. So where the level stays
 * within STEADY_DB, the tracker's probability of voicing counts as at least HELD_VOICED. */
#define HELD_VOICED 0.55f
#define HELD_SECONDS 0.15 /* each way */
#define STEADY_DB 8
#define UNSTEADY_DB 12

typedef struct {
    float threshold, least, most;
} voice_range;

/* The user's range, within ours. */
static voice_range plan_voice_range(const kv_node *n)
{
    const voice_range range = {kv_get(n, "f0-threshold"),
                               fmax(fmax(kv_get(n, "f0-min"), kv_get(n, "pitch-min-f0")), LOWEST_VOICE),
                               fmin(fmin(kv_get(n, "f0-max"), kv_get(n, "pitch-max-f0")), HIGHEST_VOICE)};
    kv_require(n, range.least <= range.most, "the lowest F0, %g Hz, must be no more than the highest, %g Hz",
               range.least, range.most);
    return range;
}

/* ---- What each period costs, where no voice costs 0 */

/* The tracker's probability near an F0. Above its range it gives a half. */
static float tracker_support(kv_view probabilities, int32_t t, float octaves)
{
    float place = F0_OCTAVE * (octaves - (float)log2(f0_bin_hertz(0))), sum = 0;
    place -= place > F0_BINS - 3 ? F0_OCTAVE : 0;
    for (int32_t b = KV_MAX((int32_t)place - 1, 0); b <= KV_MIN((int32_t)place + 2, F0_BINS - 1); b++)
        sum += track(probabilities, b)[t];
    return sum;
}

/* From 0 to 1, how steady the level is around the frames at t. */
static vf steadiness(kv_view intensity, int32_t t, int32_t behind, int32_t ahead)
{
    vf highest = get(intensity, 0, t), lowest = highest;
    for (int32_t k = -behind; k <= ahead; k++)
        highest = vmax(highest, get(intensity, 0, t + k)), lowest = vmin(lowest, get(intensity, 0, t + k));
    return vmin(vmax((UNSTEADY_DB - (highest - lowest)) / (UNSTEADY_DB - STEADY_DB), splat(0)), splat(1));
}

static void period_costs_run(const kv_run *r)
{
    const voice_range *range = r->params;
    const kv_view periods = r->in[0], tracker = r->in[1], intensity = r->in[2];
    const kv_link *around = r->node->links + 2;
    const float lowest = log2f(range->least);
    const int32_t held = frames_in(r->node, HELD_SECONDS);
    EACH_TILE(t, r) {
        const vf level = get(intensity, 0, t), voiced = get(tracker, F0_VOICED, t);
        vf loudest = level;
        for (int32_t k = -around->behind; k <= around->ahead; k++)
            loudest = vmax(loudest, get(intensity, 0, t + k));
        const vf least_voiced = HELD_VOICED * steadiness(intensity, t, held, KV_MIN(held, around->ahead));
        const vf low = KV_DB_PER_NEPER * vlog(get(periods, PERIOD_POWER, t) / (HEARING_THRESHOLD * HEARING_THRESHOLD) + TINY);
        const vf shared = SOFT_COST * vmax(loudest - level - SOFT_DB, splat(0)) + vmax(level - low - TREBLE_DB, splat(0)) -
                          TRACKER_VOICING_WEIGHT * (vmax(voiced, least_voiced) - range->threshold);
        vf costs[PERIODS], least = splat(NO_PERIOD);
        for (int32_t k = 0; k < PERIODS; k++) {
            const vf octaves = get(periods, k * PERIOD_VALUES + PERIOD_OCTAVES, t);
            vf support = {0};
            for (int32_t lane = 0; lane < LANES && t + lane < r->count; lane++) {
                support[lane] = TRACKER_F0_WEIGHT * tracker_support(tracker, t + lane, octaves[lane]);
                if (octaves[lane] < HALF_BELOW)
                    support[lane] -= HALF_COST * tracker_support(tracker, t + lane, octaves[lane] + 1);
            }
            costs[k] = get(periods, k * PERIOD_VALUES + PERIOD_COST, t) - voiced * support;
            costs[k] = pick(octaves < lowest, splat(2 * NO_PERIOD), costs[k]);
            least = vmin(least, costs[k]);
        }
        for (int32_t k = 0; k < PERIODS; k++) {
            const vf aperiodicity = get(periods, k * PERIOD_VALUES + PERIOD_APERIODICITY, t);
            const vf cost = shared + CHOICE_WEIGHT * (costs[k] - least) + APERIODICITY_WEIGHT * vlog((aperiodicity + KNEE) * (1 / (VOICING_APERIODICITY + KNEE)));
            put(r->out, k, t, pick(costs[k] < NO_PERIOD / 2, cost, splat(NO_PERIOD)));
        }
    }
}

static void period_costs_plan(kv_node *n)
{
    const int32_t span = frames_in(n, 1);
    *(voice_range *)kv_params(n, sizeof(voice_range)) = plan_voice_range(n);
    kv_use(n, &periods_stage, 0, 0);
    kv_use(n, &f0_probabilities_stage, 0, 0);
    kv_use(n, &intensity_stage, span, n->online ? KV_MIN(kv_lookahead(n) / 4, span) : span);
    n->width = PERIODS;
    n->run = period_costs_run;
}

static const kv_stage period_costs_stage = {"periods' costs", period_costs_plan, NULL, NULL};

/* ---- The path */

/* The least cost of reaching each state of the frames at t, from `reach` frames away in one direction. */
static void reach_frame(const kv_run *r, int32_t t, int32_t reach, int32_t step, vf *costs)
{
    const kv_view own = r->in[0], periods = r->in[1];
    clear(costs, PERIODS + 1);
    for (int32_t at = t - step * reach; at != t; at += step) {
        vf before[PERIODS], octaves[PERIODS], voiced = splat(FLT_MAX);
        for (int32_t j = 0; j < PERIODS; j++) {
            before[j] = costs[j] + get(own, j, at), octaves[j] = get(periods, j * PERIOD_VALUES + PERIOD_OCTAVES, at);
            voiced = vmin(voiced, before[j]);
        }
        for (int32_t k = 0; k < PERIODS; k++) {
            const vf here = get(periods, k * PERIOD_VALUES + PERIOD_OCTAVES, at + step);
            costs[k] = costs[NO_VOICE] + SWITCH_COST;
            for (int32_t j = 0; j < PERIODS; j++)
                costs[k] = vmin(costs[k], before[j] + JUMP_COST * vabs(here - octaves[j]));
        }
        costs[NO_VOICE] = vmin(costs[NO_VOICE], voiced + SWITCH_COST);
    }
}

static void voice_pitch_run(const kv_run *r)
{
    const voice_range *range = r->params;
    EACH_TILE(t, r) {
        vf past[PERIODS + 1], future[PERIODS + 1], hertz = {0};
        reach_frame(r, t, r->node->links->behind, 1, past);
        reach_frame(r, t, r->node->links->ahead, -1, future);
        vf least = past[NO_VOICE] + future[NO_VOICE];
        for (int32_t k = 0; k < PERIODS; k++) {
            const vf cost = past[k] + future[k] + get(r->in[0], k, t);
            hertz = pick(cost < least, vexp(LN2 * get(r->in[1], k * PERIOD_VALUES + PERIOD_OCTAVES, t)), hertz);
            least = vmin(least, cost);
        }
        put(r->out, 0, t, keep(hertz <= range->most, hertz));
    }
}

static void voice_pitch_plan(kv_node *n)
{
    const int32_t behind = KV_MIN(frames_in(n, 0.25), 100), ahead = n->online ? KV_MIN(kv_lookahead(n) / 6, behind) : behind;
    *(voice_range *)kv_params(n, sizeof(voice_range)) = plan_voice_range(n);
    kv_use(n, &period_costs_stage, behind, ahead);
    kv_use(n, &periods_stage, behind, ahead);
    n->overlap = frames_in(n, 2);
    n->run = voice_pitch_run;
}

static const kv_stage voice_pitch_stage = {"voice-pitch", voice_pitch_plan, kv_one_column, NULL};
