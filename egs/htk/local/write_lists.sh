#!/usr/bin/env bash
# Write what the tutorial's steps 1 to 6 start from: gram, lexicon, the word MLFs, the script files
# and proto. The test speech is data/noisy.
set -euo pipefail
export LC_ALL=C

echo "( SENT-START < $(cut -d' ' -f1 data/lexicon.txt | uniq | paste -sd'|') > SENT-END )" >gram
printf 'SENT-END [] sil\nSENT-START [] sil\nsilence sil\n' | sort - data/lexicon.txt >lexicon

# lists <data-dir> <mlf> <HCopy's script> <the features' script>
lists() {
  awk 'BEGIN {print "#!MLF!#"; OFS = "\n"} {$1 = "\"*/" $1 ".lab\""; print $0, "."}' "$1/text" >"$2"
  mkdir -p "$1/mfc"
  awk -v dir="$1/mfc" '{print $2, dir "/" $1 ".mfc"}' "$1/wav.scp" >"$3"
  cut -d' ' -f2 "$3" >"$4"
}
lists data/train words.mlf codetr.scp train.scp
lists data/noisy testref.mlf codetest.scp test.scp

{
  echo '~o <VECSIZE> 39 <MFCC_0_D_A> ~h "proto" <BEGINHMM> <NUMSTATES> 5'
  for state in 2 3 4; do
    echo "<STATE> $state <MEAN> 39 $(printf '0 %.0s' {1..39}) <VARIANCE> 39 $(printf '1 %.0s' {1..39})"
  done
  echo '<TRANSP> 5  0 1 0 0 0  0 0.6 0.4 0 0  0 0 0.6 0.4 0  0 0 0 0.7 0.3  0 0 0 0 0 <ENDHMM>'
} >proto
