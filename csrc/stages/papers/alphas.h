/* The time constants of the LPC poles' frequencies and radii (Freitag, Monte and Hernando). */
#pragma once

#include "stages/papers/poles.h"

static const kv_option alphas_options[] = {
    KV_WHOLE("alphas-frames", 5, 3, 31, "Frames in each slope (odd)"),
    KV_END,
};

/* The alpha of k exp(alpha n): the least-squares slope of the logarithm. */
static void alphas_run(const kv_run *r)
{
    int32_t half = r->node->links->ahead, columns = r->node->columns;
    float norm = 3.f / (half * (half + 1) * (2 * half + 1));
    for (int32_t c = 0; c < columns; c++)
        EACH_TILE(t, r) {
            const float *logs = track(r->in[0], columns + c) + t;
            vf sum = 0 * load(logs);
            for (int32_t n = 1; n <= half; n++)
                sum += (float)n * (load(logs + n) - load(logs - n));
            put(r->out, c, t, keep(vabs(sum) < FLT_MAX, sum * norm));
        }
}

static void alphas_plan(kv_node *n)
{
    int32_t half = odd_option(n, "alphas-frames") / 2;
    kv_use(n, &poles_stage, half, half);
    n->run = alphas_run;
}

static void alphas_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, "alpha-frequency", 1, kv_value(options, "alphas-poles"));
    kv_number(names, "alpha-radius", 1, kv_value(options, "alphas-poles"));
}

static const kv_stage alphas_stage = {"alphas", alphas_plan, alphas_columns, alphas_options};
