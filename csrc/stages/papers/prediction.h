/* What poles and lpcc share: a linear predictor for each frame of the analysis signal. */
#pragma once

#include "dsp/lpc.h"
#include "stages/analysis.h"

typedef struct {
    int32_t window, order;
    float preemphasis, *hamming;
} predictor;

/* From the options with these names. */
static predictor plan_predictor(kv_node *n, const char *window, const char *order,
                                const char *preemphasis)
{
    int32_t length = analysis_samples(n, kv_get(n, window));
    predictor p = {length, kv_get(n, order), kv_get(n, preemphasis), kv_hamming(n, length)};
    kv_require(n, p.order < length, "--%s must hold more samples than --%s", window, order);
    use_window(n, length);
    n->scratch = 2 * length + 2 * KV_MAX_LANES;
    n->overlap = 32;
    return p;
}

/* Fill a[0..order] for the tile at frame t, and return its energy before pre-emphasis. */
static vf predict(const kv_run *r, const predictor *p, int32_t t, vf *a)
{
    vf *x = r->scratch, energy = load_windowed(r->in, t, p->window, p->preemphasis, p->hamming, x);
    lpc(x, p->window, p->order, 1, x + p->window, a);
    return energy;
}
