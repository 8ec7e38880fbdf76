#!/usr/bin/env bash
# Write a data directory with each speaker once in each noise, at 0, 5, 10, 15 and 20 dB in turn.
set -euo pipefail
from=${1:?Usage: $0 <data-dir> <new-data-dir> <noise-file>...} to=${2:?} wav=$PWD/wav/$(basename "$2")
shift 2
mkdir -p "$to" "$wav"
: >"$to/wav.scp" && : >"$to/text" && : >"$to/utt2spk"
number=0
for noise; do
  number=$((number + 1)) turn=$number
  while read -r speaker _; do
    copy=n$number-$speaker turn=$((turn + 1))
    awk -v s="$speaker-" -v n="n$number-" 'index($1, s) == 1 {print n $0}' "$from/wav.scp" >"$to/clean.scp"
    awk -v dir="$wav" '{print $1, dir "/" $1 ".wav"}' "$to/clean.scp" | tee -a "$to/wav.scp" >"$to/noisy.scp"
    awk -v copy="$copy" '{print $1, copy}' "$to/clean.scp" >>"$to/utt2spk"
    mix-noise --print-args=false --snr=$((turn % 5 * 5)) "$noise" "scp:$to/clean.scp" "scp:$to/noisy.scp"
  done <"$from/spk2utt"
  sed "s/^/n$number-/" "$from/text" >>"$to/text"
done
rm "$to/clean.scp" "$to/noisy.scp"
utils/fix_data_dir.sh "$to"
