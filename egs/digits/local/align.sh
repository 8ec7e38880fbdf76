#!/usr/bin/env bash
# Write the alignments that all systems train on. From the flat start of steps/train_mono.sh, word
# models swallow the pauses and the faint ends of words, and then fail when noise covers those.
# Here each word starts between two silences, and silence is boosted after the first passes.
# shellcheck disable=SC1091
set -euo pipefail

cmd=run.pl
boost_silence=3000
. utils/parse_options.sh
if [ $# -ne 2 ]; then
  echo "Usage: $0 [--cmd C] [--boost-silence B] <data-dir> <ali-dir>" >&2
  exit 1
fi
data=$1 dir=$2 lang=data/lang

rm -rf "$dir"
model=$dir/final.mdl feats=scp:$dir/feats.scp ali=ark,t:$dir/ali
$cmd "$dir/log/init.log" \
  apply-cmvn "--utt2spk=ark:$data/utt2spk" "scp:$data/cmvn.scp" "scp:$data/feats.scp" ark:- '|' \
  add-deltas ark:- "ark,scp:$dir/feats.ark,$dir/feats.scp" '&&' \
  gmm-init-mono --shared-phones=$lang/phones/sets.int $lang/topo 39 "$model" "$dir/tree"
sed 's/ \([^ ]*\)/ <sil> \1 <sil>/g' "$data/text" >"$dir/padded"
cp "$data/text" "$dir/plain"
for text in padded plain; do
  $cmd "$dir/log/$text.log" compile-train-graphs --read-disambig-syms=$lang/phones/disambig.int \
    "$dir/tree" "$model" $lang/L.fst "ark:utils/sym2int.pl -f 2- $lang/words.txt $dir/$text |" \
    "ark:$dir/$text.fsts"
done
$cmd "$dir/log/equal.log" align-equal-compiled "ark:$dir/padded.fsts" "$feats" "$ali"

for pass in 1 2 3 4 5 6 7 8; do
  boost="--boost=$(if ((pass > 2)); then echo "$boost_silence"; else echo 1; fi)"
  $cmd "$dir/log/pass.$pass.log" \
    gmm-acc-stats-ali "$model" "$feats" "$ali" "$dir/acc" '&&' \
    gmm-est --mix-up=$((pass > 2 ? 250 : 0)) --power=0.25 --perturb-factor=0.1 \
    "$model" "$dir/acc" "$model" '&&' \
    gmm-align-compiled --acoustic-scale=0.1 --self-loop-scale=0.1 --beam=10 --retry-beam=60 \
    "gmm-boost-silence $boost $(<$lang/phones/optional_silence.csl) $model - |" \
    "ark:$dir/plain.fsts" "$feats" "$ali"
done
rm "$dir"/{acc,feats.*,padded*,plain*}
