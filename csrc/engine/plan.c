/* From a list of features to the stages that they need, each after its sources. */
#include "engine/engine.h"

const kv_option kv_engine_options[] = {
    KV_FLAG("online", false, "Give the values of a live stream: causal levels, a bounded delay"),
    KV_REAL("online-lookahead", 240, 0, 10000,
            "With --online: how far levels and the pitch track look ahead, in ms"),
    KV_REAL("online-level-window", 10000, 100, 600000,
            "With --online: how far back levels are measured, in ms"),
    KV_ONE_OF("instruction-set", "best|baseline|avx2|avx512",
              "Vector code to run; fix it for equal bytes on unlike CPUs"),
    KV_END,
};

static kv_status fill_plan(kv_plan *plan, const kv_kernels *kernels, const char *features)
{
    kv_planning *planning = plan->planning;
    const kv_stage *last = features ? kernels->rows : kernels->masked_audio;
    while (features) {
        plan->features = kv_longer(plan, plan->features, plan->num_features, sizeof *plan->features);
        const kv_stage **next = &plan->features[plan->num_features++];
        kv_status status = kv_next_feature(kernels, &features, next, planning->error);
        if (status != KV_OK)
            return status;
    }
    kv_node_of(plan, last);
    kv_derive_timing(plan);
    return KV_OK;
}

/* `planning` is the caller's, since a jump leaves this function's own variables undefined. */
static void try_to_fill(kv_plan *plan, const kv_kernels *kernels, const char *features, kv_planning *planning)
{
    plan->planning = planning;
    if (!setjmp(planning->failed))
        planning->status = fill_plan(plan, kernels, features);
    plan->planning = NULL;
}

kv_status kv_make_plan(const kv_options *options, const char *features, double sample_rate,
                       float sample_step, kv_plan **result, kv_error *error)
{
    kv_plan *plan = calloc(1, sizeof *plan);
    *result = NULL;
    if (!plan)
        return kv_fail(error, KV_ERROR_MEMORY, "out of memory");
    kv_planning planning = {.options = options, .error = error};
    planning.status = kv_make_grid(options, sample_rate, &plan->grid, error);
    const kv_kernels *kernels = kv_select_kernels((kv_isa)kv_value(options, "instruction-set"));
    if (!kernels)
        planning.status = kv_fail(error, KV_ERROR_OPTION, "this processor lacks the instruction set");
    if (planning.status == KV_OK) {
        plan->sample_rate = (int32_t)sample_rate;
        plan->sample_step = sample_step;
        try_to_fill(plan, kernels, features, &planning);
    }
    if (planning.status == KV_OK)
        *result = plan;
    else
        kv_plan_destroy(plan);
    return planning.status;
}

kv_status kv_plan_create(const kv_options *options, const char *features, double sample_rate,
                         kv_plan **result, kv_error *error)
{
    kv_options *own = kv_borrow_options(options);
    *result = NULL;
    if (!own)
        return kv_fail(error, KV_ERROR_MEMORY, "out of memory");
    const kv_status status = kv_make_plan(own, features ? features : "", sample_rate, 0, result, error);
    if (*result)
        (*result)->options = own;
    else
        free(own);
    return status;
}

int kv_plan_reads(const kv_plan *plan, const char *name)
{
    const int32_t index = kv_find_setting(plan->options, name);
    return index >= 0 && plan->options->reads[index];
}

int kv_depends_on_rate(const kv_plan *plan)
{
    bool depends = false;
    for (int32_t i = 0; i < plan->num_nodes; i++)
        depends |= plan->nodes[i]->rate_bound;
    return depends;
}

void kv_plan_destroy(kv_plan *plan)
{
    if (!plan)
        return;
    for (const kv_cleanup *each = plan->cleanups; each; each = each->next)
        each->release(each->held);
    kv_free_chain(plan->loading);
    kv_free_chain(plan->memory);
    free(plan->options);
    free(plan);
}

int32_t kv_num_columns(const kv_plan *plan)
{
    return kv_last_node(plan)->columns;
}

int kv_prefers_stream(const kv_plan *plan)
{
    return plan->prefers_stream;
}
