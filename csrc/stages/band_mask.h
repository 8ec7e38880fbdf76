/* The learned gain of each fixed band's energy, and the inputs that it is learned from. Both run on
 * a clock of their own, which ticks every 10 ms from the first frame's centre. A frame gets the
 * values of the nearest tick. */
#pragma once

#include "dsp/network_file.h"
#include "stages/band_mask_inputs.h"

static const kv_option band_mask_options[] = {
    KV_FILE("mask-weights", "Weights of the speech mask, from egs/mask; if unset, those shipped"),
    KV_END,
};

extern const uint8_t kv_shipped_mask[];
extern const uint32_t kv_shipped_mask_size;
static const network_kind mask_weights = {"mask-weights", "KVSPMASK", "a speech mask", MASK_FORMAT,
                                          MASK_INPUTS, MASK_BANDS, kv_shipped_mask, &kv_shipped_mask_size};

typedef struct {
    mask_input_params inputs;
    network network; /* with no blocks, the stage gives the inputs themselves */
} band_mask_params;

typedef struct {
    int64_t ticks; /* whose inputs have been made */
    float last_row[MASK_ROW];
    mask_input_state inputs;
    float network[];
} band_mask_state;

typedef struct {
    mask_input_scratch inputs;
    float rows[NETWORK_BATCH * MASK_ROW], gains[NETWORK_BATCH * MASK_BANDS], network[];
} band_mask_scratch;

/* The tick whose inputs complete frame t of the run, if tick 0 is at sample `origin`. */
static int64_t deciding_tick(const kv_run *r, int64_t origin, int32_t t)
{
    const band_mask_params *p = r->params;
    int64_t centre = kv_frame_centre(&r->node->grid, mask_rate(r->node), r->offset + r->first + t);
    return (centre - origin + p->inputs.step / 2) / p->inputs.step + p->network.delay;
}

static void band_mask_run(const kv_run *r)
{
    const band_mask_params *p = r->params;
    band_mask_state *s = r->state;
    band_mask_scratch *w = r->scratch;
    const bool learned = p->network.num_blocks;
    const float *rows = learned ? w->gains : w->rows;
    const int32_t stride = learned ? MASK_BANDS : MASK_ROW, width = r->node->width;
    const int64_t origin = kv_frame_centre(&r->node->grid, mask_rate(r->node), r->offset);
    const int64_t end = deciding_tick(r, origin, r->count - 1) + 1;
    for (int32_t t = 0; t < r->count;) {
        const int32_t count = (int32_t)KV_MIN(end - s->ticks, NETWORK_BATCH);
        mask_inputs(&p->inputs, &s->inputs, r->in[0], origin + s->ticks * p->inputs.step, count,
                    &w->inputs, w->rows);
        if (learned)
            run_network(&p->network, count, w->rows, MASK_ROW, s->network, w->network, w->gains);
        for (int32_t i = 0; learned && i < count * MASK_BANDS; i += LANES)
            store(w->gains + i, network_share(&p->network, load(w->gains + i)));
        for (int64_t i; t < r->count && (i = deciding_tick(r, origin, t) - s->ticks) < count; t++) {
            const float *row = i < 0 ? s->last_row : rows + i * stride;
            for (int32_t c = 0; c < width; c++)
                track(r->out, c)[t] = row[c];
        }
        if (count)
            memcpy(s->last_row, rows + (count - 1) * stride, width * sizeof *rows);
        s->ticks += count;
    }
}

static void plan_ticks(kv_node *n, band_mask_params *p, bool voicing)
{
    size_t bytes = sizeof(band_mask_scratch) + sizeof(float) * network_scratch_floats(&p->network);
    plan_mask_inputs(n, &p->inputs, voicing, p->network.delay);
    n->scratch = bytes / sizeof(vf) + 1;
    n->state = sizeof(band_mask_state) + sizeof(float) * network_state_floats(&p->network);
    n->overlap = 300;
    n->recurrent = true;
    n->run = band_mask_run;
}

static void band_mask_plan(kv_node *n)
{
    band_mask_params *p = kv_params(n, sizeof *p);
    read_network(n, &mask_weights, &p->network);
    plan_ticks(n, p, p->network.first.inputs > IN_PITCH);
}

/* At 8 kHz the bands after the one at 4 kHz are empty, and mean nothing. */
static void band_mask_columns(const kv_options *options, kv_names *names)
{
    (void)options;
    kv_number(names, NULL, 0, MASK_BANDS - 1);
}

static const kv_stage band_mask_stage = {"band-mask", band_mask_plan, band_mask_columns,
                                         band_mask_options};

static void band_mask_inputs_plan(kv_node *n)
{
    plan_ticks(n, kv_params(n, sizeof(band_mask_params)), true);
}

static void band_mask_inputs_columns(const kv_options *options, kv_names *names)
{
    (void)options;
    kv_number(names, "band-level", 0, MASK_BANDS - 1);
    kv_number(names, "band-contrast", 0, MASK_BANDS - 1);
    kv_name(names, "peak-rise");
    kv_name(names, "youth");
    kv_name(names, "comb-lag");
    kv_name(names, "comb-salience");
    kv_name(names, "comb-jump");
    kv_number(names, "band-correlation", 0, MASK_LOW_BANDS - 1);
    kv_number(names, "band-valley", 0, MASK_LOW_BANDS - 1);
    kv_name(names, "peak");
}

static const kv_stage band_mask_inputs_stage = {"speech-mask-inputs", band_mask_inputs_plan,
                                                band_mask_inputs_columns, NULL};
