#!/usr/bin/env bash
# Turn CMU AN4 into data/{train,test} with WAV files, and data/lexicon.txt. It needs sox.
# data/noisy lists the test set again, under names of files that mix-noise has yet to write.
set -euo pipefail
export LC_ALL=C
an4=${1:?Usage: $0 <an4-dir>}

for set in train test; do
  mkdir -p data/$set wav/$set
  # A key starts with its speaker, as Kaldi wants: an251-fash-b becomes fash-an251-b.
  tr -d '\r' <"$an4/etc/an4_$set.transcription" |
    sed -E 's/<[^>]*>//g; s/(.*)\(([^-]*)-([^-]*)-(.*)\).*/\3-\2-\4 \1/' | awk '{$1 = $1} NF' |
    sort >data/$set/text
  while IFS=' -' read -r speaker name take _; do
    file=$PWD/wav/$set/$speaker-$name-$take.wav
    sox "$an4"/wav/*/"$speaker/$name-$speaker-$take".* "$file"
    echo "$speaker-$name-$take $file"
  done <data/$set/text >data/$set/wav.scp
  awk '{print $1, substr($1, 1, index($1, "-") - 1)}' data/$set/text >data/$set/utt2spk
done

mkdir -p data/noisy wav/noisy
cp data/test/{text,utt2spk} data/noisy
sed -E 's|/test(/[^/]*)$|/noisy\1|' data/test/wav.scp >data/noisy/wav.scp
tr -d '\r' <"$an4/etc/an4.dic" | sed 's/([0-9]*)//' | awk '{$1 = $1} NF' | sort -u >data/lexicon.txt
