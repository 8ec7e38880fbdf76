/* Levels of band powers, as stages: a noise floor, and a mean. Each is taken over all frames or,
 * online, over the frames so far; a reader that looks ahead then gets a better estimate. */
#pragma once

#include "dsp/frames.h"
#include "dsp/tables.h"

typedef struct {
    double percent;
    int32_t window; /* frames that an online level remembers */
} level_params;

static level_params *plan_level(kv_node *n, const kv_stage *powers, int32_t bands)
{
    level_params *p = kv_params(n, sizeof *p);
    double frames = kv_get(n, "online-level-window") * n->grid.rate / (1000.0 * n->grid.shift);
    p->window = (int32_t)KV_MIN(KV_MAX(frames, 1), UINT16_MAX);
    kv_use(n, powers, 0, 0);
    n->width = bands;
    n->whole = !n->online;
    return p;
}

static void fill_track(const kv_run *r, int32_t b, float value)
{
    EACH_TILE(t, r)
        put(r->out, b, t, splat(value));
}

/* ---- A percentile of each band */

static void whole_floor_run(const kv_run *r)
{
    const level_params *p = r->params;
    for (int32_t b = 0; b < r->node->width; b++) {
        memcpy(r->scratch, track(r->in[0], b), r->count * sizeof(float));
        fill_track(r, b, kv_percentile(r->scratch, r->count, p->percent));
    }
}

/* A float's leading bits are nearly its logarithm: these give 8 bins an octave from 2^-24 up. */
enum { BIN_SHIFT = 20, LOWEST_BIN = (127 - 24) * 8, HISTOGRAM_BINS = 1024 };

typedef struct {
    int32_t seen, next;  /* values counted; the place in the ring of the oldest */
    int32_t bin, below;  /* where the percentile lies, and the count of all lower bins */
    uint16_t counts[HISTOGRAM_BINS];
} histogram;

static float count_in(histogram *h, uint16_t *ring, const level_params *p, float value)
{
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    int32_t bin = KV_MIN(KV_MAX((bits >> BIN_SHIFT) - LOWEST_BIN, 0), HISTOGRAM_BINS - 1);
    if (h->seen == p->window) {
        h->counts[ring[h->next]]--;
        h->below -= ring[h->next] < h->bin;
    } else if (h->seen++ == 0) {
        h->bin = bin;
    }
    h->counts[ring[h->next] = (uint16_t)bin]++;
    h->below += bin < h->bin;
    h->next = h->next + 1 < p->window ? h->next + 1 : 0;
    int32_t rank = (int32_t)(p->percent * 0.01 * (h->seen - 1));
    while (h->below > rank)
        h->below -= h->counts[--h->bin];
    while (h->below + h->counts[h->bin] <= rank)
        h->below += h->counts[h->bin++];
    float within = (rank - h->below + 0.5f) / h->counts[h->bin];
    bits = ((h->bin + LOWEST_BIN) << BIN_SHIFT) + (int32_t)(within * (1 << BIN_SHIFT));
    memcpy(&value, &bits, sizeof value);
    return value;
}

static void online_floor_run(const kv_run *r)
{
    const level_params *p = r->params;
    histogram *h = r->levels;
    uint16_t *ring = (uint16_t *)(h + r->node->width);
    for (int32_t b = 0; b < r->node->width; b++, ring += p->window) {
        const float *power = track(r->in[0], b);
        float *floor = track(r->out, b);
        for (int32_t t = 0; t < r->count; t++)
            floor[t] = count_in(h + b, ring, p, power[t]);
    }
}

/* Make `n` this percentile of each of the first `bands` tracks of `powers`. */
static void plan_noise_floor(kv_node *n, const kv_stage *powers, int32_t bands, double percent)
{
    level_params *p = plan_level(n, powers, bands);
    p->percent = percent;
    n->scratch_per_frame = 1;
    n->levels = n->online ? bands * (sizeof(histogram) + p->window * sizeof(uint16_t)) : 0;
    n->run = n->online ? online_floor_run : whole_floor_run;
}

/* ---- Each band's reference level: the geometric mean of its own mean power and that of all bands.
 * Dividing by it undoes the gain, and half of the channel's colouring. */

static void whole_mean_run(const kv_run *r)
{
    int32_t bands = r->node->width;
    float level[KV_MAX_BANDS];
    double all = 0;
    for (int32_t b = 0; b < bands; b++) {
        const float *power = track(r->in[0], b);
        vf sums = {0};
        double sum = 0;
        int32_t t = 0;
        for (; t + LANES <= r->count; t += LANES)
            sums += load(power + t);
        for (; t < r->count; t++)
            sum += power[t];
        for (int l = 0; l < LANES; l++)
            sum += sums[l];
        all += level[b] = fmax(sum / r->count, FLT_EPSILON);
    }
    for (int32_t b = 0; b < bands; b++)
        fill_track(r, b, sqrt(level[b] * (all / bands)));
}

typedef struct {
    int32_t seen;
    float mean[KV_MAX_BANDS];
} running_means;

/* A plain mean until the window is full, and from then on one that forgets at that rate. */
static void online_mean_run(const kv_run *r)
{
    const level_params *p = r->params;
    const kv_view in = r->in[0], out = r->out;
    running_means *m = r->levels;
    int32_t bands = r->node->width;
    for (int32_t t = 0; t < r->count; t++) {
        m->seen += m->seen < p->window;
        float share = 1.f / m->seen;
        for (int32_t b = 0; b < bands; b++)
            track(out, b)[t] = m->mean[b] += share * (track(in, b)[t] - m->mean[b]);
    }
    EACH_TILE(t, r) {
        vf all = {0};
        for (int32_t b = 0; b < bands; b++)
            all += get(out, b, t);
        all = vsqrt(vmax(all * (1.f / bands), splat(FLT_EPSILON)));
        for (int32_t b = 0; b < bands; b++)
            put(out, b, t, vsqrt(vmax(get(out, b, t), splat(FLT_EPSILON))) * all);
    }
}

static void plan_reference_level(kv_node *n, const kv_stage *powers, int32_t bands)
{
    plan_level(n, powers, bands);
    n->levels = sizeof(running_means);
    n->run = n->online ? online_mean_run : whole_mean_run;
}
