/* What the masked features and the masked audio know of a mask. */
#pragma once

#include "nn/model.h"

#define MASK_WEIGHTS "mask-weights"
#define MASK_FOR "speech-mask-for"
#define MASK_MAGIC "KVSPMASK"

enum { NEWEST_MASK = 2, NEWEST_MASK_FILE = 3 }; /* the one that is shipped, and the default; that is read */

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
