/* The probability of each bin of F0, if the frame is voiced; then the probability that it is.
 *
 * For each frame the network gives a bias for every bin, one for "unvoiced", and the weight of each
 * kind of evidence. It need only know roughly where the voice is: the evidence has the detail. */
#pragma once

#include "dsp/transpose.h"
#include "nn/network.h"
#include "stages/pitch/f0_inputs.h"

static const kv_option f0_probabilities_options[] = {
    KV_FILE("f0-weights", "Weights of the learned tracker, from training/pitch; if unset, those shipped"),
    KV_END,
};

/* The fourth weight is of the correlation an octave up, which speaks against a bin. */
enum { F0_UNVOICED = F0_BINS, F0_WEIGHTS, F0_OUTPUTS = F0_BINS + PANEL, F0_VOICED = F0_BINS };
#define F0_WEIGHT_SCALE 4.f

extern const uint8_t kv_shipped_f0[];
extern const uint32_t kv_shipped_f0_size;
static const network_kind f0_weights = {"f0-weights", "KVF0NETW", "a pitch tracker", F0_FORMAT,
                                        F0_INPUTS, F0_OUTPUTS, kv_shipped_f0, &kv_shipped_f0_size};

typedef struct {
    float rows[NETWORK_BATCH * F0_INPUTS], outputs[NETWORK_BATCH * F0_OUTPUTS], network[];
} f0_probabilities_scratch;

/* Give the network `count` frames from t on. */
static void feed_tracker(const kv_run *r, int32_t t, int32_t count)
{
    f0_probabilities_scratch *w = r->scratch;
    for (int32_t i = 0; i < count; i += LANES)
        tracks_to_rows(r->in[0], 0, F0_INPUTS, t + i, w->rows + i * F0_INPUTS, F0_INPUTS);
    run_network(r->params, count, w->rows, F0_INPUTS, r->state, w->network, w->outputs);
}

/* Turn the network's outputs, which are in the tile's own tracks, into probabilities. */
static void weigh_evidence(const network *m, kv_view in, kv_view out, int32_t t)
{
    vf weights[4], top = splat(-FLT_MAX), total = {0};
    for (int kind = 0; kind < 4; kind++)
        weights[kind] = F0_WEIGHT_SCALE * (1 + get(out, F0_WEIGHTS + kind, t));
    weights[3] -= F0_WEIGHT_SCALE;
    for (int32_t b = 0; b < F0_BINS; b++) {
        vf score = get(out, b, t);
        UNROLL for (int kind = 0; kind < 3; kind++)
            score += weights[kind] * get(in, f0_evidence[kind] + b, t);
        if (b + F0_OCTAVE < F0_BINS)
            score += weights[3] * get(in, F0_CORRELATIONS + b + F0_OCTAVE, t);
        score = vmin(vmax(score, splat(-1e4f)), splat(1e4f));
        put(out, b, t, score);
        top = vmax(top, score);
    }
    for (int32_t b = 0; b < F0_BINS; b++) {
        put(out, b, t, vexp(get(out, b, t) - top));
        total += get(out, b, t);
    }
    const vf scale = inverse(total);
    for (int32_t b = 0; b < F0_BINS; b++)
        put(out, b, t, get(out, b, t) * scale);
    put(out, F0_VOICED, t, network_share(m, top + vlog(total) - F0_WEIGHT_SCALE * get(out, F0_UNVOICED, t)));
}

static void f0_probabilities_run(const kv_run *r)
{
    const network *m = r->params;
    const f0_probabilities_scratch *w = r->scratch;
    if (r->first == 0)
        feed_tracker(r, 0, m->delay);
    for (int32_t t = 0; t < r->count; t += NETWORK_BATCH) {
        const int32_t count = KV_MIN(r->count - t, NETWORK_BATCH);
        feed_tracker(r, t + m->delay, count);
        for (int32_t i = 0; i < count; i += LANES) {
            rows_to_tracks(w->outputs + i * F0_OUTPUTS, F0_OUTPUTS, r->out, 0, F0_OUTPUTS, t + i);
            weigh_evidence(m, r->in[0], r->out, t + i);
        }
    }
}

static void f0_probabilities_plan(kv_node *n)
{
    network *m = kv_params(n, sizeof *m);
    *m = *kv_use_network(n, &f0_weights, 0);
    kv_use(n, &f0_inputs_stage, 0, m->delay);
    n->width = F0_OUTPUTS;
    n->scratch = (sizeof(f0_probabilities_scratch) + sizeof(float) * network_scratch_floats(m)) / sizeof(vf) + 1;
    n->state = sizeof(float) * network_state_floats(m);
    n->run = f0_probabilities_run;
}

static const kv_stage f0_probabilities_stage = {"F0's probabilities", f0_probabilities_plan, NULL, f0_probabilities_options};
