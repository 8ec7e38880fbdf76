/* Every feature, in the order that users see, then the other stages that have options. The order
 * in which they run follows from their sources. */
#include "stages/htk/htk.h"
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
#include "stages/rows.h"
#include "stages/speech_mask/band_mask.h"
#include "stages/speech_mask/masked_fbank.h"
#include "stages/speech_mask/masked_htk.h"
#include "stages/speech_mask/masked_mfcc.h"
#include "stages/speech_mask/masked_plp.h"
#include "stages/speech_mask/shares.h"
#include "stages/voice/cpp.h"
#include "stages/voice/formants.h"
#include "stages/voice/h1_h2.h"
#include "stages/voice/perturbation.h"

#define VOICE_SOURCE_FAMILY "The voice source"
#define KALDI_FAMILY "Like Kaldi's and HTK's"
#define MASKED_FAMILY "Under the speech mask"
#define PITCH_FAMILY "Pitch"
#define QUALITY_FAMILY "Voice quality"
#define EMISSION_FAMILY "For emission masking"
#define TRAINING_FAMILY "For training the networks"

static const kv_listing stages[] = {
    {&periodicity_stage, VOICE_SOURCE_FAMILY, "How periodic the frame is, from 0 to 1"},
    {&jitter_stage, VOICE_SOURCE_FAMILY, "How much its period moves from frame to frame; a cue to voicing"},
    {&alphas_stage, VOICE_SOURCE_FAMILY, "The slopes of the LPC poles' frequencies and radii"},
    {&poles_stage, VOICE_SOURCE_FAMILY, "Those frequencies and radii"},
    {&lpcc_stage, VOICE_SOURCE_FAMILY, "LPC cepstra"},
    {&pwcc_stage, VOICE_SOURCE_FAMILY, "Cepstra of mel energies that are weighted by their periodicity"},
    {&spade_stage, VOICE_SOURCE_FAMILY, "Cepstra of the periodic and of the aperiodic power"},
    {&spade_powers_stage, VOICE_SOURCE_FAMILY, "Those powers"},

    {&kaldi_mfcc_stage, KALDI_FAMILY, "What compute-mfcc-feats gives"},
    {&kaldi_fbank_stage, KALDI_FAMILY, "What compute-fbank-feats gives"},
    {&kaldi_plp_stage, KALDI_FAMILY, "What compute-plp-feats gives"},
    {&kaldi_spectrogram_stage, KALDI_FAMILY, "What compute-spectrogram-feats gives"},
    {&kaldi_pitch_stage, KALDI_FAMILY, "What process-kaldi-pitch-feats makes of kaldi-pitch-raw"},
    {&kaldi_pitch_raw_stage, KALDI_FAMILY, "What compute-kaldi-pitch-feats gives"},
    {&htk_stage, KALDI_FAMILY, "What HCopy gives for --htk-config"},

    {&masked_mfcc_stage, MASKED_FAMILY, "kaldi-mfcc, with the noise turned down"},
    {&masked_fbank_stage, MASKED_FAMILY, "kaldi-fbank, with the noise turned down"},
    {&masked_plp_stage, MASKED_FAMILY, "kaldi-plp, with the noise turned down"},
    {&masked_htk_stage, MASKED_FAMILY, "htk, with the noise turned down"},
    {&speech_mask_stage, MASKED_FAMILY, "The share of speech in each mel bin"},
    {&band_mask_stage, MASKED_FAMILY, "That share in the mask's own bands"},

    {&pitch_stage, PITCH_FAMILY, "F0 in Hz, and 0 where unvoiced"},
    {&norm_pitch_stage, PITCH_FAMILY, "That, on a scale near 1"},
    {&pitch_confidence_stage, PITCH_FAMILY, "The probability of voicing"},
    {&tone_stage, PITCH_FAMILY, "Three columns for tonal languages, in the manner of kaldi-pitch"},

    {&voice_pitch_stage, QUALITY_FAMILY, "F0 in Hz from creak to song, whatever the level; 0 where unvoiced"},
    {&formants_stage, QUALITY_FAMILY, "F1 to F3 and their bandwidths, in Hz"},
    {&intensity_stage, QUALITY_FAMILY, "The level in dB, on Praat's scale"},
    {&h1_h2_stage, QUALITY_FAMILY, "The first harmonic's level over the second's, in dB"},
    {&cycle_jitter_stage, QUALITY_FAMILY, "Jitter of the glottal cycles"},
    {&shimmer_stage, QUALITY_FAMILY, "Shimmer of the glottal cycles"},
    {&hnr_stage, QUALITY_FAMILY, "The harmonics-to-noise ratio, in dB"},
    {&cpp_stage, QUALITY_FAMILY, "Cepstral peak prominence, in dB"},
    {&cycles_stage, QUALITY_FAMILY, "The glottal cycles that start in the frame"},

    {&mask_stage, EMISSION_FAMILY, "1 where a mel channel is voiced"},
    {&ff_mask_stage, EMISSION_FAMILY, "1 where both channels of an ff column are voiced"},
    {&voiced_stage, EMISSION_FAMILY, "1 where enough channels are voiced"},
    {&voicedness_stage, EMISSION_FAMILY, "The share of the channels that are voiced"},
    {&distance_stage, EMISSION_FAMILY, "How unlike a harmonic each channel's peaks are"},
    {&foreground_stage, EMISSION_FAMILY, "1 where the frame is loud beside its neighbours"},
    {&fbank_stage, EMISSION_FAMILY, "The log energies of those channels"},
    {&ff_stage, EMISSION_FAMILY, "Frequency-filtered log energies"},
    {&snr_stage, EMISSION_FAMILY, "Each channel's dB over its noise floor"},
    {&reliability_stage, EMISSION_FAMILY, "1 where noise has left a channel intact"},
    {&ff_reliability_stage, EMISSION_FAMILY, "1 where it has left both channels of an ff column intact"},

    {&band_mask_inputs_stage, TRAINING_FAMILY, "What the speech mask's network reads"},
    {&f0_inputs_stage, TRAINING_FAMILY, "What the pitch tracker's network reads"},

    {.stage = &analysis_stage},
    {.stage = &candidates_stage},
    {.stage = &f0_probabilities_stage},
    {.stage = &f0_choice_stage},
    {.stage = &grid_signal_stage},
    {.stage = &kaldi_mel_stage},
    {.stage = &kaldi_nccf_stage},
    {.stage = &masked_mel_stage},
    {.stage = &perturbation_stage},
    {.stage = &rows_stage},
    {.stage = &sift_stage},
    {.stage = NULL},
};
