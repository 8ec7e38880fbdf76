#!/usr/bin/env bash
# Train a small chain model with i-vectors on masked features, on the CPU. Then decode noisy speech
# offline, online and live. Run it where run.sh has run: chain.sh <mask-version> <noise-file>...
set -euo pipefail
version=${1:?give the version of the speech mask} model=exp/chain/tdnn
shift
mask=(--speech-mask-version="$version" --speech-mask-for=clean-trained)
# shellcheck source=/dev/null
. ./path.sh

utils/fix_data_dir.sh data/test
local/mix_noises.sh data/test data/mixed "$@"
link-voicing-steps --replace --masked "${mask[@]}"

# Alignments, from the features that exp/tri was trained on.
steps/align_si.sh --nj 2 data/train data/lang exp/tri exp/tri_ali
steps/train_lda_mllt.sh 400 3000 data/train data/lang exp/tri_ali exp/lda
steps/align_fmllr_lats.sh --nj 2 --generate-ali-from-lats true data/train data/lang exp/lda exp/lats

for set in train mixed; do
  utils/copy_data_dir.sh data/$set data/${set}_hires
  steps/make_mfcc.sh --nj 2 --mfcc-config conf/mfcc_hires.conf data/${set}_hires
  steps/compute_cmvn_stats.sh data/${set}_hires
done

steps/online/nnet2/get_pca_transform.sh --splice-opts "--left-context=3 --right-context=3" \
  data/train_hires exp/pca
steps/online/nnet2/train_diag_ubm.sh --nj 2 --num-threads 1 --num-frames 100000 \
  data/train_hires 64 exp/pca exp/ubm
steps/online/nnet2/train_ivector_extractor.sh --nj 2 --num-threads 1 --num-processes 1 \
  --num-iters 5 --ivector-dim 30 data/train_hires exp/ubm exp/extractor
utils/data/modify_speaker_info.sh --utts-per-spk-max 2 data/train_hires data/train_pairs
steps/online/nnet2/extract_ivectors_online.sh --nj 2 data/train_pairs exp/extractor exp/ivectors_train
steps/online/nnet2/extract_ivectors_online.sh --nj 2 data/mixed_hires exp/extractor exp/ivectors_mixed

cp -R data/lang data/lang_chain
steps/nnet3/chain/gen_topo.py "$(cat data/lang/phones/nonsilence.csl)" \
  "$(cat data/lang/phones/silence.csl)" >data/lang_chain/topo
steps/nnet3/chain/build_tree.sh --frame-subsampling-factor 3 \
  --context-opts "--context-width=2 --central-position=1" \
  300 data/train data/lang_chain exp/lats exp/chain/tree

mkdir -p $model/configs
pdfs=$(tree-info exp/chain/tree/tree | awk '$1 == "num-pdfs" {print $2}')
sed "s/PDFS/$pdfs/" conf/tdnn.xconfig >$model/configs/network.xconfig
steps/nnet3/xconfig_to_configs.py --xconfig-file $model/configs/network.xconfig --config-dir $model/configs
steps/nnet3/chain/train.py --stage -10 --use-gpu false --cmd run.pl --dir $model \
  --feat-dir data/train_hires --tree-dir exp/chain/tree --lat-dir exp/lats \
  --feat.online-ivector-dir exp/ivectors_train --feat.cmvn-opts=--norm-means=false \
  --chain.xent-regularize 0.1 --chain.leaky-hmm-coefficient 0.1 --chain.apply-deriv-weights false \
  --egs.chunk-width 90,60 --egs.opts "--frames-overlap-per-eg 0 --num-utts-subset 30" \
  --trainer.num-epochs 5 --trainer.frames-per-iter 250000 --trainer.num-chunk-per-minibatch 16 \
  --trainer.optimization.num-jobs-initial 1 --trainer.optimization.num-jobs-final 1 \
  --trainer.optimization.initial-effective-lrate 0.002 --trainer.optimization.final-effective-lrate 0.0002
utils/mkgraph.sh --self-loop-scale 1.0 data/lang $model $model/graph

search=(--nj 2 --acwt 1.0 --post-decode-acwt 10.0 --beam 12 --lattice-beam 4)
scoring=(--scoring-opts "--min-lmwt 10 --max-lmwt 10 --word-ins-penalty 0.0 --stats false")
steps/nnet3/decode.sh "${search[@]}" "${scoring[@]}" --online-ivector-dir exp/ivectors_mixed \
  $model/graph data/mixed_hires $model/decode_offline
steps/online/nnet3/prepare_online_decoding.sh --mfcc-config conf/mfcc_hires.conf \
  data/lang_chain exp/extractor $model ${model}_online
steps/online/nnet3/decode.sh "${search[@]}" "${scoring[@]}" $model/graph data/mixed ${model}_online/decode_masked

# The control: Kaldi's own script gives the decoder the audio as it is.
link-voicing-steps --undo
steps/online/nnet3/decode.sh "${search[@]}" "${scoring[@]}" $model/graph data/mixed ${model}_online/decode_plain

cat $model/decode_offline/scoring_kaldi/best_wer ${model}_online/decode_{masked,plain}/scoring_kaldi/best_wer
local/decode_live.sh ${model}_online $model/graph data/mixed "${mask[@]}"
