#!/usr/bin/env bash
# Run HVite, leave its output in <dir>/<set>.mlf, and print lines `key word word ...`.
# With a slope, the voicing model of <dir> is first folded into the HMMs.
# Usage: local/recognise.sh [--floor <share>] <dir> <feature-dir> <set> <penalty> [<slope> [<option>...]]
set -euo pipefail
floor=
if [ "$1" = --floor ]; then floor=$2 && shift 2; fi
dir=$1 feats=$2 set=$3 penalty=$4 slope=${5:-}
model=$dir/final.mmf
if [ -n "$floor" ]; then
  local/floor.sh "$dir" "$floor"
  model=$dir/floored.mmf
elif [ -n "$slope" ]; then
  model=$dir/folded.mmf
  gmm-fold-voicing "${@:6}" "--slope=$slope" "$dir/final.mmf" "$dir/final.voicing" "$model" \
    2>"$dir/fold.log" || { cat "$dir/fold.log" >&2 && exit 1; }
fi
# No pruning: the network is small, and no one beam suits 12 columns and 78.
HVite -p "$((-penalty))" -o ST -H "$model" -S "$feats/$set.list" -w lang/loop.slf \
  -l '*' -i "$dir/$set.mlf" lang/dict lang/hmm.list >&2
awk '/^"/ {line = substr($0, 4, length($0) - 8)} /^w_/ {line = line " " substr($1, 3)}
  $0 == "." {print line}' "$dir/$set.mlf"
