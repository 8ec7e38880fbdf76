/* Every feature, in the order that users see, then the other stages that have options. The order
 * in which they run follows from their sources. */
#include "engine/rows.h"
#include "stages/kaldi/fbank.h"
#include "stages/kaldi/mfcc.h"
#include "stages/kaldi/pitch.h"
#include "stages/kaldi/pitch_raw.h"
#include "stages/kaldi/spectrogram.h"
#include "stages/papers/alphas.h"
#include "stages/papers/distance.h"
#include "stages/papers/fbank.h"
#include "stages/papers/ff.h"
#include "stages/papers/ff_mask.h"
#include "stages/papers/ff_reliability.h"
#include "stages/papers/foreground.h"
#include "stages/papers/jitter.h"
#include "stages/papers/lpcc.h"
#include "stages/papers/mask.h"
#include "stages/papers/periodicity.h"
#include "stages/papers/poles.h"
#include "stages/papers/pwcc.h"
#include "stages/papers/reliability.h"
#include "stages/papers/snr.h"
#include "stages/papers/spade.h"
#include "stages/papers/spade_powers.h"
#include "stages/papers/voiced.h"
#include "stages/papers/voicedness.h"
#include "stages/pitch/confidence.h"
#include "stages/pitch/norm_pitch.h"
#include "stages/pitch/pitch.h"
#include "stages/pitch/tone.h"
#include "stages/speech_mask/band_mask.h"
#include "stages/speech_mask/masked_fbank.h"
#include "stages/speech_mask/masked_mfcc.h"
#include "stages/speech_mask/masked_plp.h"
#include "stages/speech_mask/shares.h"
#include "stages/voice/cpp.h"
#include "stages/voice/perturbation.h"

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
    &cycle_jitter_stage,
    &shimmer_stage,
    &hnr_stage,
    &cpp_stage,
    &cycles_stage,
    &kaldi_plp_stage,
    &masked_plp_stage,
    &kaldi_spectrogram_stage,

    &analysis_stage,
    &candidates_stage,
    &f0_chances_stage,
    &f0_choice_stage,
    &grid_signal_stage,
    &kaldi_mel_stage,
    &kaldi_nccf_stage,
    &masked_mel_stage,
    &perturbation_stage,
    &rows_stage,
    &sift_stage,
    NULL,
};
