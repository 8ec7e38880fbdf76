#!/usr/bin/env bash
# Train whole-word HMMs from a flat start, and write <dir>/final.mmf.
# Usage: local/train.sh <script-file> <kind> <states> <stream-widths> <stream-mixtures> <dir>
#  e.g.: local/train.sh feats/x/train.list USER 10 "6 6 8" "1 1 3" exp/x
set -euo pipefail
list=$1 kind=$2 states=$3 dir=$6
read -ra widths <<<"$4"
read -ra mixtures <<<"$5"
mkdir -p "$dir"

# hmm <name> <states> <skip> <state-body>: left to right. <skip> is the chance of taking no frame.
hmm() {
  BODY=$4 awk -v name="$1" -v n="$(($2 + 2))" -v skip="$3" 'BEGIN {
    printf "~h \"%s\"\n<BEGINHMM> <NUMSTATES> %d\n", name, n
    for (i = 2; i < n; i++) printf "<STATE> %d\n%s\n", i, ENVIRON["BODY"]
    a[1, 2] = 1 - skip; a[1, n] = skip
    for (i = 2; i < n; i++) { a[i, i] = 0.6; a[i, i + 1] = 0.4 }
    print "<TRANSP>", n
    for (i = 1; i <= n; i++) for (j = 1; j <= n; j++) printf "%g%s", a[i, j], j < n ? " " : "\n"
    print "<ENDHMM>"
  }'
}

ones() { printf ' 1%.0s' $(seq "$1"); }

reestimate() {
  for _ in $(seq "$1"); do
    HERest -T 1 -t 250 250 1500 -I lang/train_models.mlf -S "$list" -H "$dir/final.mmf" -M "$dir" \
      lang/hmm.list | grep -v -e Processing -e 'Utterance prob' >>"$dir/train.log"
  done
}

size=0 body=
for stream in "${!widths[@]}"; do
  width=${widths[stream]}
  size=$((size + width))
  body+="<STREAM> $((stream + 1)) <MEAN> $width $(ones "$width") <VARIANCE> $width $(ones "$width") "
done
header="~o <STREAMINFO> ${#widths[@]} ${widths[*]} <VECSIZE> $size <$kind> <DIAGC>"
{ echo "$header" && hmm proto 1 0 "$body"; } >"$dir/proto"
HCompV -f 0.01 -m -S "$list" -M "$dir" "$dir/proto" >"$dir/train.log"
body=$(sed -n '/<STATE>/,/<TRANSP>/p' "$dir/proto" | sed '1d;$d')
{
  echo "$header"
  cat "$dir/vFloors"
  hmm sil 3 0 "$body"
  hmm sp 3 0.1 "$body"
  while read -r word; do hmm "$word" "$states" 0 "$body"; done <lang/words
} >"$dir/final.mmf"

edit() { HHEd -H "$dir/final.mmf" -M "$dir" "$dir/edit.hed" lang/hmm.list >>"$dir/train.log"; }

for state in 2 3 4; do echo "TI silence$state {(sil,sp).state[$state]}"; done >"$dir/edit.hed"
edit
reestimate 6

most=$(printf '%s\n' "${mixtures[@]}" | sort -n | tail -n 1)
# Every system gets the same number of passes, whether or not it has Gaussians to split.
for ((count = 2; count <= (most > 3 ? most : 3); count++)); do
  for stream in "${!mixtures[@]}"; do
    if ((count <= mixtures[stream])); then
      echo "MU $count {*.state[2-$((states + 1))].stream[$((stream + 1))].mix}"
    fi
  done >"$dir/edit.hed"
  edit
  reestimate 2
done
