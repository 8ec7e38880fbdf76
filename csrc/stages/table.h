/* Every feature, in the order that users see, then the other stages that have options. The order
 * in which they run follows from their sources. */
#include "engine/rows.h"
#include "stages/alphas.h"
#include "stages/band_mask.h"
#include "stages/distance.h"
#include "stages/fbank.h"
#include "stages/ff.h"
#include "stages/ff_mask.h"
#include "stages/ff_reliability.h"
#include "stages/foreground.h"
#include "stages/jitter.h"
#include "stages/kaldi_fbank.h"
#include "stages/kaldi_mfcc.h"
#include "stages/kaldi_pitch.h"
#include "stages/kaldi_pitch_raw.h"
#include "stages/lpcc.h"
#include "stages/mask.h"
#include "stages/masked_fbank.h"
#include "stages/masked_mfcc.h"
#include "stages/norm_pitch.h"
#include "stages/periodicity.h"
#include "stages/pitch.h"
#include "stages/pitch_confidence.h"
#include "stages/poles.h"
#include "stages/pwcc.h"
#include "stages/reliability.h"
#include "stages/snr.h"
#include "stages/spade.h"
#include "stages/spade_powers.h"
#include "stages/speech_mask.h"
#include "stages/tone.h"
#include "stages/voiced.h"
#include "stages/voicedness.h"

static const kv_stage *const stages[] = {
    &periodicity_stage,
    &jitter_stage,
    &pitch_stage,
    &norm_pitch_stage,
    &alphas_stage,
    &distance_stage,
    &mask_stage,
    &voiced_stage,
    &voicedness_stage,
    &foreground_stage,
    &ff_stage,
    &ff_mask_stage,
    &spade_stage,
    &lpcc_stage,
    &fbank_stage,
    &snr_stage,
    &reliability_stage,
    &ff_reliability_stage,
    &spade_powers_stage,
    &poles_stage,
    &pwcc_stage,
    &pitch_confidence_stage,
    &tone_stage,
    &kaldi_pitch_raw_stage,
    &kaldi_pitch_stage,
    &kaldi_mfcc_stage,
    &kaldi_fbank_stage,
    &speech_mask_stage,
    &masked_mfcc_stage,
    &masked_fbank_stage,
    &band_mask_stage,
    &band_mask_inputs_stage,
    &f0_inputs_stage,

    &analysis_stage,
    &candidates_stage,
    &f0_chances_stage,
    &f0_choice_stage,
    &kaldi_mel_stage,
    &kaldi_nccf_stage,
    &masked_mel_stage,
    &rows_stage,
    &sift_stage,
    NULL,
};
