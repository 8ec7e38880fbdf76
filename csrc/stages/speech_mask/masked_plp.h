/* kaldi-plp, from the masked mel energies. */
#pragma once

#include "stages/kaldi/plp.h"
#include "stages/speech_mask/masked_mel.h"

static void masked_plp_plan(kv_node *n)
{
    plan_plp(n, &masked_mel_stage);
}

static const kv_stage masked_plp_stage = {"masked-plp", masked_plp_plan, mfcc_columns, NULL};
