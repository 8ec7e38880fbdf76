/* Jitter (Thomson and Chengalvarayan). */
#pragma once

#include "stages/papers/periodicity.h"

typedef struct {
    int pair;
    int32_t variation; /* between the frame before and this one */
} jitter_state;

/* The variation function V_n, times 6 so that ties are exact. `pair` is the multiplier pair of
 * the previous two frames on entry, and of these two on return. The first of equals wins. */
static int32_t variation(int32_t before, int32_t now, int *pair)
{
    enum { ONE_TWO = 1, ONE_THREE = 4, THREE_TWO = 5, TWO_THREE = 6, PAIRS = 7 };
    static const int32_t sixths[PAIRS][2] = {{6, 6}, {6, 3}, {3, 6}, {2, 6}, {6, 2}, {2, 3}, {3, 2}};
    int32_t best = INT32_MAX;
    UNROLL for (int i = 0; i < PAIRS; i++) {
        bool allowed = i == THREE_TWO ? *pair == ONE_THREE : i == TWO_THREE ? *pair == ONE_TWO : true;
        int32_t ranked = 8 * abs(before * sixths[i][0] - now * sixths[i][1]) + i;
        best = KV_MIN(best, allowed ? ranked : INT32_MAX);
    }
    *pair = best % 8;
    return best / 8;
}

/* Eq. 2. */
static void jitter_run(const kv_run *r)
{
    const float *period = track(r->in[0], PERIOD_TRACK);
    jitter_state s = *(jitter_state *)r->state;
    for (int32_t t = 0; t < r->count; t++) {
        int32_t next = variation((int32_t)period[t], (int32_t)period[t + 1], &s.pair);
        r->out.at[t] = (s.variation + next) / (4 * (period[t - 1] + period[t] + period[t + 1]));
        s.variation = next;
    }
    *(jitter_state *)r->state = s;
}

static void jitter_plan(kv_node *n)
{
    kv_use(n, &periodicity_stage, 1, 1);
    n->state = sizeof(jitter_state);
    n->run = jitter_run;
}

static const kv_stage jitter_stage = {"jitter", jitter_plan, kv_one_column, NULL};
