/* Each stage's buffer is a window that slides along the frames. The clock lets in a chunk of frames
 * at a time, and each stage in turn then goes as far as its sources allow. */
#include "engine/engine.h"

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#endif

enum { TILE = KV_MAX_LANES, SIGNAL_OVERRUN = 16 * KV_MAX_LANES };

typedef struct {
    char *base; /* NULL: only count */
    size_t used;
} arena;

/* Room for `bytes`, then a gap in which AddressSanitizer catches overruns. */
static void *take(arena *a, size_t bytes)
{
    char *start = a->base ? a->base + a->used : NULL;
    a->used += KV_ROUND_UP(bytes, KV_ALIGN) + KV_ALIGN;
    if (start)
        ASAN_POISON_MEMORY_REGION(a->base + a->used - KV_ALIGN, KV_ALIGN);
    return start;
}

void kv_release(void *memory, size_t bytes)
{
    ASAN_UNPOISON_MEMORY_REGION(memory, bytes);
}

/* A signal has one track, of its frames' centres. */
static int32_t num_tracks(const kv_node *node)
{
    return node->rate ? 1 : node->width;
}

/* Frames past the last one made that a buffer has room for: padding, and a vector's overrun. */
static int32_t tail(const kv_node *node)
{
    return KV_ROUND_UP(node->ahead, TILE) + 2 * TILE;
}

static kv_slot make_slot(const kv_node *node, int64_t frames, arena *a)
{
    int64_t span = node->held ? frames : KV_MIN(frames, KV_CHUNK + node->reader_lag + TILE);
    int64_t stride = KV_ROUND_UP(node->behind, TILE) + KV_ROUND_UP(span, TILE) + tail(node);
    kv_slot slot = {.stride = (int32_t)(stride | TILE)}; /* odd tiles: tracks share no cache set */
    slot.tracks = take(a, sizeof(float) * slot.stride * num_tracks(node));
    if (node->rate) {
        size_t samples = (size_t)slot.stride * node->grid.shift * node->rate / node->grid.rate;
        slot.samples = take(a, sizeof(float) * (samples + node->before + node->after + SIGNAL_OVERRUN));
    }
    slot.state = take(a, node->state);
    slot.levels = take(a, node->levels);
    return slot;
}

size_t kv_lay_out(kv_pipeline *p, const kv_plan *plan, int64_t frames, void *memory)
{
    arena a = {memory, memory ? -(uintptr_t)memory % KV_ALIGN : KV_ALIGN};
    size_t scratch = 0, links = 0;
    *p = (kv_pipeline){.plan = plan, .slots = take(&a, plan->num_nodes * sizeof *p->slots)};
    for (int32_t i = 0; i < plan->num_nodes; i++) {
        const kv_node *node = plan->nodes[i];
        kv_slot slot = make_slot(node, frames, &a);
        if (memory)
            p->slots[i] = slot;
        size_t longest = (node->late ? frames : KV_CHUNK + node->lag) + 2 * TILE;
        scratch = KV_MAX(scratch, node->scratch * TILE + node->scratch_per_frame * longest);
        links = KV_MAX(links, (size_t)node->num_links);
    }
    p->views = take(&a, links * sizeof *p->views);
    p->scratch = take(&a, sizeof(float) * scratch);
    return a.used;
}

void kv_start(kv_pipeline *p, int64_t offset, bool keep_levels)
{
    p->offset = offset;
    p->clock = p->skip = 0;
    p->total = p->limit = KV_UNKNOWN;
    for (int32_t i = 0; i < p->plan->num_nodes; i++) {
        const kv_node *node = p->plan->nodes[i];
        kv_slot *slot = &p->slots[i];
        slot->base = -KV_ROUND_UP(node->behind, TILE);
        slot->done = 0;
        if (node->rate)
            slot->origin = slot->filled = kv_frame_centre(&node->grid, node->rate, offset) - node->before;
        memset(slot->state, 0, node->state);
        if (!keep_levels)
            memset(slot->levels, 0, node->levels);
    }
}

static kv_view view_of(const kv_slot *slot, int64_t frame)
{
    float *at = slot->tracks + (frame - slot->base);
    return (kv_view){at, slot->stride, (const uint32_t *)at, slot->samples, slot->origin};
}

