/* Viterbi over a line of states, where a step from j to i costs penalty * (i - j)^2.
 *
 * The best j never falls as i rises. So the best j of a few states bounds those of the states
 * between them, and each finer level looks at about one candidate a vector for each state. Only the
 * costs are kept: going back, one state's best j is cheap to find again. */
#pragma once

#include "dsp/frames.h"
#include "dsp/tables.h"

#define UNREACHABLE 1e30f
enum { TRELLIS_GROUP = 4 };

typedef struct {
    int32_t states, row; /* a row of costs has UNREACHABLE from `states` to its end */
    int32_t top;         /* the spacing of the coarsest level */
    float root_penalty;
    const float *steps; /* steps[i - j], either way */
} trellis;

static trellis make_trellis(const kv_node *n, int32_t states, float penalty)
{
    trellis g = {states, KV_ROUND_UP(states + TRELLIS_GROUP, KV_MAX_LANES), LANES, sqrtf(penalty), NULL};
    float *steps = kv_floats(n, 2 * g.row + 1) + g.row;
    for (int32_t d = -g.row; d <= g.row; d++)
        steps[d] = (float)(d * d) * penalty;
    while (2 * LANES * g.top < states)
        g.top *= LANES;
    g.steps = steps;
    return g;
}

/* Floats of scratch that trellis_step needs. */
static int32_t trellis_scratch(const trellis *g)
{
    return 2 * (g->row + KV_MAX_LANES);
}

/* Where the best j lies for the states first + spacing * lane, among the groups from `low` to
 * `high`. A group is TRELLIS_GROUP candidates, and goes by its first. */
INLINE vf best_groups(const trellis *g, const float *costs, int32_t first, int32_t spacing,
                      int32_t low, int32_t high)
{
    const float root = g->root_penalty;
    const vf states = to_float(first + spacing * lane_numbers());
    vf distance = states - (float)low, best = distance, least = splat(FLT_MAX);
    for (int32_t j = low; j <= high; j += TRELLIS_GROUP, distance -= TRELLIS_GROUP) {
        vf cost[TRELLIS_GROUP];
        UNROLL for (int k = 0; k < TRELLIS_GROUP; k++) {
            vf step = distance * root - k * root;
            cost[k] = step * step + costs[j + k];
        }
        vf lowest = vmin(vmin(cost[0], cost[1]), vmin(cost[2], cost[3]));
        best = pick(lowest < least, distance, best);
        least = vmin(lowest, least);
    }
    return states - best;
}

/* next[i] = local[i] + the least of costs[j] + steps[i - j], less the least of all. */
static void trellis_step(const trellis *g, const float *costs, const float *local, float *scratch,
                         float *restrict next)
{
    const int32_t states = g->states, last = (states - 1) / TRELLIS_GROUP * TRELLIS_GROUP;
    const float *steps = g->steps;
    float *bounds = scratch, *finer = scratch + trellis_scratch(g) / 2;
    for (int32_t spacing = g->top; spacing > 1; spacing /= LANES) {
        int32_t v = 0;
        for (; v * LANES * spacing < states; v++) {
            int32_t a = spacing == g->top ? 0 : bounds[v], b = spacing == g->top ? last : bounds[v + 1];
            store(finer + v * LANES,
                  best_groups(g, costs, v * LANES * spacing, spacing, KV_MIN(a, b), KV_MAX(a, b)));
        }
        finer[v * LANES] = last;
        float *swap = bounds;
        bounds = finer, finer = swap;
    }
    vf least = splat(FLT_MAX);
    for (int32_t i = 0; i < states; i += LANES) {
        int32_t a = bounds[i / LANES], b = bounds[i / LANES + 1];
        vf best[2] = {splat(FLT_MAX), splat(FLT_MAX)};
        for (int32_t j = KV_MIN(a, b); j <= KV_MAX(a, b); j += TRELLIS_GROUP)
            UNROLL for (int k = 0; k < TRELLIS_GROUP; k++)
                best[k % 2] = vmin(best[k % 2], load(steps + i - j - k) + costs[j + k]);
        vf cost = vmin(best[0], best[1]) + load(local + i);
        store(next + i, cost);
        least = vmin(least, cost);
    }
    float lowest = FLT_MAX;
    for (int l = 0; l < LANES; l++)
        lowest = KV_MIN(lowest, least[l]);
    for (int32_t i = 0; i < g->row; i += LANES)
        store(next + i, i < states ? load(next + i) - lowest : splat(UNREACHABLE));
}

/* The first state that is best to have come from, on the way to `state`; for -1, the best of all. */
static int32_t trellis_source(const trellis *g, const float *costs, int32_t state)
{
    vf least = splat(FLT_MAX), best = {0}, places = to_float(lane_numbers());
    for (int32_t j = 0; j < g->states; j += LANES, places += LANES) {
        vf cost = state < 0 ? load(costs + j) : load(g->steps + j - state) + load(costs + j);
        best = pick(cost < least, places, best);
        least = vmin(cost, least);
    }
    float lowest = FLT_MAX, first = g->states - 1;
    for (int l = 0; l < LANES; l++)
        lowest = KV_MIN(lowest, least[l]);
    best = pick(least == lowest, best, splat(first));
    for (int l = 0; l < LANES; l++)
        first = KV_MIN(first, best[l]);
    return (int32_t)first;
}
