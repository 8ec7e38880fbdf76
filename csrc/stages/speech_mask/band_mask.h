/* The share of speech in each band of the mask that the options choose, and that mask's inputs. */
#pragma once

#include "stages/speech_mask/v1/mask.h"
#include "stages/speech_mask/v2/mask.h"

static const kv_option band_mask_options[] = {
    KV_FILE(MASK_WEIGHTS, "Weights of the speech mask, from training/mask; if unset, those shipped"),
    KV_OPTIONAL_WHOLE("speech-mask-version", 1, NEWEST_MASK,
                      "For a model that was trained on an older mask. Unset: the newest, or that of --mask-weights"),
    KV_OPTIONAL_ONE_OF(MASK_FOR, "noise-trained|clean-trained",
                       "The kind of recogniser; the second takes out more. Unset: the second for features "
                       "and in a recipe, and the first for other audio"),
    KV_END,
};

static const speech_mask_model *mask_model(const kv_options *options)
{
    return mask_version(options) == 1 ? &mask_1 : &masks_2_and_3;
}

static const speech_mask_model *checked_mask_model(const kv_node *n)
{
    const kv_options *options = kv_options_of(n);
    const unsigned found = version_of_weights(options), version = mask_version(options);
    kv_require(n, found <= NEWEST_MASK,
               "--" MASK_WEIGHTS ": the file has version %u; this release reads up to version %d", found, NEWEST_MASK);
    kv_require(n, !found || found == version,
               "--" MASK_WEIGHTS ": the file is of mask %u, but --speech-mask-version is %u", found, version);
    return mask_model(options);
}

static void band_mask_plan(kv_node *n)
{
    checked_mask_model(n)->plan(n);
    n->rate_bound = true;
}

/* At 8 kHz the bands after the one at 4 kHz are empty, and mean nothing. */
static void band_mask_columns(const kv_options *options, kv_names *names)
{
    kv_number(names, NULL, 0, mask_model(options)->bands - 1);
}

static const kv_stage band_mask_stage = {"band-mask", band_mask_plan, band_mask_columns,
                                         band_mask_options};

static void band_mask_inputs_plan(kv_node *n)
{
    mask_model(kv_options_of(n))->plan_inputs(n);
}

static void band_mask_inputs_columns(const kv_options *options, kv_names *names)
{
    mask_model(options)->name_inputs(names);
}

static const kv_stage band_mask_inputs_stage = {"speech-mask-inputs", band_mask_inputs_plan,
                                                band_mask_inputs_columns, NULL};
