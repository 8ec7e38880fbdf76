/* kaldi-mfcc, from the masked mel energies. */
#pragma once

#include "stages/kaldi/mfcc.h"
#include "stages/speech_mask/masked_mel.h"

static void masked_mfcc_plan(kv_node *n)
{
    plan_mfcc(n, &masked_mel_stage);
}

static const kv_stage masked_mfcc_stage = {"masked-mfcc", masked_mfcc_plan, mfcc_columns, NULL};
