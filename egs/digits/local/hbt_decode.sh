#!/usr/bin/env bash
# Decode log-likelihoods with a head-body-tail graph: tune the word penalty and the acoustic scale
# on the dev set, then write the test set's hypotheses to <dir>/hyp.txt. The setting is <dir>/best.
# In the rspecifier, PART stands for dev or test. The beam is in units of log-likelihood.
set -euo pipefail
# shellcheck source=/dev/null
. ./path.sh

unit=word
beam=150
start=scale=0.1,penalty=50
dev_only=false
# shellcheck source=/dev/null
. utils/parse_options.sh
if [ $# != 4 ]; then
  echo "Usage: $0 [--unit word|string] [--beam B] [--start scale=S,penalty=P] [--dev-only true]" \
    "<graph-dir> <model> <likes> <dir>" >&2
  exit 1
fi
export graph=$1 model=$2 dir=$4 beam
likes=$3

# decode <scale> <penalty> <rspecifier> prints the hypotheses.
decode() {
  local/hbt_graph.sh "$graph" "$1" "$2" >"$dir/HCLG.fst" &&
    run.pl "$dir/decode.log" decode-faster-mapped --acoustic-scale="$1" --min-active=0 \
      --beam="$(awk "BEGIN {print $1 * $beam}")" "$model" "$dir/HCLG.fst" "$3" "ark,t:$dir/words" &&
    utils/int2sym.pl -f 2- "$graph/words.txt" "$dir/words"
}
export -f decode

run.pl "$dir/likes.log" copy-matrix "${likes//PART/dev}" "ark:$dir/dev.ark"
python3 common/tune.py --unit "$unit" --start "$start" --min-gain 0.01 \
  --axis penalty=-20,-10,0,10,20,35,50,90,140,200,280 --axis scale=0.01,0.03,0.1,0.3,1,3 \
  exp/hbt/dev "$dir" -- bash -c 'decode "$@"' decode '{scale}' '{penalty}' "ark:$dir/dev.ark"
rm "$dir/dev.ark"

if ! $dev_only; then
  scale='' penalty=''
  # shellcheck source=/dev/null
  . "$dir/best"
  decode "$scale" "$penalty" "${likes//PART/test}" >"$dir/hyp.txt"
fi
