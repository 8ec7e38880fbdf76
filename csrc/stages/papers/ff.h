/* Frequency-filtered energies: the filter z - 1/z along the mel channels. */
#pragma once

#include "stages/papers/fbank.h"

static void ff_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, NULL, 1, kv_value(options, "mask-channels") - 2);
}

static void ff_run(const kv_run *r)
{
    for (int32_t b = 0; b < r->node->width; b++)
        EACH_TILE(t, r)
            put(r->out, b, t, get(r->in[0], b + 2, t) - get(r->in[0], b, t));
}

static void ff_plan(kv_node *n)
{
    kv_use(n, &fbank_stage, 0, 0);
    n->run = ff_run;
}

static const kv_stage ff_stage = {"ff", ff_plan, ff_columns, NULL};
