/* What the masked features and the masked audio know of a mask. */
#pragma once

#include "nn/model.h"

#define MASK_WEIGHTS "mask-weights"
#define MASK_FOR "speech-mask-for"
#define MASK_MAGIC "KVSPMASK"

enum { NEWEST_MASK = 3 }; /* the default */

/* The version in the user's weights; 0 if there are none, or they are not a mask's. */
static uint32_t version_of_weights(const kv_options *options)
{
    size_t size;
    const uint8_t *bytes = kv_bytes(options, MASK_WEIGHTS, &size);
    return kv_weights_version(bytes, size, MASK_MAGIC);
}

static int32_t mask_version(const kv_options *options)
{
    const double asked = kv_value(options, "speech-mask-version");
    const uint32_t found = version_of_weights(options);
    return !isnan(asked) ? (int32_t)asked : found ? (int32_t)KV_MIN(found, NEWEST_MASK) : NEWEST_MASK;
}

/* Features go to models that their users train, mostly on clean speech. A masker sets the option. */
static bool is_for_clean(const kv_node *n)
{
    return kv_get_or(n, MASK_FOR, 1);
}

typedef struct {
    int32_t bands;
    double (*centre)(double band);        /* in mel; the bands are evenly spaced there */
    int32_t (*top_band)(const kv_node *); /* the last one that the node's audio fills */

    /* Make a node the share of speech in each band. How far it reads ahead is its delay. */
    void (*plan)(kv_node *);

    /* Make a node what the mask's network reads, for training. */
    void (*plan_inputs)(kv_node *);
    void (*name_inputs)(kv_names *);

    /* If the weights have networks for this audio, return them. The node's next source
     * then has three sets of bands: the shares, and the logits and the context of bins.h. */
    const network *(*use_for_audio)(kv_node *, int32_t ahead);
} speech_mask_model;
