#!/usr/bin/env bash
# Print lines `key word word ...` for one setting. The likelihoods of each slope are computed once.
# In noise, a search for the best path alone is some ten times faster than making lattices.
# Usage: local/recognise.sh <nj> <cmd> <exp-dir> <data-dir> <scale> <penalty> <slope|none>
# shellcheck disable=SC1091,SC2034,SC2154
set -euo pipefail
nj=$1 cmd=$2 exp=$3 data=$4 scale=$5 penalty=$6 slope=$7
dir=$exp/search/${data##*/}_$slope
. steps/voicing_common.sh >/dev/null

if [ ! -f "$dir/done" ]; then
  mkdir -p "$dir"
  utils/split_data.sh "$data" "$nj" >&2
  model_features "$exp" "$data/split$nj" "" "$dir"
  options=()
  if [ "$slope" != none ]; then
    read -ra options <<<"$default_likes_opts --slope=$slope --voicing-model=$exp/final.voicing"
    options+=("--voicing-mask=scp:$data/mask.scp")
  fi
  run_jobs "JOB=1:$nj" "$dir/likes.JOB.log" \
    gmm-compute-masked-likes "${options[@]}" "$exp/final.mdl" "$feats" "ark:$dir/likes.JOB.ark"
  touch "$dir/done"
fi

fstprint "$exp/graph/HCLG.fst" | awk -v cost="$penalty" '{if (NF >= 4 && $4 != 0) $5 += cost; print}' |
  fstcompile - "$dir/HCLG.fst"
run_jobs "JOB=1:$nj" "$dir/decode.JOB.log" \
  decode-faster-mapped --config=conf/decode.conf "--acoustic-scale=$scale" "$exp/final.mdl" \
  "$dir/HCLG.fst" "ark:$dir/likes.JOB.ark" "ark,t:$dir/words.JOB"
join_jobs "$dir/words." "$nj" | utils/int2sym.pl -f 2- "$exp/graph/words.txt"
