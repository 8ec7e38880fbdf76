#!/usr/bin/env bash
# The hybrid systems of Magimai-Doss, Stephenson and Bourlard, all with as many parameters:
# a baseline, System 1 (pitch appended) and System 2 (a network per pitch region), and controls
# with random pitch. Run from the work directory. Needs scikit-learn. Trains on data/train_multi,
# and writes results/hybrid_*.json.
set -euo pipefail
# shellcheck source=/dev/null
. ./path.sh
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

stage=0
parameters=100000
# shellcheck source=/dev/null
. utils/parse_options.sh

dir=exp/hybrid
gmm=exp/hbt/mono
net="python3 local/hybrid_net.py"

local/hbt_prepare.sh

if [ "$stage" -le 0 ]; then
  seed=0
  for part in train_multi dev test; do
    out=$dir/$part
    run.pl $out/mfcc.log compute-mfcc-feats --config=conf/mfcc.conf --dither=0 \
      scp:exp/hbt/$part/wav.scp ark:$out/mfcc.ark '&&' compute-cmvn-stats ark:$out/mfcc.ark ark:- '|' \
      apply-cmvn ark,s,cs:- ark:$out/mfcc.ark ark:- '|' add-deltas ark:- ark:$out/feats.ark
    run.pl $out/pitch.log compute-voicing-feats --features=norm-pitch --pitch-method=sift \
      scp:exp/hbt/$part/wav.scp ark:$out/true.pitch
    $net randomise --seed $((seed++)) ark:$out/true.pitch ark:$out/random.pitch
  done
  est-pitch-regions ark:$dir/train_multi/true.pitch $dir/regions
  for pitch in "$dir"/*/*.pitch; do
    run.pl "$pitch.log" label-pitch-regions $dir/regions "ark:$pitch" "ark:${pitch%.pitch}.labels"
  done
  ali-to-pdf $gmm/final.mdl "ark:gunzip -c exp/hbt/ali/ali.1.gz |" ark:$dir/pdfs.ark
fi

# with_pitch <part> <true|random>: the rspecifier of System 1's features.
with_pitch() {
  echo "ark:paste-feats ark:$dir/$1/feats.ark ark,s,cs:$dir/$1/$2.pitch ark:- |"
}

if [ "$stage" -le 1 ]; then
  num_pdfs=$(am-info $gmm/final.mdl | awk '/number of pdfs/ {print $NF}')
  train="$net train --num-pdfs $num_pdfs"
  feats=ark:$dir/train_multi/feats.ark
  $train --parameters "$parameters" $feats ark:$dir/pdfs.ark $dir/baseline.npz
  for pitch in true random; do
    $train --parameters "$parameters" "$(with_pitch train_multi $pitch)" ark:$dir/pdfs.ark \
      $dir/appended_$pitch.npz
    for region in 0 1 2; do
      $train --parameters $((parameters / 3)) --labels ark:$dir/train_multi/$pitch.labels \
        --region $region $feats ark:$dir/pdfs.ark $dir/region${region}_$pitch.npz
    done
  done
  (echo '['; cat $dir/region[012]_true.counts | tr -d '[]'; echo ']') >$dir/regions.counts
fi

# system1 <training pitch> <test pitch>: the rspecifier of the log-likelihoods.
system1() {
  echo "ark:$net forward --divide-by-priors $dir/appended_$1.npz '$(with_pitch PART "$2")' ark:- |"
}

# system2 <training pitch> [<test pitch> [<pdf counts>]]: the same. With no test pitch, pitch is
# hidden. The priors are by default those of all frames, which do better on the dev set.
system2() {
  local region outputs=
  for region in 0 1 2; do
    outputs+=" 'ark,s,cs:$net forward $dir/region${region}_$1.npz ark:$dir/PART/feats.ark ark:- |'"
  done
  echo "ark:combine-pitch-likes --pdf-counts=${3:-$dir/baseline.counts}" \
    "${2:+--labels=ark,s,cs:$dir/PART/$2.labels} $dir/regions $outputs ark:- |"
}

# evaluate <name> <likes> <title> <record.py's options>...
order=110
evaluate() {
  local name=$1 likes=$2 title=$3
  shift 3
  local/hbt_decode.sh --beam 100 --start scale=0.1,penalty=50 $gmm/graph $gmm/final.mdl "$likes" "$dir/decode_$name"
  python3 common/record.py --corpus Digits --order $((order++)) --title "$title" \
    --setting "$(cat "$dir/decode_$name/best")" "$@" \
    exp/hbt/test "$dir/decode_$name/hyp.txt" "results/hybrid_$name.json"
}

against=(--baseline hybrid_baseline)
evaluate baseline "ark:$net forward --divide-by-priors $dir/baseline.npz ark:$dir/PART/feats.ark ark:- |" \
  "Hybrid network on MFCC, multi-condition"
evaluate appended "$(system1 true true)" "System 1: pitch appended" "${against[@]}"
evaluate observed "$(system2 true true)" "System 2: pitch observed" "${against[@]}"
evaluate own_priors "$(system2 true true $dir/regions.counts)" \
  "System 2: pitch observed, each region's own priors" "${against[@]}"
evaluate hidden "$(system2 true)" "System 2: pitch hidden" "${against[@]}"
evaluate appended_random_test "$(system1 true random)" "System 1, tested on random pitch" \
  "${against[@]}" --peer hybrid_appended
evaluate appended_random_train "$(system1 random true)" "System 1, trained on random pitch" \
  "${against[@]}" --peer hybrid_appended
evaluate observed_random_test "$(system2 true random)" "System 2, tested on random pitch" \
  "${against[@]}" --peer hybrid_observed
evaluate observed_random_train "$(system2 random true)" "System 2, trained on random pitch" \
  "${against[@]}" --peer hybrid_observed
