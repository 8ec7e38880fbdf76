/* Mask 1: a network of floats that takes one step for each tick. */
#pragma once

#include "stages/speech_mask/model.h"
#include "stages/speech_mask/ticks.h"
#include "stages/speech_mask/v1/inputs.h"

extern const uint8_t kv_shipped_mask_1[];
extern const uint32_t kv_shipped_mask_1_size;
static const network_kind v1_weights = {MASK_WEIGHTS, MASK_MAGIC, "a speech mask", 1, V1_INPUTS,
                                        MASK_BANDS, kv_shipped_mask_1, &kv_shipped_mask_1_size};

typedef struct {
    tick_clock clock;
    v1_input_params inputs;
    const network *network;
} v1_params;

typedef struct {
    tick_state clock;
    v1_input_state inputs;
    float network[];
} v1_state;

typedef struct {
    v1_input_scratch inputs;
    float rows[NETWORK_BATCH * V1_ROW], shares[NETWORK_BATCH * MASK_BANDS], network[];
} v1_scratch;

static const float *v1_take_inputs(const kv_run *r, int64_t centre, int32_t count)
{
    const v1_params *p = r->params;
    v1_scratch *w = r->scratch;
    v1_inputs(&p->inputs, &((v1_state *)r->state)->inputs, r->in[0], centre, count, &w->inputs, w->rows);
    return w->rows;
}

static const float *v1_take(const kv_run *r, int64_t centre, int32_t count)
{
    const network *m = ((const v1_params *)r->params)->network;
    v1_state *s = r->state;
    v1_scratch *w = r->scratch;
    run_network(m, count, v1_take_inputs(r, centre, count), V1_ROW, s->network, w->network, w->shares);
    for (int32_t i = 0; i < count * MASK_BANDS; i += LANES)
        store(w->shares + i, network_share(m, load(w->shares + i)));
    return w->shares;
}

/* With no network, the node gives the inputs. */
static void plan_v1(kv_node *n, const network *m)
{
    v1_params *p = kv_params(n, sizeof *p);
    p->network = m;
    p->clock = m ? (tick_clock){v1_take, m->delay, MASK_BANDS} : (tick_clock){v1_take_inputs, 0, V1_ROW};
    plan_spectra(n, &p->inputs.spectra, p->clock.delay);
    if ((p->inputs.voicing = !m || m->inputs > V1_COMB))
        plan_comb(n, &p->inputs.comb);
    plan_ticks(n, sizeof(v1_state) + (m ? sizeof(float) * network_state_floats(m) : 0),
               sizeof(v1_scratch) + (m ? sizeof(float) * network_scratch_floats(m) : 0));
}

static void v1_plan(kv_node *n)
{
    plan_v1(n, kv_use_network(n, &v1_weights, 0));
}

static void v1_plan_inputs(kv_node *n)
{
    plan_v1(n, NULL);
}

static const speech_mask_model mask_1 = {MASK_BANDS, mask_band_centre, mask_top_band,
                                         v1_plan, v1_plan_inputs, v1_name_inputs, NULL};
