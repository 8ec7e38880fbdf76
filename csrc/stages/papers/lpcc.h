/* Liftered LPC cepstra and log energy: Thomson's baseline features. */
#pragma once

#include "stages/papers/prediction.h"

static const kv_option lpcc_options[] = {
    KV_REAL("lpcc-window", 30, 2, 250, "Window of lpcc, in ms"),
    KV_REAL("lpcc-preemphasis", 0.97, 0, 1, "Pre-emphasis coefficient of lpcc"),
    KV_WHOLE("lpcc-order", 12, 2, 32, "LPC order of lpcc"),
    KV_WHOLE("lpcc-ceps", 12, 1, 32, "Cepstra in lpcc, before its log energy"),
    KV_REAL("lpcc-lifter", 22, 0, 1000, "Length of the sine lifter; 0 for none"),
    KV_END,
};

typedef struct {
    predictor lpc;
    float lifter[KV_MAX_ORDER + 1];
} lpcc_params;

static void lpcc_run(const kv_run *r)
{
    const lpcc_params *p = r->params;
    int32_t order = p->lpc.order, ceps = r->node->columns - 1;
    vf a[KV_MAX_ORDER + 1], c[KV_MAX_ORDER + 1];
    EACH_TILE(t, r) {
        vf energy = predict(r, &p->lpc, t, a);
        for (int32_t n = 1; n <= ceps; n++) {
            vf sum = {0};
            for (int32_t k = KV_MAX(1, n - order); k < n; k++)
                sum += (float)k * c[k] * a[n - k];
            c[n] = 0 - sum / (float)n - (n <= order ? a[n] : splat(0));
            put(r->out, n - 1, t, p->lifter[n] * c[n]);
        }
        put(r->out, ceps, t, log_energy(energy));
    }
}

static void lpcc_plan(kv_node *n)
{
    lpcc_params *p = kv_params(n, sizeof *p);
    double length = kv_get(n, "lpcc-lifter");
    p->lpc = plan_predictor(n, "lpcc-window", "lpcc-order", "lpcc-preemphasis");
    for (int32_t i = 1; i < n->columns; i++)
        p->lifter[i] = length > 0 ? 1 + length / 2 * sin(KV_PI * i / length) : 1;
    n->run = lpcc_run;
}

static void lpcc_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, NULL, 1, kv_value(options, "lpcc-ceps"));
    kv_name(names, "log-energy");
}

static const kv_stage lpcc_stage = {"lpcc", lpcc_plan, lpcc_columns, lpcc_options};