/* Drop the frames that no reader will look at again. */
static void slide(const kv_pipeline *p, const kv_node *node)
{
    kv_slot *slot = &p->slots[node->index];
    int64_t base = slot->done;
    for (int32_t i = node->index + 1; i < p->plan->num_nodes; i++) {
        const kv_node *reader = p->plan->nodes[i];
        for (const kv_link *link = reader->links; link < reader->links + reader->num_links; link++)
            if (link->source == node)
                base = KV_MIN(base, p->slots[i].done - link->behind);
    }
    int64_t keep = base;
    base = kv_floor_div(base, TILE) * TILE;
    for (int32_t c = 0; c < num_tracks(node) && keep < slot->done; c++) {
        float *track = slot->tracks + (ptrdiff_t)c * slot->stride;
        memmove(track + (keep - base), track + (keep - slot->base), (slot->done - keep) * sizeof *track);
    }
    slot->base = base;
    if (node->rate && keep > 0) {
        int64_t origin = kv_frame_centre(&node->grid, node->rate, p->offset + keep) - node->before;
        memmove(slot->samples, slot->samples + (origin - slot->origin),
                (slot->filled - origin) * sizeof *slot->samples);
        slot->origin = origin;
    }
}

/* Repeat frame `from` of each track in the `count` frames from `to` on. */
static void pad(const kv_node *node, const kv_slot *slot, int64_t from, int64_t to, int32_t count)
{
    for (int32_t c = 0; c < node->width; c++) {
        float *track = slot->tracks + (ptrdiff_t)c * slot->stride, value = track[from - slot->base];
        for (int32_t t = 0; t < count; t++)
            track[to - slot->base + t] = value;
    }
}

/* Turn a run of frames into the samples that it adds to a signal. */
static void aim_at_samples(const kv_pipeline *p, kv_slot *slot, kv_run *run)
{
    const kv_node *node = run->node;
    uint32_t *centres = (uint32_t *)run->out.at;
    int64_t centre = 0;
    for (int32_t t = 0; t < run->count + TILE; t++) { /* lanes past the last frame repeat it */
        if (t < run->count)
            centre = kv_frame_centre(&node->grid, node->rate, p->offset + run->first + t);
        centres[t] = (uint32_t)centre;
    }
    run->first = slot->filled;
    run->count = (int32_t)(centre + node->after - slot->filled);
    run->out.at = slot->samples + (slot->filled - slot->origin);
    slot->filled += run->count;
}

static void run_node(kv_pipeline *p, const kv_node *node, int64_t first, int64_t end)
{
    kv_slot *slot = &p->slots[node->index];
    kv_run run = {node, node->params, first, (int32_t)(end - first), p->total, p->offset, &p->audio,
                  p->views, {.at = p->rows}, p->scratch, slot->state, slot->levels};
    for (int32_t i = 0; i < node->num_links; i++)
        p->views[i] = view_of(&p->slots[node->links[i].source->index], first);
    if (node == kv_last_node(p->plan)) {
        p->rows += (size_t)run.count * node->columns;
    } else {
        if (end - slot->base + tail(node) > slot->stride)
            slide(p, node);
        run.out = view_of(slot, first);
    }
    if (node->rate)
        aim_at_samples(p, slot, &run);
    node->run(&run);
    if (!node->rate && first == 0 && node->behind)
        pad(node, slot, 0, -node->behind, node->behind);
}

/* The first frame that a node cannot make yet. */
static int64_t reach_of(const kv_pipeline *p, const kv_node *node, bool promptly)
{
    int64_t end = p->clock, done = p->slots[node->index].done;
    if (end == p->total)
        return end;
    if (node->late)
        return done;
    for (const kv_link *link = node->links; link < node->links + node->num_links; link++)
        end = KV_MIN(end, p->slots[link->source->index].done - link->ahead);
    return promptly || node->rate ? end : done + (end - done) / TILE * TILE;
}

static void step(kv_pipeline *p, bool promptly)
{
    for (int32_t i = 0; i < p->plan->num_nodes; i++) {
        const kv_node *node = p->plan->nodes[i];
        int64_t done = p->slots[i].done, reach = reach_of(p, node, promptly);
        bool is_rows = node == kv_last_node(p->plan);
        int64_t first = is_rows ? KV_MAX(done, p->skip) : done;
        int64_t end = is_rows ? KV_MIN(reach, p->limit) : reach;
        if (first < end)
            run_node(p, node, first, end);
        p->slots[i].done = KV_MAX(done, reach);
        if (!node->rate && reach == p->total && reach > 0 && node->ahead)
            pad(node, &p->slots[i], reach - 1, reach, node->ahead);
    }
}

void kv_advance(kv_pipeline *p, int64_t clock, bool promptly)
{
    unsigned saved = kv_flush_denormals();
    do {
        p->clock = KV_MIN(clock, p->clock + KV_CHUNK);
        step(p, promptly && p->clock == clock);
    } while (p->clock < clock);
    kv_restore_denormals(saved);
}

void kv_end(kv_pipeline *p, int64_t total)
{
    p->total = total;
    kv_advance(p, total, true);
}
