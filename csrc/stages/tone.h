/* Three columns in the manner and on the scale of Kaldi's pitch, from the learned tracker: voicing,
 * log F0 less its local mean, and its delta. */
#pragma once

#include "dsp/random.h"
#include "stages/f0_choice.h"

static const kv_option tone_options[] = {
    KV_REAL("tone-mean-window", 1500, 20, 20000, "Span of the mean that tone's log F0 loses, in ms"),
    KV_END,
};

/* ---- Log F0, carried through unvoiced frames: a mean over neighbours, by their voicing and by a
 * weight that falls so steeply that a voiced frame keeps its own value. */

enum { CONTOUR_LOG_F0, CONTOUR_VOICED, CONTOUR_TRACKS };

static void contour_run(const kv_run *r)
{
    const float *falls = r->params;
    const int32_t behind = r->node->links->behind, ahead = r->node->links->ahead;
    const int32_t length = behind + r->count + ahead;
    float *logs = r->scratch, *weights = logs + length + 2 * LANES;
    for (int32_t i = 0; i < length; i += LANES) {
        vf voiced = get(r->in[0], CHOICE_VOICED, i - behind);
        store(logs + i, vlog(get(r->in[0], CHOICE_HERTZ, i - behind)));
        store(weights + i, voiced * voiced * voiced * voiced + 1e-9f);
    }
    EACH_TILE(t, r) {
        vf sum = {0}, total = {0};
        for (int32_t k = 0; k <= behind + ahead; k++) {
            vf weight = falls[abs(k - behind)] * load(weights + t + k);
            sum += weight * load(logs + t + k), total += weight;
        }
        put(r->out, CONTOUR_LOG_F0, t, sum / total);
        put(r->out, CONTOUR_VOICED, t, get(r->in[0], CHOICE_VOICED, t));
    }
}

static void contour_plan(kv_node *n)
{
    const int32_t reach = frames_in(n, 0.4);
    float *falls = kv_params(n, (reach + 1) * sizeof *falls);
    for (int32_t k = 0; k <= reach; k++)
        falls[k] = pow(1 + pow(100.0 * k * n->grid.shift / n->grid.rate, 2), -1.5);
    kv_use(n, &f0_choice_stage, reach, n->online ? KV_MIN(kv_lookahead(n) / 4, reach) : reach);
    n->width = CONTOUR_TRACKS;
    n->scratch = 2 * (2 * reach / LANES + 4);
    n->scratch_per_frame = 2;
    n->run = contour_run;
}

static const kv_stage contour_stage = {"contour", contour_plan, NULL, NULL};

/* ---- The columns. A little seeded noise keeps a Gaussian from collapsing on a flat pause. */

enum { TONE_DELTA = 2 };

static void tone_run(const kv_run *r)
{
    const kv_view in = r->in[0];
    const int32_t half = *(const int32_t *)r->params, ahead = KV_MIN(half, r->node->links->ahead);
    EACH_TILE(t, r) {
        const vf now = get(in, CONTOUR_LOG_F0, t), voiced = get(in, CONTOUR_VOICED, t);
        vf sum = {0}, total = {0}, slope = {0};
        for (int32_t k = -half; k <= ahead; k++) {
            vf weight = get(in, CONTOUR_VOICED, t + k) + 1e-3f;
            sum += weight * (get(in, CONTOUR_LOG_F0, t + k) - now), total += weight;
        }
        for (int k = 1; k <= TONE_DELTA; k++)
            slope += (float)k * (get(in, CONTOUR_LOG_F0, t + k) - get(in, CONTOUR_LOG_F0, t - k));
        vu noise = generators(0, r->offset + r->first + t);
        const vf first = next_normal(&noise), second = next_normal(&noise);
        put(r->out, 0, t, 0.1f * first - 0.1f * vlog((voiced + 0.003f) * inverse(1.003f - voiced)) - 0.6f);
        put(r->out, 1, t, -2 * sum / total);
        put(r->out, 2, t, slope + 0.05f * second);
    }
}

static void tone_plan(kv_node *n)
{
    const int32_t half = *(int32_t *)kv_params(n, sizeof half) = kv_half_span(n, "tone-mean-window");
    const int32_t ahead = n->online ? KV_MIN(kv_lookahead(n) / 6, half) : half;
    kv_use(n, &contour_stage, KV_MAX(half, TONE_DELTA), KV_MAX(ahead, TONE_DELTA));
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
