#!/usr/bin/env bash
# Write lang/: the dictionary, the word loop, the list of HMMs and the transcripts as MLFs.
# Words get the prefix w_, since HTK would read a word such as "7" as a time.
set -euo pipefail
mkdir -p lang

# mlf <text> <edge> <gap>: <edge> stands at both ends of an utterance and <gap> between its words.
mlf() {
  awk -v edge="$2" -v gap="$3" 'BEGIN {print "#!MLF!#"} {
    printf "\"*/%s.lab\"\n%s", $1, edge
    for (i = 2; i <= NF; i++) printf "w_%s\n%s", $i, i < NF ? gap : edge
    print "."
  }' "$1"
}

awk '{for (i = 2; i <= NF; i++) print "w_" $i}' data/train/text | sort -u >lang/words
printf 'sil\nsp\n' | cat - lang/words >lang/hmm.list
{ echo 'sil [] sil' && awk '{print $1, $1, "sp"}' lang/words; } >lang/dict
echo "( sil < $(paste -sd '|' lang/words) > sil )" >lang/grammar
HParse lang/grammar lang/loop.slf
mlf data/train/text 'sil\n' 'sp\n' >lang/train_models.mlf
for set in train test; do mlf data/$set/text '' '' >lang/$set.mlf; done
