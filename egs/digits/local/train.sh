#!/usr/bin/env bash
# Train word models on fixed alignments, so that systems differ in their features alone.
# The alignments may be those of the clean strings that <data-dir> was made from.
# shellcheck disable=SC1091
set -euo pipefail

cmd=run.pl
gaussians=500
passes=7
cmvn_opts=--norm-means=true
delta_opts=--delta-order=2
. utils/parse_options.sh
if [ $# -ne 3 ]; then
  echo "Usage: $0 [--cmd C] [--cmvn-opts O] [--delta-opts O] <data-dir> <ali-dir> <exp-dir>" >&2
  exit 1
fi
data=$1 ali_dir=$2 dir=$3

rm -rf "$dir"
mkdir -p "$dir"
echo "$cmvn_opts" >"$dir/cmvn_opts"
echo "$delta_opts" >"$dir/delta_opts"
echo 1 >"$dir/num_jobs"
cp data/lang/phones.txt "$dir"
awk 'FNR == 1 {file++}
     file == 1 {source[$1] = $4}
     file == 2 {copies[$4] = copies[$4] " " $1}
     file == 3 {n = split(copies[source[$1]], keys); for (i = 1; i <= n; i++) {$1 = keys[i]; print}}' \
  data/train/utt2cond "data/${data##*/}/utt2cond" "$ali_dir/ali" | sort | gzip >"$dir/ali.1.gz"

feats=ark:$dir/feats.ark
$cmd "$dir/log/feats.log" \
  apply-cmvn "$cmvn_opts" "--utt2spk=ark:$data/utt2spk" "scp:$data/cmvn.scp" "scp:$data/feats.scp" \
  ark:- '|' add-deltas "$delta_opts" ark:- "$feats"
$cmd "$dir/log/init.log" gmm-init-mono --shared-phones=data/lang/phones/sets.int data/lang/topo \
  "$(feat-to-dim --print-args=false "$feats" -)" "$dir/final.mdl" "$dir/tree"

# The mixtures grow over the first half of the passes.
states=$(gmm-info --print-args=false "$dir/final.mdl" | awk '/pdfs/ {print $NF}')
for ((pass = 1; pass <= passes; pass++)); do
  target=$((2 * pass < passes ? states + (gaussians - states) * 2 * pass / passes : gaussians))
  $cmd "$dir/log/pass.$pass.log" \
    gmm-acc-stats-ali "$dir/final.mdl" "$feats" "ark,s,cs:gunzip -c $dir/ali.1.gz |" "$dir/acc" '&&' \
    gmm-est "--mix-up=$((pass < passes ? target : 0))" --power=0.25 --perturb-factor=0.1 \
    "$dir/final.mdl" "$dir/acc" "$dir/final.mdl"
done
rm "$dir"/{acc,feats.ark}
