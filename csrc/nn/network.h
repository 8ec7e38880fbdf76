/* A small network over time: residual blocks, each with three taps in time, a layer of rectifiers,
 * and memory cells that choose how fast to forget. Only the cells run tick by tick. */
#pragma once

#include "dsp/functions.h"
#include "nn/dense8.h"

enum { NETWORK_BATCH = 96 }; /* ticks that are worked on together; whole tiles */

/* Each block keeps its last 2 * reach rows of input, and its cells. */
static size_t network_state_floats(const network *m)
{
    return 2 * m->delay * m->width + m->num_blocks * m->cells;
}

static size_t network_scratch_floats(const network *m)
{
    const size_t quantised = dense8_row_floats(&m->first) + dense8_row_floats(&m->last) +
                             dense8_row_floats(&m->blocks[0].project);
    return 2 * m->delay * m->width + NETWORK_BATCH * (2 * m->width + m->hidden + 2 * m->cells + quantised);
}

static void normalise(float *row, int32_t width)
{
    vf squares = {0};
    for (int32_t c = 0; c < width; c += LANES)
        squares += load(row + c) * load(row + c);
    const float scale = 1 / sqrtf(lane_sum(squares) / width + 1e-3f);
    for (int32_t c = 0; c < width; c += LANES)
        store(row + c, scale * load(row + c));
}

/* Never NaN, whatever a model has made of its inputs. */
INLINE vf sigmoid(vf x)
{
    return inverse(1 + vexp(vmin(-x, splat(30))));
}

/* Row t of x becomes the block's output for row t + reach, which is as late as its taps allow. */
static void run_block(const network *m, const network_block *block, int32_t count, float *x,
                      float *state, float *mixed, float *units, float *spare)
{
    const int32_t width = m->width, hidden = m->hidden, cells = m->cells;
    const int32_t reach = block->reach * width, stride = block->expand.outputs;
    float *memory = state + 2 * reach;
    memcpy(x - reach, state, 2 * reach * sizeof *x);
    memcpy(state, x - reach + count * width, 2 * reach * sizeof *x);
    for (int32_t c = 0; c < width; c += LANES) {
        const vf early = load(block->taps + c), centre = load(block->taps + width + c);
        const vf late = load(block->taps + 2 * width + c);
        for (int32_t i = c; i < count * width; i += width) {
            vf sum = early * load(x + i - reach);
            sum += centre * load(x + i);
            store(mixed + i, sum + late * load(x + i + reach));
        }
    }
    for (int32_t t = 0; m->normalised && t < count; t++)
        normalise(mixed + t * width, width);
    apply_layer(&block->expand, count, mixed, width, false, spare, units);
    for (float *row = units; row < units + count * stride; row += stride) {
        for (int32_t c = 0; c < hidden; c += LANES)
            store(row + c, vmax(load(row + c), splat(0)));
        for (int32_t c = 0; c < cells; c += LANES) {
            vf cell = load(memory + c);
            cell += sigmoid(load(row + hidden + cells + c)) * (load(row + hidden + c) - cell);
            store(memory + c, cell);
            store(row + hidden + c, cell);
        }
    }
    apply_layer(&block->project, count, units, stride, true, spare, x);
}

/* From the next `count` rows of inputs, `stride` apart, to the outputs of the steps m->delay earlier. */
static void run_network(const network *m, int32_t count, const float *inputs, ptrdiff_t stride,
                        float *state, float *scratch, float *outputs)
{
    float *x = scratch + 2 * m->delay * m->width;
    float *mixed = x + NETWORK_BATCH * m->width, *units = mixed + NETWORK_BATCH * m->width;
    float *spare = units + NETWORK_BATCH * (m->hidden + 2 * m->cells);
    apply_layer(&m->first, count, inputs, stride, false, spare, x);
    for (const network_block *block = m->blocks; block < m->blocks + m->num_blocks; block++) {
        x -= block->reach * m->width;
        run_block(m, block, count, x, state, mixed, units, spare);
        state += 2 * block->reach * m->width + m->cells;
    }
    apply_layer(&m->last, count, x, m->width, false, spare, outputs);
}

/* A logit's probability, to the network's exponent. */
INLINE vf network_share(const network *m, vf logit)
{
    return vmin(vexp(m->exponent * vlog(sigmoid(logit))), splat(1));
}
