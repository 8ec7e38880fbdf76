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

static void *add_block(const kv_plan *plan, void **chain, size_t bytes)
{
    size_t size = KV_ALIGN + KV_ROUND_UP(bytes, KV_ALIGN);
    void **block = aligned_alloc(KV_ALIGN, size);
    if (!block) {
        plan->planning->status = kv_fail(plan->planning->error, KV_ERROR_MEMORY, "out of memory");
        longjmp(plan->planning->failed, 1);
    }
    memset(block, 0, size);
    *block = *chain;
    *chain = block;
    return (char *)block + KV_ALIGN;
}

void kv_free_chain(void *chain)
{
    while (chain) {
        void *next = *(void **)chain;
        free(chain);
        chain = next;
    }
}

static void *allocate(kv_plan *plan, size_t bytes)
{
    return add_block(plan, &plan->memory, bytes);
}

void *kv_allocate_in(const kv_node *node, void **chain, size_t bytes)
{
    return add_block(node->plan, chain, bytes);
}

/* A copy of a list with room for one more. Lists are short, and the old ones go with the plan. */
static void *longer(kv_plan *plan, const void *list, int32_t count, size_t size)
{
    void *copy = allocate(plan, (count + 1) * size);
    return count ? memcpy(copy, list, count * size) : copy;
}

void *kv_allocate(const kv_node *node, size_t bytes)
{
    return allocate(node->plan, bytes);
}

void *kv_params(kv_node *node, size_t bytes)
{
    return node->params = kv_allocate(node, bytes);
}

const kv_options *kv_options_of(const kv_node *node)
{
    return node->plan->planning->options;
}

double kv_get(const kv_node *node, const char *option)
{
    return kv_value(kv_options_of(node), option);
}

const void *kv_get_bytes(const kv_node *node, const char *option, size_t *size)
{
    return kv_bytes(kv_options_of(node), option, size);
}

static kv_node *node_of(kv_plan *plan, const kv_stage *stage)
{
    for (int32_t i = 0; i < plan->num_nodes; i++)
        if (plan->nodes[i]->stage == stage)
            return plan->nodes[i];
    const kv_options *options = plan->planning->options;
    kv_node *node = allocate(plan, sizeof *node);
    *node = (kv_node){.stage = stage, .plan = plan, .grid = plan->grid,
                      .sample_rate = plan->sample_rate, .online = kv_value(options, "online")};
    node->width = node->columns = kv_count_columns(stage, options);
    stage->plan(node);
    plan->nodes = longer(plan, plan->nodes, plan->num_nodes, sizeof *plan->nodes);
    node->index = plan->num_nodes++;
    return plan->nodes[node->index] = node;
}

static const kv_node *add_link(kv_node *node, kv_link link)
{
    node->links = longer(node->plan, node->links, node->num_links, sizeof link);
    node->links[node->num_links++] = link;
    return link.source;
}

const kv_node *kv_use(kv_node *node, const kv_stage *stage, int32_t behind, int32_t ahead)
{
    return add_link(node, (kv_link){node_of(node->plan, stage), behind, ahead, 0, 0});
}

/* One frame behind, for a reader that goes on from where its last frame ended. */
const kv_node *kv_use_signal(kv_node *node, const kv_stage *stage, int32_t before, int32_t after)
{
    return add_link(node, (kv_link){node_of(node->plan, stage), 1, 0, before, after});
}

static kv_status fill_plan(kv_plan *plan, const char *features)
{
    kv_planning *planning = plan->planning;
    const kv_stage *last = features ? plan->kernels->rows : plan->kernels->masked_audio;
    while (features) {
        plan->features = longer(plan, plan->features, plan->num_features, sizeof *plan->features);
        const kv_stage **next = &plan->features[plan->num_features++];
        kv_status status = kv_next_feature(plan->kernels, &features, next, planning->error);
        if (status != KV_OK)
            return status;
    }
    node_of(plan, last);
    kv_derive_timing(plan);
    return KV_OK;
}

/* `planning` is the caller's, since a jump leaves this function's own variables undefined. */
static void try_to_fill(kv_plan *plan, const char *features, kv_planning *planning)
{
    plan->planning = planning;
    if (!setjmp(planning->failed))
        planning->status = fill_plan(plan, features);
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
    plan->kernels = kv_select_kernels((kv_isa)kv_value(options, "instruction-set"));
    if (!plan->kernels)
        planning.status = kv_fail(error, KV_ERROR_OPTION, "this processor lacks the instruction set");
    if (planning.status == KV_OK) {
        plan->sample_rate = (int32_t)sample_rate;
        plan->sample_step = sample_step;
        try_to_fill(plan, features, &planning);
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
    kv_options *own = kv_borrow_options(options, features = features ? features : "");
    bool *reads = calloc(options->count, sizeof *reads);
    kv_status status;
    *result = NULL;
    if (own && reads) {
        own->reads = reads;
        status = kv_make_plan(own, features, sample_rate, 0, result, error);
    } else {
        status = kv_fail(error, KV_ERROR_MEMORY, "out of memory");
    }
    if (*result)
        (*result)->reads = reads;
    else
        free(reads);
    free(own);
    return status;
}

void kv_plan_destroy(kv_plan *plan)
{
    if (!plan)
        return;
    for (kv_model_use *use = plan->models; use; use = use->next)
        kv_leave_model(use->model);
    kv_free_chain(plan->loading);
    kv_free_chain(plan->memory);
    free(plan->reads);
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
