#!/usr/bin/env bash
# Write data/lang: each word is one phone of 16 states, as in Aurora 2, and silence has three.
set -euo pipefail

dict=data/dict
rm -rf $dict data/lang data/lang_tmp
mkdir -p $dict
# Phones are numbered, so that a word may be spelt in any way.
cut -d' ' -f2- data/train/text | tr ' ' '\n' | sort -u | awk '{print $1, "W" NR}' >$dict/lexicon.txt
cut -d' ' -f2 $dict/lexicon.txt >$dict/nonsilence_phones.txt
echo "<sil> SIL" >>$dict/lexicon.txt
echo SIL | tee $dict/silence_phones.txt >$dict/optional_silence.txt
utils/prepare_lang.sh --position-dependent-phones false --num-nonsil-states 16 --num-sil-states 3 \
  $dict '<sil>' data/lang_tmp data/lang >$dict/prepare_lang.log
common/word_loop.sh data/lang
