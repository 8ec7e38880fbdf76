#!/usr/bin/env bash
# Run HVite, leave its output in <dir>/<set>.mlf, and print lines `key word word ...`.
# With a slope, the voicing model of <dir> is first folded into the HMMs.
# Usage: local/recognise.sh <dir> <feature-dir> <set> <penalty> [<slope> [<option of the fold>...]]
set -euo pipefail
dir=$1 feats=$2 set=$3 penalty=$4 slope=${5:-}
model=$dir/final.mmf
if [ -n "$slope" ]; then
  model=$dir/folded.mmf
  gmm-fold-voicing "${@:6}" "--slope=$slope" "$dir/final.mmf" "$dir/final.voicing" "$model" \
    2>"$dir/fold.log" || { cat "$dir/fold.log" >&2 && exit 1; }
fi
HVite -t 300 -p "$((-penalty))" -o ST -H "$model" -S "$feats/$set.list" -w lang/loop.slf \
  -l '*' -i "$dir/$set.mlf" lang/dict lang/hmm.list >&2
awk '/^"/ {line = substr($0, 4, length($0) - 8)} /^w_/ {line = line " " substr($1, 3)}
  $0 == "." {print line}' "$dir/$set.mlf"
