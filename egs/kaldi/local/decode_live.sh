#!/usr/bin/env bash
# Send each speaker's utterances as one call to Kaldi's TCP server on this machine: as they are, masked
# whole beforehand, and masked live in packets of 20 ms. Print the errors of each. It needs sox and nc.
set -euo pipefail
model=${1:?Usage: $0 <online-model-dir> <graph-dir> <data-dir> <mask-option>...} graph=${2:?} data=${3:?}
options=(--print-args=false --raw-rate=16000 "${@:4}")
dir=$model/live port=${PORT:-5050}
mkdir -p "$dir"
rm -f "$dir"/{log,*.txt}
online2-tcp-nnet3-decode-faster --config="$model/conf/online.conf" --port-num="$port" --samp-freq=16000 \
  --frame-subsampling-factor=3 --acoustic-scale=1.0 --beam=12 --lattice-beam=4 --output-period=1000 \
  "$model/final.mdl" "$graph/HCLG.fst" "$graph/words.txt" 2>"$dir/log" &
trap 'kill $!' EXIT
until grep -qs 'Waiting for client' "$dir/log"; do
  kill -0 $! 2>/dev/null || { cat "$dir/log" >&2; exit 1; }
  sleep 0.2
done

mask() { apply-speech-mask "${options[@]}" "$@"; }
plain() { cat "$dir/call.raw"; }
whole() { mask "$dir/call.raw" "$dir/masked.raw" && cat "$dir/masked.raw"; }
live() { dd if="$dir/call.raw" bs=640 status=none | mask - -; }

while read -r speaker _; do
  read -ra files <<<"$(awk -v s="$speaker-" 'index($1, s) == 1 {printf "%s ", $2}' "$data/wav.scp")"
  sox "${files[@]}" -t raw "$dir/call.raw"
  awk -v s="$speaker" 'BEGIN {printf "%s", s} index($1, s "-") == 1 {$1 = ""; printf "%s", $0} END {print ""}' \
    "$data/text" >>"$dir/said.txt"
  for way in plain whole live; do
    # A partial result ends in a carriage return, and a final one in a line feed.
    heard=$($way | nc -N localhost "$port" | sed 's/.*\r//' | tr '\n' ' ')
    echo "$speaker $heard" >>"$dir/$way.txt"
  done
done <"$data/spk2utt"
for way in plain whole live; do
  compute-wer --print-args=false --text "ark:$dir/said.txt" "ark:$dir/$way.txt" | sed -n "1s/\$/ TCP, $way/p"
done
