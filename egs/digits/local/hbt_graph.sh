#!/usr/bin/env bash
# Print a head-body-tail graph with a word penalty, which is in units of log-likelihood. It is
# spread over the word's ten states, so that a beam need not cover it.
set -euo pipefail
[ $# -eq 3 ] || { echo "Usage: $0 <graph-dir> <acoustic-scale> <penalty>" >&2 && exit 1; }
last_silence_id=2
fstprint "$1/HCLG.fst" |
  awk -v scale="$2" -v penalty="$3" -v silence=$last_silence_id \
    'NF > 3 && $1 != $2 && $3 > silence {$5 += scale * penalty / 10} {print}' | fstcompile
