/* What follows from how far each stage looks: delays, latency, and the audio that frames need. */
#include "engine/engine.h"

#define EACH_AUDIO_READER(node, plan)                                                     \
    for (kv_node *const *each = (plan)->nodes, *node; each < (plan)->nodes + (plan)->num_nodes; each++) \
        if ((node = *each)->rate && !node->num_links)

static void pass_on_delays(kv_node *node)
{
    node->late = node->whole;
    for (const kv_link *link = node->links; link < node->links + node->num_links; link++) {
        node->delay = KV_MAX(node->delay, link->source->delay + link->ahead);
        node->lag = KV_MAX(node->lag, link->source->lag + link->ahead + (node->rate ? 0 : KV_MAX_LANES));
        node->late |= link->source->late;
    }
}

static void pass_back_needs(kv_node *node)
{
    for (const kv_link *link = node->links; link < node->links + node->num_links; link++) {
        kv_node *source = link->source;
        int32_t before = node->rate ? node->before + node->margin : link->before;
        int32_t after = node->rate ? node->after + node->margin : link->after;
        source->behind = KV_MAX(source->behind, link->behind);
        source->ahead = KV_MAX(source->ahead, link->ahead);
        source->before = KV_MAX(source->before, before);
        source->after = KV_MAX(source->after, after);
        source->reader_lag = KV_MAX(source->reader_lag, node->lag);
        source->held |= node->late;
    }
}

/* The first sample of the audio that a frame needs, and one past the last. */
static void span_of(const kv_plan *plan, int64_t frame, int64_t *begin, int64_t *end)
{
    *begin = INT64_MAX, *end = INT64_MIN;
    EACH_AUDIO_READER(node, plan) {
        int64_t centre = kv_frame_centre(&plan->grid, node->rate, frame), rate = plan->sample_rate;
        int64_t first = kv_floor_div((centre - node->before) * rate, node->rate) - node->margin;
        int64_t last = kv_floor_div((centre + node->after - 1) * rate, node->rate) + node->margin;
        *begin = KV_MIN(*begin, first), *end = KV_MAX(*end, last + 1);
    }
}

void kv_derive_timing(kv_plan *plan)
{
    const kv_node *rows = kv_last_node(plan);
    bool recurrent = rows->online;
    for (int32_t i = 0; i < plan->num_nodes; i++) {
        pass_on_delays(plan->nodes[i]);
        plan->halo = KV_MAX(plan->halo, plan->nodes[i]->overlap);
        recurrent |= plan->nodes[i]->recurrent;
    }
    for (int32_t i = plan->num_nodes - 1; i >= 0; i--)
        pass_back_needs(plan->nodes[i]);
    plan->halo += rows->links[0].ahead; /* the deltas' */
    plan->prefers_stream = recurrent && !rows->late;
    int64_t begin, end;
    span_of(plan, 0, &begin, &end);
    plan->first_need = -begin;
}

/* The frames that are sure to exist, and that need no more than this many samples. */
int64_t kv_frames_covered(const kv_plan *plan, int64_t num_samples)
{
    int64_t frames = num_samples < plan->first_need ? 0 : kv_num_frames(plan, num_samples);
    for (int64_t begin, end; frames > 0; frames--) {
        span_of(plan, frames - 1, &begin, &end);
        if (end <= num_samples)
            break;
    }
    return frames;
}

/* The most recent samples that the frames not yet covered can need, mirrored or not. */
int64_t kv_samples_kept(const kv_plan *plan)
{
    const kv_grid *g = &plan->grid;
    int64_t begin, end;
    span_of(plan, 0, &begin, &end);
    return 2 * (end - begin) + (g->length + 2 * (int64_t)g->shift + 4) * plan->sample_rate / g->rate + 16;
}

double kv_latency(const kv_plan *plan)
{
    const kv_grid *g = &plan->grid;
    const kv_node *rows = kv_last_node(plan);
    double sample = 1.0 / plan->sample_rate, reach = (g->length / 2.0 + 1) / g->rate + sample;
    EACH_AUDIO_READER(node, plan)
        reach = fmax(reach, (double)node->after / node->rate + (node->margin + 1) * sample);
    double first_centre = (g->snip_edges ? g->length / 2.0 : g->shift / 2) / g->rate;
    double steady = reach + (double)rows->delay * g->shift / g->rate;
    return rows->late ? INFINITY : fmax(steady, plan->first_need * sample - first_centre);
}

void kv_sample_range(const kv_plan *plan, int64_t first_frame, int32_t num_frames, int64_t *begin,
                     int64_t *end)
{
    const kv_grid *g = &plan->grid;
    int64_t last = first_frame + num_frames + plan->halo, early, late;
    span_of(plan, first_frame - plan->halo, begin, &late);
    *begin -= late - *begin; /* a last block that is short mirrors samples from before it */
    span_of(plan, last, &early, end);
    /* The last frame of the halo must also be counted as a frame. */
    *end = KV_MAX(*end, plan->first_need) + (g->length + (int64_t)g->shift) * plan->sample_rate / g->rate + 1;
}
