/* kaldi-fbank, from the masked mel energies. */
#pragma once

#include "stages/kaldi/fbank.h"
#include "stages/speech_mask/masked_mel.h"

static void masked_fbank_plan(kv_node *n)
{
    plan_fbank(n, &masked_mel_stage, &masked_magnitudes_stage);
}

static const kv_stage masked_fbank_stage = {"masked-fbank", masked_fbank_plan, kaldi_fbank_columns, NULL};
