/* The nodes of a plan, their links and their memory. */
#include "base/plan.h"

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

void *kv_longer(kv_plan *plan, const void *list, int32_t count, size_t size)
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

double kv_get_or(const kv_node *node, const char *option, double otherwise)
{
    const double value = kv_get(node, option);
    return isnan(value) ? otherwise : value;
}

const void *kv_get_bytes(const kv_node *node, const char *option, size_t *size)
{
    return kv_bytes(kv_options_of(node), option, size);
}

static int32_t count_columns(const kv_stage *stage, const kv_options *options)
{
    kv_names names = {.feature = stage->name};
    if (stage->columns)
        stage->columns(options, &names);
    return names.count;
}

kv_node *kv_node_of(kv_plan *plan, const kv_stage *stage)
{
    for (int32_t i = 0; i < plan->num_nodes; i++)
        if (plan->nodes[i]->stage == stage)
            return plan->nodes[i];
    const kv_options *options = plan->planning->options;
    kv_node *node = allocate(plan, sizeof *node);
    *node = (kv_node){.stage = stage, .plan = plan, .grid = plan->grid,
                      .sample_rate = plan->sample_rate, .online = kv_value(options, "online")};
    node->width = node->columns = count_columns(stage, options);
    stage->plan(node);
    plan->nodes = kv_longer(plan, plan->nodes, plan->num_nodes, sizeof *plan->nodes);
    node->index = plan->num_nodes++;
    return plan->nodes[node->index] = node;
}

static const kv_node *add_link(kv_node *node, kv_link link)
{
    node->links = kv_longer(node->plan, node->links, node->num_links, sizeof link);
    node->links[node->num_links++] = link;
    return link.source;
}

const kv_node *kv_use(kv_node *node, const kv_stage *stage, int32_t behind, int32_t ahead)
{
    return add_link(node, (kv_link){kv_node_of(node->plan, stage), behind, ahead, 0, 0});
}

/* One frame behind, for a reader that goes on from where its last frame ended. */
const kv_node *kv_use_signal(kv_node *node, const kv_stage *stage, int32_t before, int32_t after)
{
    return add_link(node, (kv_link){kv_node_of(node->plan, stage), 1, 0, before, after});
}
