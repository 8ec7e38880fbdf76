/* Masks 2 and 3: a network of 8-bit weights that takes one step for every two ticks. It has an output for
 * recognisers that were trained in noise, and one for those that were not. */
#pragma once

#include "stages/speech_mask/model.h"
#include "stages/speech_mask/ticks.h"
#include "stages/speech_mask/v2/inputs.h"

extern const uint8_t kv_shipped_mask_2[], kv_shipped_mask_3[];
extern const uint32_t kv_shipped_mask_2_size, kv_shipped_mask_3_size;
static const network_kind v2_weights[NEWEST_MASK - 1] = {
    {MASK_WEIGHTS, MASK_MAGIC, "a speech mask", 2, V2_INPUTS, MASK_BANDS, kv_shipped_mask_2, &kv_shipped_mask_2_size},
    {MASK_WEIGHTS, MASK_MAGIC, "a speech mask", 3, V2_INPUTS, MASK_BANDS, kv_shipped_mask_3, &kv_shipped_mask_3_size},
};

static const network *use_v2_network(const kv_node *n, network_part part)
{
    return kv_use_network(n, &v2_weights[mask_version(kv_options_of(n)) - 2], part);
}

enum {
    V2_STEP_ROW = KV_ROUND_UP(NETWORK_V2_TICKS * V2_INPUTS, PANEL),
    V2_STEP_SHARES = NETWORK_V2_TICKS * MASK_BANDS,
    V2_STEP_LOGITS = 2 * V2_STEP_SHARES, /* at most */
    V2_AUDIO_ROW = 3 * MASK_BANDS,
    V2_STEPS = NETWORK_BATCH / NETWORK_V2_TICKS + 1,
};

typedef struct {
    tick_clock clock;
    v2_input_params inputs;
    const network *network;
} v2_params;

typedef struct {
    tick_state clock;
    v2_input_state inputs;
    float waiting_inputs[V2_INPUTS];    /* of the first tick of a step */
    float waiting_shares[V2_AUDIO_ROW]; /* of the second */
    float network[];
} v2_state;

typedef struct {
    v2_input_scratch inputs;
    float rows[NETWORK_BATCH * V2_ROW], steps[V2_STEPS * V2_STEP_ROW];
    float logits[V2_STEPS * V2_STEP_LOGITS], shares[(1 + V2_STEPS * NETWORK_V2_TICKS) * V2_AUDIO_ROW];
    float network[];
} v2_scratch;

static const float *v2_take_inputs(const kv_run *r, int64_t centre, int32_t count)
{
    const v2_params *p = r->params;
    v2_scratch *w = r->scratch;
    v2_inputs(&p->inputs, &((v2_state *)r->state)->inputs, r->in[0], centre, count, &w->inputs, w->rows);
    return w->rows;
}

/* Join the rows of ticks into those of steps, and return how many steps are whole. */
static int32_t pair_ticks(const network *m, v2_state *s, const float *rows, int32_t count, float *steps)
{
    const size_t bytes = m->inputs * sizeof *rows;
    int32_t made = 0;
    for (int32_t t = 0; t < count; t++, rows += V2_ROW)
        if ((s->clock.ticks + t) % NETWORK_V2_TICKS == 0) {
            memcpy(s->waiting_inputs, rows, bytes);
        } else {
            float *step = steps + made++ * V2_STEP_ROW;
            memset(step + m->first.inputs - PANEL, 0, PANEL * sizeof *step);
            memcpy(step, s->waiting_inputs, bytes);
            memcpy(step + m->inputs, rows, bytes);
        }
    return made;
}

/* Fill a tick's row from its logits in the first head. */
static void v2_shares(const v2_params *p, const float *logits, float *row)
{
    const float power = p->network->exponent / 2, kept = p->network->kept;
    for (int32_t b = 0; b < MASK_BANDS; b += LANES) {
        const vf logit = load(logits + b);
        const vf root = kept + (1 - kept) * vexp(power * vlog(sigmoid(logit)));
        store(row + b, vmin(root * root, splat(1)));
    }
    for (int32_t set = 0; (set + 1) * MASK_BANDS < p->clock.stride; set++)
        memcpy(row + (set + 1) * MASK_BANDS, logits + set * V2_STEP_SHARES, MASK_BANDS * sizeof *row);
}

/* A step's second tick brings out the first row of its shares, and the next tick the second. */
static const float *v2_take(const kv_run *r, int64_t centre, int32_t count)
{
    const v2_params *p = r->params;
    const network *m = p->network;
    v2_state *s = r->state;
    v2_scratch *w = r->scratch;
    const int32_t steps = pair_ticks(m, s, v2_take_inputs(r, centre, count), count, w->steps);
    const int32_t width = p->clock.stride;
    float *row = memcpy(w->shares, s->waiting_shares, width * sizeof *row);
    if (steps)
        run_network(m, steps, w->steps, V2_STEP_ROW, s->network, w->network, w->logits);
    for (int32_t step = 0; step < steps; step++)
        for (int32_t tick = 0; tick < NETWORK_V2_TICKS; tick++)
            v2_shares(p, w->logits + step * m->last.outputs + tick * MASK_BANDS, row += width);
    memcpy(s->waiting_shares, row, width * sizeof *row);
    return w->shares + s->clock.ticks % NETWORK_V2_TICKS * width;
}

/* With no network, the node gives the inputs. */
static void plan_v2(kv_node *n, const network *m)
{
    v2_params *p = kv_params(n, sizeof *p);
    p->network = m;
    p->clock = m ? (tick_clock){v2_take, NETWORK_V2_TICKS * m->delay + 1, n->width}
                 : (tick_clock){v2_take_inputs, 0, V2_ROW};
    plan_spectra(n, &p->inputs.spectra, p->clock.delay);
    if ((p->inputs.voicing = !m || m->inputs > V2_LEVEL_INPUTS))
        plan_comb(n, &p->inputs.comb);
    plan_ticks(n, sizeof(v2_state) + (m ? sizeof(float) * network_state_floats(m) : 0),
               sizeof(v2_scratch) + (m ? sizeof(float) * network_scratch_floats(m) : 0));
}

static void v2_plan(kv_node *n)
{
    plan_v2(n, use_v2_network(n, is_for_clean(n) ? CLEAN_TRAINED_BANDS : NOISE_TRAINED_BANDS));
}

static void v2_plan_inputs(kv_node *n)
{
    plan_v2(n, NULL);
}

static void v2_plan_for_audio(kv_node *n)
{
    n->width = V2_AUDIO_ROW;
    plan_v2(n, use_v2_network(n, NOISE_TRAINED_AUDIO));
}

static const kv_stage v2_audio_bands_stage = {"bands of masked audio", v2_plan_for_audio, NULL, NULL};

static const network *v2_use_for_audio(kv_node *n, int32_t ahead)
{
    const network *m = is_for_clean(n) ? NULL : use_v2_network(n, NOISE_TRAINED_AUDIO);
    if (!m || !m->bins)
        return NULL;
    kv_use(n, &v2_audio_bands_stage, 0, ahead);
    return m;
}

static const speech_mask_model masks_2_and_3 = {MASK_BANDS, mask_band_centre, mask_top_band,
                                                v2_plan, v2_plan_inputs, v2_name_inputs, v2_use_for_audio};
