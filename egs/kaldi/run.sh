#!/usr/bin/env bash
# Train on clean AN4, then decode noisy speech without and with the speech mask.
# Run it in an empty directory, with KALDI_ROOT set: run.sh <an4-dir> <noise-file>
set -euo pipefail
an4=${1:?give the directory of AN4} noise=${2:?give a recording of noise} here=$(dirname "$0")

cp -R "$here"/{conf,local,path.sh} .
ln -s "${KALDI_ROOT:?must name the root of a built Kaldi}"/egs/wsj/s5/{steps,utils} .
ln -s ../steps/score_kaldi.sh local/score.sh
# shellcheck source=egs/kaldi/path.sh
. ./path.sh

"$here/../common/prepare_an4.sh" "$an4"
mix-noise --snr=10 "$noise" scp:data/test/wav.scp scp:data/noisy/wav.scp
utils/fix_data_dir.sh data/train
utils/fix_data_dir.sh data/noisy
local/prepare_dict.sh
utils/prepare_lang.sh data/dict '<sil>' data/lang_tmp data/lang
local/word_loop.sh data/lang

# From here on, steps/make_mfcc.sh gives Kaldi's features, sooner.
link-voicing-steps --replace

steps/make_mfcc.sh --nj 2 data/train
steps/compute_cmvn_stats.sh data/train
steps/train_mono.sh --nj 2 data/train data/lang exp/mono
steps/train_deltas.sh 400 3000 data/train data/lang exp/mono exp/tri
utils/mkgraph.sh data/lang exp/tri exp/tri/graph

steps/make_mfcc.sh --nj 2 data/noisy
steps/compute_cmvn_stats.sh data/noisy
steps/decode.sh --nj 2 exp/tri/graph data/noisy exp/tri/decode_plain

# From here on, it gives the masked features. The model stays as it is.
link-voicing-steps --replace --masked

steps/make_mfcc.sh --nj 2 data/noisy
steps/compute_cmvn_stats.sh data/noisy
steps/decode.sh --nj 2 exp/tri/graph data/noisy exp/tri/decode_masked

cat exp/tri/decode_{plain,masked}/scoring_kaldi/best_wer
