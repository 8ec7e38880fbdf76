#!/usr/bin/env bash
# Minimum string error training: every third epoch aligns and decodes the training strings with the
# current model, and each runs gmm-train-mse over them in a shuffled order.
# Writes <dir>/<epoch>.mdl.
set -euo pipefail
# shellcheck source=/dev/null
. ./path.sh

epochs=6
penalty=0
mse_opts=
# shellcheck source=/dev/null
. utils/parse_options.sh
if [ $# != 4 ]; then
  echo "Usage: $0 [--epochs N] [--penalty P] [--mse-opts OPTIONS] <data> <lang> <ml-dir> <dir>" >&2
  exit 1
fi
data=$1 lang=$2 ml=$3 dir=$4
read -ra options <<<"$mse_opts"
mkdir -p "$dir"
cp "$ml/final.mdl" "$dir/0.mdl"
utils/sym2int.pl -f 2- "$lang/words.txt" "$data/text" >"$dir/text.int"

local/hbt_graph.sh "$ml/graph" 0.1 "$penalty" >"$dir/HCLG.fst"
# A word of the ten-word loop and its optional silence cost log(20), at an acoustic scale of 0.1.
word_penalty=$((30 + penalty))

find_strings() {
  run.pl "$dir/log/likes.$epoch.log" \
    gmm-compute-masked-likes "$model" "scp:$data/feats.scp" "ark:$dir/likes.ark"
  run.pl "$dir/log/align.$epoch.log" \
    align-compiled-mapped --acoustic-scale=0.1 --self-loop-scale=0.1 --beam=30 --retry-beam=100 \
    "$model" "ark:gunzip -c $ml/fsts.1.gz |" "ark:$dir/likes.ark" "ark:$dir/ali.ark"
  # Without the limit on memory, determinising a noisy string's lattice can take minutes.
  run.pl "$dir/log/nbest.$epoch.log" \
    latgen-faster-mapped --acoustic-scale=0.1 --beam=17 --lattice-beam=10 --min-active=0 \
    --phone-determinize=false --max-mem=300000 \
    "$model" "$dir/HCLG.fst" "ark:$dir/likes.ark" ark:- '|' \
    lattice-to-nbest --acoustic-scale=0.1 --n=5 ark:- ark:- '|' \
    nbest-to-linear ark:- "ark:$dir/nbest.ali" "ark:$dir/nbest.words"
}

for ((epoch = 0; epoch < epochs; epoch++)); do
  model=$dir/$epoch.mdl
  if ((epoch % 3 == 0)); then find_strings; fi
  utils/shuffle_list.pl --srand "$epoch" "$data/feats.scp" >"$dir/shuffled.scp"
  run.pl "$dir/log/update.$epoch.log" \
    gmm-train-mse --word-penalty=$word_penalty "${options[@]}" "$model" "scp:$dir/shuffled.scp" \
    "ark:$dir/ali.ark" "ark:$dir/text.int" "ark:$dir/nbest.ali" "ark:$dir/nbest.words" \
    "$dir/$((epoch + 1)).mdl"
  grep Done "$dir/log/update.$epoch.log"
done
rm "$dir/likes.ark"
