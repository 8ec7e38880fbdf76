#!/usr/bin/env bash
# Section 4.2 of Jančovič and Köküer (2009), on AN4 in place of TIMIT: FF features and their deltas,
# monophones of about 8 Gaussians a state, the published mask and slope 2. Nothing is tuned.
# Usage: local/phone_classification.sh <nj> <cmd>
set -euo pipefail
jobs=(--nj "$1" --cmd "$2")
dir=exp/phones
train=data/phones/train
test=data/phones/test

utils/copy_data_dir.sh data/train $train
utils/copy_data_dir.sh data/clean_test ${test}_clean
common/make_noisy_data.py --part test --noises white --snrs 20,15,10 data/clean_test noises $test
for data in $train $test ${test}_clean; do
  steps/make_voicing_feats.sh "${jobs[@]}" --features ff "$data"
  steps/compute_cmvn_stats.sh --fake "$data"
done
steps/train_mono.sh "${jobs[@]}" --config conf/mono.conf --totgauss 820 \
  --cmvn-opts --norm-means=false --delta-opts --delta-order=1 $train data/lang $dir

for data in $train $test; do
  compute-voicing-feats --features=ff-mask "scp:$data/wav.scp" \
    "ark,scp:$data/mask.ark,$data/mask.scp"
done
steps/train_voicing.sh --cmd "$2" $train data/lang $dir $dir
compute-oracle-mask --type=snr --ff=true scp:$test/clean.scp scp:$test/wav.scp ark:$test/oracle.ark

# The segments are those of the clean speech, under the model without voicing.
steps/align_si.sh "${jobs[@]}" ${test}_clean data/lang $dir $dir/ali_test
ali-to-phones --write-lengths $dir/final.mdl "ark:gunzip -c $dir/ali_test/ali.*.gz |" \
  ark,t:$dir/segments.txt

likes() {
  echo "ark:add-deltas --delta-order=1 scp:$test/feats.scp ark:- |" \
    "gmm-compute-masked-likes $* $dir/final.mdl ark:- ark:- |"
}

# rows <title> <option of gmm-compute-masked-likes>...
rows() {
  local/classify_phones.py --title "$1" data/lang $dir/final.mdl $test $dir/segments.txt \
    "$(likes "${@:2}")" \
    "$(likes "${@:2}" --voicing-model=$dir/final.voicing --voicing-mask=scp:$test/mask.scp --slope=2)"
}

{
  cat <<EOF
## Phone classification on AN4

Accuracy in % on the aligned phones of the test speakers in white noise, without → with the voicing
model. On TIMIT at 10 dB, Jančovič and Köküer have a 5-best accuracy of 43.8 → 54.7 for the standard
model and 63.2 → 67.8 with the oracle mask.

| model | SNR | 1-best | 3-best | 5-best | fewer 1-best errors, % |
| --- | --- | --- | --- | --- | --- |
EOF
  rows standard
  rows "oracle missing-feature mask" "--reliability-mask=ark,s,cs:$test/oracle.ark"
} >$dir/table.md
mkdir -p results
cp $dir/table.md results/phone_classification.md
cat $dir/table.md
