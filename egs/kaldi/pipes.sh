#!/usr/bin/env bash
# Decode AN4's test set at three speeds and other volumes, with a model that was trained on Kaldi's
# features: twice through sox, whose dither differs from run to run, and then with those pipes done in
# our process. Run it where run.sh has run.
set -euo pipefail
# shellcheck source=/dev/null
. ./path.sh

utils/fix_data_dir.sh data/test
rm -rf data/perturbed
utils/data/perturb_data_dir_speed_3way.sh data/test data/perturbed
utils/data/perturb_data_dir_volume.sh data/perturbed

decode() {
  steps/make_mfcc.sh --nj 2 data/perturbed
  steps/compute_cmvn_stats.sh data/perturbed
  steps/decode.sh --nj 2 --scoring-opts "--min-lmwt 15 --max-lmwt 15 --word-ins-penalty 0.0 --stats false" \
    exp/tri/graph data/perturbed "exp/tri/decode_$1"
}
if [ -f steps/.voicing-front-end ]; then link-voicing-steps --undo; fi
decode sox
decode sox_again
link-voicing-steps --replace
decode inline
link-voicing-steps --undo
cat exp/tri/decode_{sox,sox_again,inline}/scoring_kaldi/best_wer
