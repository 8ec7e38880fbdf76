#!/usr/bin/env bash
# Tune one system on the dev set, decode the test set once, and write results/<name>.json.
# shellcheck disable=SC1091
set -euo pipefail

nj=1
cmd=run.pl
mask=
reliability_mask=
likes_opts=
start=penalty=0
. utils/parse_options.sh
if [ $# -lt 3 ]; then
  echo "Usage: $0 [--mask NAME] [--reliability-mask NAME] [--likes-opts O] [--start axis=value,...]" \
    "<name> <model-dir> <features-dir> <option of record.py>..." >&2
  exit 1
fi
name=$1 model=$2 data=$3 dir=exp/decode/$1
shift 3

axes=(--axis "penalty=-150,-90,-50,-20,0,20,50,90,140,200,280,380,500,700,1000")
if [ -n "$mask" ]; then axes+=(--axis "slope=0.25,0.5,1,2,3,5,7,10,14,20,28,40,56,80"); fi
axes+=(--axis "scale=0.001,0.003,0.01,0.03,0.1,0.3,1,3")
decode=(local/decode.sh --nj "$nj" --cmd "$cmd" --mask "$mask" --likes-opts "$likes_opts"
  --reliability-mask "$reliability_mask")

rm -rf "$dir"
common/tune.py "${axes[@]}" --start "$start" --min-gain 0.01 data/dev "$dir" -- \
  "${decode[@]}" --scale '{scale}' --penalty '{penalty}' --slope "${mask:+"{slope}"}" \
  "$model" "$data/dev" "$dir/dev"
scale='' penalty='' slope=''
. "$dir/best"
"${decode[@]}" --scale "$scale" --penalty "$penalty" --slope "$slope" "$model" "$data/test" \
  "$dir/test" >"$dir/test.txt"
rm "$dir"/*/likes*.{ark,done}
common/record.py --corpus Digits --setting "$(cat "$dir/best")" "$@" data/test "$dir/test.txt" \
  "results/$name.json"
