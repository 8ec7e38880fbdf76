/* What the masked features and the masked audio know of a mask. */
#pragma once

#include "engine/stage.h"

#define MASK_WEIGHTS "mask-weights"
#define MASK_FOR "speech-mask-for"
#define MASK_MAGIC "KVSPMASK"

typedef struct {
    int32_t bands;
    double (*centre)(double band);        /* in mel; the bands are evenly spaced there */
    int32_t (*top_band)(const kv_node *); /* the last one that the node's audio fills */

    /* Make a node the share of speech in each band. How far it reads ahead is its delay. */
    void (*plan)(kv_node *);

    /* Make a node what the mask's network reads, for training. */
    void (*plan_inputs)(kv_node *);
    void (*name_inputs)(kv_names *);
} speech_mask_model;
