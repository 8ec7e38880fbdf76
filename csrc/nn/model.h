/* A network's weights, as they are held in memory. They are the same for every instruction set, and
 * never change, so all plans that name the same weights share one copy. */
#pragma once

#include "base/stage.h"

enum {
    PANEL = 16,
    NETWORK_MAX_DELAY = 9, /* and so the most blocks */
    NETWORK_MAX_WIDTH = 1024,
    NETWORK_V2_TICKS = 2, /* that a network of version 2 or later takes in a step */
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

enum { BIN_COUNT = 112, BIN_COMB = 96, BIN_PITCHES = 96, BIN_INPUTS = 14, BIN_OUTPUTS = 3 };
enum { BIN_GROUP = 8, BIN_MAX_UNITS = 64, BIN_MAX_BLOCKS = 8, BIN_MAX_DILATION = 16 };

/* What speech_mask/bins.h runs on the lowest bins of masked audio. Each of its own layers is a matrix
 * with a row for each output, and then a bias. */
typedef struct {
    int32_t units; /* in whole groups */
    int32_t frames, num_blocks, dilations[BIN_MAX_BLOCKS];
    dense_layer salience, comb;
    float *first, *last;
    float *blocks[BIN_MAX_BLOCKS]; /* whose inputs are [frames][3 bins][units] */
} bin_network;

typedef struct {
    int32_t inputs; /* of a tick */
    int32_t width, hidden, cells, num_blocks;
    int32_t delay;   /* the sum of the reaches, in steps */
    bool normalised; /* what a block's taps give is scaled to a mean square of 1 */

    float exponent, kept; /* how a stage makes probabilities of the outputs; the input's share */
    dense_layer first, last;
    network_block blocks[NETWORK_MAX_DELAY];
    const bin_network *bins; /* or NULL. With it, the last layer also gives that network's context */
} network;

/* The part of a file that a plan runs. For audio, a file with no network of the bins gives the first.
 * Version 1 has one part. */
typedef enum { NOISE_TRAINED_BANDS, CLEAN_TRAINED_BANDS, NOISE_TRAINED_AUDIO } network_part;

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
const network *kv_use_network(const kv_node *node, const network_kind *kind, network_part part);

/* ---- weights_file.c */

/* The version in a file that starts with `magic`, or else 0. */
uint32_t kv_weights_version(const uint8_t *bytes, size_t size, const char *magic);

/* Fill `m` from a file, with memory that is added to `chain`. */
void kv_read_network(const kv_node *node, const network_kind *kind, network_part part, const uint8_t *bytes,
                     size_t size, void **chain, network *m);
