/* Sub-band periodic and aperiodic cepstra (Ishizuka and Miyazaki). */
#pragma once

#include "dsp/cepstra.h"
#include "dsp/levels.h"
#include "stages/papers/spade_powers.h"

static const kv_option spade_options[] = {
    KV_REAL("spade-floor", 0.3, 0, 1, "Least share of a band's power in either part"),
    KV_OPTIONAL("spade-level-floor", 20, -20, 100,
                "A floor this many dB below the mean level; none for plain logs"),
    KV_WHOLE("spade-ceps", 12, 1, 127, "Cepstra of each part"),
    KV_FLAG("spade-energy", false, "Put each part's C0 before its cepstra"),
    KV_END,
};

static void spade_level_plan(kv_node *n)
{
    plan_reference_level(n, &combs_stage, kv_get(n, "spade-bands"));
}

static const kv_stage spade_level_stage = {"spade level", spade_level_plan, NULL, NULL};

typedef struct {
    int32_t bands, ahead;
    float share, depth; /* the two floors; depth is NaN for none */
    const float *dct;
} spade_params;

/* The comb doubles the power of noise, so half of what it leaves is the aperiodic power. Two
 * floors hide the low values that only clean speech has: a share of the band's power, and a share
 * of its level. */
static void spade_run(const kv_run *r)
{
    const spade_params *p = r->params;
    int32_t rows = r->node->width / 2;
    vf logs[2][KV_MAX_BANDS];
    EACH_TILE(t, r) {
        for (int32_t b = 0; b < p->bands; b++) {
            vf before = get(r->in[0], b, t), half = 0.5f * get(r->in[0], p->bands + b, t);
            vf parts[2] = {before - half, vmin(half, before)};
            for (int part = 0; part < 2; part++) {
                vf power = vmax(parts[part], before * p->share);
                logs[part][b] = isnan(p->depth)
                                    ? log_energy(power)
                                    : vlog(power * (1 / get(r->in[1], b, t + p->ahead)) + p->depth);
            }
        }
        for (int part = 0; part < 2; part++)
            store_cepstra(p->dct, rows, logs[part], p->bands, r->out, part * rows, t);
    }
}

static void spade_plan(kv_node *n)
{
    spade_params *p = kv_params(n, sizeof *p);
    int32_t bands = kv_use(n, &combs_stage, 0, 0)->width / 2, ceps = kv_get(n, "spade-ceps");
    kv_require(n, ceps < bands, "the spade options need fewer cepstra than bands");
    *p = (spade_params){bands, kv_lookahead(n), kv_get(n, "spade-floor"),
                        pow(10, -kv_get(n, "spade-level-floor") / 10),
                        kv_dct(n, ceps + 1, bands, 1) + (kv_get(n, "spade-energy") ? 0 : bands)};
    if (!isnan(p->depth))
        kv_use(n, &spade_level_stage, 0, p->ahead);
    n->run = spade_run;
}

static void spade_columns(const kv_options *options, kv_names *names)
{
    int32_t first = !kv_value(options, "spade-energy"), last = kv_value(options, "spade-ceps");
    kv_number(names, "spade-periodic", first, last);
    kv_number(names, "spade-aperiodic", first, last);
}

static const kv_stage spade_stage = {"spade", spade_plan, spade_columns, spade_options};
