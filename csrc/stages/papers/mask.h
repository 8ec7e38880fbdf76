/* The voicing mask (Jancovic and Kokuer), and the gates that keep background talk out of it. */
#pragma once

#include "stages/papers/channel_shares.h"
#include "stages/papers/distance.h"
#include "stages/papers/foreground.h"
#include "stages/papers/snr.h"

static const kv_option mask_options[] = {
    KV_REAL("mask-threshold", 0.26, 0, 10, "A channel is voiced below this distance"),
    KV_FLAG("gate-foreground", false, "Call channels voiced only in foreground frames"),
    KV_OPTIONAL("gate-snr", 0, -200, 200, "Call a channel voiced only this many dB over its floor; or none"),
    KV_OPTIONAL("gate-speech", NAN, 0, 1, "Call a channel voiced only above this share of speech"),
    KV_END,
};

/* By default only a channel's loudest frames can be voiced: noise leaves those as they were. */
static void gate_level_plan(kv_node *n)
{
    plan_noise_floor(n, &mel_stage, kv_get(n, "mask-channels"), kv_get_or(n, "noise-percentile", 85));
}

static const kv_stage gate_level_stage = {"peak gate's level", gate_level_plan, NULL, NULL};

static void peak_gate_plan(kv_node *n)
{
    plan_ratio(n, &gate_level_stage);
}

static const kv_stage peak_gate_stage = {"peak gate", peak_gate_plan, NULL, NULL};

enum { MAX_GATES = 3 };

/* Source i + 1 must be above least[i]. A gate with one track serves all channels. */
typedef struct {
    float threshold, least[MAX_GATES];
} mask_params;

static void mask_run(const kv_run *r)
{
    const mask_params *p = r->params;
    const kv_node *n = r->node;
    for (int32_t b = 0; b < n->width; b++)
        EACH_TILE(t, r) {
            vi voiced = get(r->in[0], b, t) < p->threshold;
            for (int32_t i = 1; i < n->num_links; i++)
                voiced &= get(r->in[i], n->links[i].source->width > 1 ? b : 0, t) > p->least[i - 1];
            put(r->out, b, t, flag(voiced));
        }
}

static void add_gate(kv_node *n, const kv_stage *gate, double least)
{
    ((mask_params *)n->params)->least[n->num_links - 1] = least;
    kv_use(n, gate, 0, 0);
}

static void mask_plan(kv_node *n)
{
    mask_params *p = kv_params(n, sizeof *p);
    p->threshold = kv_get(n, "mask-threshold");
    kv_use(n, &distance_stage, 0, 0);
    if (kv_get(n, "gate-foreground"))
        add_gate(n, &foreground_stage, 0);
    if (!isnan(kv_get(n, "gate-snr")))
        add_gate(n, &peak_gate_stage, kv_get(n, "gate-snr"));
    if (!isnan(kv_get(n, "gate-speech")))
        add_gate(n, &channel_shares_stage, kv_get(n, "gate-speech"));
    n->run = mask_run;
}

static const kv_stage mask_stage = {"mask", mask_plan, channel_columns, mask_options};
