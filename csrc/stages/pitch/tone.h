/* Three columns in the manner and on the scale of Kaldi's pitch, from the learned tracker: voicing,
 * log F0 less its local mean, and its delta. */
#pragma once

#include "dsp/random.h"
#include "stages/pitch/f0_choice.h"

static const kv_option tone_options[] = {
    KV_REAL("tone-mean-window", 1500, 20, 20000, "Span of the mean that tone's log F0 loses, in ms"),
    KV_END,
};

enum { TONE_LOG_F0, TONE_VOICED, TONE_TRACKS };

/* ---- Log F0 less its mean over the voiced frames around */

static void deviation_run(const kv_run *r)
{
    const int32_t behind = r->node->links->behind, span = behind + r->node->links->ahead;
    float *logs = r->scratch, *weights = logs + r->count + span + 2 * LANES;
    for (int32_t i = 0; i < r->count + span; i += LANES) {
        vf voiced = get(r->in[0], CHOICE_VOICED, i - behind);
        store(logs + i, vlog(get(r->in[0], CHOICE_HERTZ, i - behind)));
        store(weights + i, voiced * voiced + 1e-6f);
    }
    EACH_TILE(t, r) {
        const vf now = load(logs + t + behind);
        vf sum = {0}, total = {0};
        for (int32_t k = 0; k <= span; k++)
            sum += load(weights + t + k) * (now - load(logs + t + k)), total += load(weights + t + k);
        put(r->out, TONE_LOG_F0, t, sum / total);
        put(r->out, TONE_VOICED, t, get(r->in[0], CHOICE_VOICED, t));
    }
}

static void deviation_plan(kv_node *n)
{
    const int32_t half = kv_half_span(n, "tone-mean-window");
    kv_use(n, &f0_choice_stage, half, n->online ? KV_MIN(kv_lookahead(n) / 6, half) : half);
    n->width = TONE_TRACKS;
    n->scratch = 2 * (2 * half / LANES + 4);
    n->scratch_per_frame = 2;
    n->run = deviation_run;
}

static const kv_stage deviation_stage = {"tone's deviation", deviation_plan, NULL, NULL};

/* ---- That, carried through unvoiced frames: a mean over neighbours, by their voicing and by a
 * weight that falls so steeply that a voiced frame keeps its own value. A long pause goes to 0. */

#define PAUSE_WEIGHT 1e-3f

static void contour_run(const kv_run *r)
{
    const float *falls = r->params;
    const kv_view in = r->in[0];
    EACH_TILE(t, r) {
        vf sum = {0}, total = splat(PAUSE_WEIGHT);
        for (int32_t k = -r->node->links->behind; k <= r->node->links->ahead; k++) {
            vf square = get(in, TONE_VOICED, t + k) * get(in, TONE_VOICED, t + k);
            vf weight = falls[abs(k)] * square * square;
            sum += weight * get(in, TONE_LOG_F0, t + k), total += weight;
        }
        put(r->out, TONE_LOG_F0, t, sum / total);
        put(r->out, TONE_VOICED, t, get(in, TONE_VOICED, t));
    }
}

static void contour_plan(kv_node *n)
{
    const int32_t reach = frames_in(n, 0.4);
    float *falls = kv_params(n, (reach + 1) * sizeof *falls);
    for (int32_t k = 0; k <= reach; k++)
        falls[k] = pow(1 + pow(100.0 * k * n->grid.shift / n->grid.rate, 2), -1.5);
    kv_use(n, &deviation_stage, reach, n->online ? KV_MIN(kv_lookahead(n) / 6, reach) : reach);
    n->width = TONE_TRACKS;
    n->run = contour_run;
}

static const kv_stage contour_stage = {"tone's contour", contour_plan, NULL, NULL};

/* ---- The columns. A little seeded noise keeps a Gaussian from collapsing on a flat pause. */

enum {
    TONE_DELTA = 4, /* frames each way */
    TONE_DELTA_SQUARES = TONE_DELTA * (TONE_DELTA + 1) * (2 * TONE_DELTA + 1) / 3,
};
#define STEEPEST 0.5f /* 5% a frame; more is a jump between syllables, or an error */

static void tone_run(const kv_run *r)
{
    const kv_view in = r->in[0];
    EACH_TILE(t, r) {
        const vf voiced = get(in, TONE_VOICED, t);
        vf slope = {0};
        for (int k = 1; k <= TONE_DELTA; k++)
            slope += (float)k * (get(in, TONE_LOG_F0, t + k) - get(in, TONE_LOG_F0, t - k));
        slope = vmin(vmax(slope * (10.f / TONE_DELTA_SQUARES), splat(-STEEPEST)), splat(STEEPEST));
        vu noise = generators(0, r->offset + r->first + t);
        const vf first = next_normal(&noise), second = next_normal(&noise), third = next_normal(&noise);
        put(r->out, 0, t, 0.1f * (first - vlog((voiced + 0.03f) * inverse(1.03f - voiced))) - 0.6f);
        put(r->out, 1, t, 2 * get(in, TONE_LOG_F0, t) + 0.02f * second);
        put(r->out, 2, t, slope + 0.025f * third);
    }
}

static void tone_plan(kv_node *n)
{
    kv_use(n, &contour_stage, TONE_DELTA, TONE_DELTA);
    n->run = tone_run;
}

static void tone_columns(const kv_options *options, kv_names *names)
{
    (void)options;
    kv_name(names, "tone-voicing");
    kv_name(names, "tone-log-f0");
    kv_name(names, "tone-delta");
}

static const kv_stage tone_stage = {"tone", tone_plan, tone_columns, tone_options};
