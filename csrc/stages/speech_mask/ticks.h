/* A mask runs on a clock of its own, which ticks every 10 ms from the first frame's centre. A frame
 * gets the values of the nearest tick. */
#pragma once

#include "nn/network.h"
#include "stages/speech_mask/bands.h"

enum { TICK_MAX_ROW = 512 };

/* Take in the `count` ticks from sample `centre` on, at most NETWORK_BATCH, and return a row for
 * each: that of the tick which is the mask's delay earlier. */
typedef const float *tick_function(const kv_run *, int64_t centre, int32_t count);

/* A mask's `params` and its `state` start with these. */
typedef struct {
    tick_function *take;
    int32_t delay, stride; /* in ticks; of the rows */
} tick_clock;

typedef struct {
    int64_t ticks; /* that have been taken in */
    float last_row[TICK_MAX_ROW];
} tick_state;

/* The tick that completes frame t of the run, if tick 0 is at sample `origin`. */
static int64_t deciding_tick(const kv_run *r, int64_t origin, int32_t t)
{
    const tick_clock *clock = r->params;
    const int32_t rate = mask_rate(r->node), step = rate / MASK_TICKS;
    int64_t centre = kv_frame_centre(&r->node->grid, rate, r->offset + r->first + t);
    return (centre - origin + step / 2) / step + clock->delay;
}

static void ticks_run(const kv_run *r)
{
    const tick_clock *clock = r->params;
    tick_state *s = r->state;
    const int32_t rate = mask_rate(r->node), width = r->node->width;
    const int64_t origin = kv_frame_centre(&r->node->grid, rate, r->offset);
    const int64_t end = deciding_tick(r, origin, r->count - 1) + 1;
    for (int32_t t = 0; t < r->count;) {
        const int32_t count = (int32_t)KV_MIN(end - s->ticks, NETWORK_BATCH);
        const float *rows = count ? clock->take(r, origin + s->ticks * (rate / MASK_TICKS), count) : NULL;
        for (int64_t i; t < r->count && (i = deciding_tick(r, origin, t) - s->ticks) < count; t++) {
            const float *row = i < 0 ? s->last_row : rows + i * clock->stride;
            for (int32_t c = 0; c < width; c++)
                track(r->out, c)[t] = row[c];
        }
        if (count)
            memcpy(s->last_row, rows + (count - 1) * clock->stride, width * sizeof *rows);
        s->ticks += count;
    }
}

/* The sizes are in bytes. */
static void plan_ticks(kv_node *n, size_t state, size_t scratch)
{
    n->scratch = scratch / sizeof(vf) + 1;
    n->state = state;
    n->overlap = 300;
    n->recurrent = true;
    n->run = ticks_run;
}
