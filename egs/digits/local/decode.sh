#!/usr/bin/env bash
# Print the best word string of each utterance. Likelihoods are kept in <dir> for the next call.
# The beam and the penalty per word are log-likelihoods. The penalty goes into the graph, since the
# best ones in noise are far wider than a lattice's beam.
# shellcheck disable=SC1091
set -euo pipefail

nj=1
cmd=run.pl
scale=0.1
penalty=0
beam=200
slope=
mask=
reliability_mask=
likes_opts=
. utils/parse_options.sh
if [ $# -ne 3 ]; then
  echo "Usage: $0 [--scale S] [--penalty P] [--mask NAME --slope A] [--reliability-mask NAME]" \
    "<model-dir> <data-dir> <dir>" >&2
  exit 1
fi
model=$1 data=$2 dir=$3

likes=$dir/likes$slope
if [ ! -f "$likes.done" ]; then
  masks=data/${data##*/} part=$data/split$nj/JOB
  read -ra cmvn_opts <"$model/cmvn_opts"
  read -ra delta_opts <<<"$(cat "$model/delta_opts" 2>/dev/null)"
  read -ra options <<<"$likes_opts"
  options+=(${reliability_mask:+"--reliability-mask=scp:$masks/$reliability_mask.scp"})
  if [ -n "$mask" ]; then
    options+=("--voicing-model=$model/final.voicing" "--voicing-mask=scp:$masks/$mask.scp")
    options+=("--slope=$slope")
  fi
  utils/split_data.sh "$data" "$nj" >&2
  $cmd "JOB=1:$nj" "$likes.JOB.log" set -o pipefail ';' \
    apply-cmvn "${cmvn_opts[@]}" "--utt2spk=ark:$part/utt2spk" "scp:$part/cmvn.scp" \
    "scp:$part/feats.scp" ark:- '|' add-deltas "${delta_opts[@]}" ark:- ark:- '|' \
    gmm-compute-masked-likes "${options[@]}" "$model/final.mdl" ark:- "ark:$likes.JOB.ark"
  touch "$likes.done"
fi

# Each of a word's 16 states is entered once, and takes its share of the penalty there, so that the
# beam need not cover it. Silence has the first six transition ids.
fstprint exp/graph/HCLG.fst |
  awk -v s="$scale" -v p="$penalty" 'NF > 3 && $1 != $2 && $3 > 6 {$5 += s * p / 16} 1' |
  fstcompile >"$dir/HCLG.fst"
beam=$(awk -v s="$scale" -v beam="$beam" 'BEGIN {print s * beam}')
rm -f "$dir"/words.*
$cmd "JOB=1:$nj" "$dir/decode.JOB.log" \
  decode-faster-mapped "--acoustic-scale=$scale" "--beam=$beam" --min-active=0 \
  "$model/final.mdl" "$dir/HCLG.fst" "ark:$likes.JOB.ark" "ark,t:$dir/words.JOB"
cat "$dir"/words.* | utils/int2sym.pl -f 2- data/lang/words.txt
