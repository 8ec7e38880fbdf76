/* The last stage of every plan: from the features' tracks to rows, with Kaldi's deltas. */
#pragma once

#include "dsp/frames.h"
#include "base/plan.h"

enum { MAX_DELTA_ORDER = 3, MAX_DELTA_REACH = 30 };

static const kv_option rows_options[] = {
    KV_WHOLE("delta-order", 0, 0, 3, "Append deltas up to this order, as add-deltas does"),
    KV_WHOLE("delta-window", 2, 1, 10, "Frames on each side in a delta"),
    KV_END,
};

typedef struct {
    int32_t order, window;
    float weights[MAX_DELTA_ORDER + 1][2 * MAX_DELTA_REACH + 1]; /* centred on MAX_DELTA_REACH */
} rows_params;

INLINE vf delta_at(const rows_params *p, const float *at, int32_t order)
{
    vf sum = {0};
    if (order == 0)
        return load(at);
    for (int32_t n = -order * p->window; n <= order * p->window; n++)
        sum += p->weights[order][MAX_DELTA_REACH + n] * load(at + n);
    return sum;
}

/* One order of one feature, for the tile at frame t. */
static void write_tile(const kv_run *r, kv_view from, int32_t width, int32_t order, int32_t t,
                       float *out)
{
    const size_t row = r->node->columns;
    int32_t frames = KV_MIN(LANES, r->count - t), c = 0;
    for (; c + LANES <= width; c += LANES) {
        vf v[LANES];
        UNROLL for (int k = 0; k < LANES; k++)
            v[k] = delta_at(r->params, track(from, c + k) + t, order);
        transpose(v);
        for (int32_t l = 0; l < frames; l++)
            store(out + l * row + c, v[l]);
    }
    for (; c < width; c++) {
        float values[LANES];
        store(values, delta_at(r->params, track(from, c) + t, order));
        for (int32_t l = 0; l < frames; l++)
            out[l * row + c] = values[l];
    }
}

static void rows_run(const kv_run *r)
{
    const rows_params *p = r->params;
    EACH_TILE(t, r) {
        float *out = r->out.at + (size_t)t * r->node->columns;
        for (int32_t order = 0; order <= p->order; order++)
            for (int32_t i = 0; i < r->node->num_links; i++) {
                int32_t width = r->node->links[i].source->columns;
                write_tile(r, r->in[i], width, order, t, out);
                out += width;
            }
    }
}

static void rows_plan(kv_node *n)
{
    rows_params *p = kv_params(n, sizeof *p);
    int32_t window = p->window = kv_get(n, "delta-window");
    float norm = window * (window + 1) * (2 * window + 1) / 3.0f;
    p->order = kv_get(n, "delta-order");
    p->weights[0][MAX_DELTA_REACH] = 1;
    for (int32_t order = 1; order <= p->order; order++) {
        float *lower = p->weights[order - 1] + MAX_DELTA_REACH;
        for (int32_t k = -(order - 1) * window; k <= (order - 1) * window; k++)
            for (int32_t j = -window; j <= window; j++)
                p->weights[order][MAX_DELTA_REACH + k + j] += j * lower[k] / norm;
    }
    for (int32_t i = 0, reach = p->order * window; i < n->plan->num_features; i++)
        n->columns += (p->order + 1) * kv_use(n, n->plan->features[i], reach, reach)->columns;
    n->run = rows_run;
}

static const kv_stage rows_stage = {"rows", rows_plan, NULL, rows_options};
