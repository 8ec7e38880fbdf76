/* A network's weights, as they are held in memory. They are the same for every instruction set, and
 * never change, so all plans that name the same weights share one copy. */
#pragma once

#include "engine/stage.h"

enum {
    PANEL = 16,
    NETWORK_MAX_DELAY = 9, /* and so the most blocks */
    NETWORK_MAX_WIDTH = 1024,
    NETWORK_V2_TICKS = 2,   /* that a network of version 2 takes in a step ... */
    NETWORK_V2_OUTPUTS = 2, /* ... and the sets of outputs that it gives for each */
};

typedef struct {
    int32_t inputs, outputs; /* whole panels of outputs */
    float *weights, *bias;   /* [panel][input][PANEL], and [output] */

    /* In a layer of 8 bits, these stand for `weights`, and `inputs` is in whole panels too. */
    int8_t *bytes; /* [panel][input / 2][PANEL][2] */
    float *scales; /* [output] */
} dense_layer;

static inline int8_t *dense_byte(const dense_layer *d, int32_t output, int32_t input)
{
    return d->bytes + ((size_t)(output / PANEL) * d->inputs + input / 2 * 2) * PANEL + output % PANEL * 2 + input % 2;
}

static inline float *dense_weight(const dense_layer *d, int32_t output, int32_t input)
{
    return d->weights + ((size_t)(output / PANEL) * d->inputs + input) * PANEL + output % PANEL;
}

typedef struct {
    int32_t reach; /* steps each way */
    float *taps;   /* [3][width], the earliest first */
    dense_layer expand, project;
} network_block;

enum { BIN_COUNT = 112, BIN_COMB = 96, BIN_PITCHES = 96, BIN_INPUTS = 14, BIN_UNITS = 8, BIN_OUTPUTS = 3 };

/* What speech_mask/bins.h runs on the lowest bins of masked audio. */
typedef struct {
    float kept; /* the share of the input that is mixed back */
    dense_layer salience, comb;
    float first[(BIN_INPUTS + 1) * BIN_UNITS], taps[3 * BIN_UNITS];
    float second[(BIN_UNITS + 1) * BIN_UNITS], last[(BIN_UNITS + 1) * BIN_OUTPUTS];
} bin_network;

typedef struct network {
    int32_t inputs; /* of a tick */
    int32_t width, hidden, cells, num_blocks;
    int32_t delay;   /* the sum of the reaches, in steps */
    bool normalised; /* what a block's taps give is scaled to a mean square of 1 */

    /* For each set of outputs, how a stage makes probabilities of them. Version 1 has one exponent. */
    float exponents[NETWORK_V2_OUTPUTS], kept[NETWORK_V2_OUTPUTS];
    dense_layer first, last;
    network_block blocks[NETWORK_MAX_DELAY];

    /* A file of version 2 may have two more networks, which make its first output's audio. */
    const struct network *for_audio;
    const bin_network *bins;
} network;

/* What a stage's weights are called, and must be. */
typedef struct {
    const char *option, *magic, *owner;
    uint32_t version;
    int32_t most_inputs, outputs;
    const uint8_t *shipped; /* from weights/shipped.c */
    const uint32_t *shipped_size;
} network_kind;

/* The network in the file that the kind's option gives, or else the shipped one. It lives as long as
 * the node's plan. */
const network *kv_use_network(const kv_node *node, const network_kind *kind);

/* ---- weights_file.c */

/* The version in a file that starts with `magic`, or else 0. */
uint32_t kv_weights_version(const uint8_t *bytes, size_t size, const char *magic);

/* Fill `m` from a file, with memory that is added to `chain`. */
void kv_read_network(const kv_node *node, const network_kind *kind, const uint8_t *bytes, size_t size,
                     void **chain, network *m);
