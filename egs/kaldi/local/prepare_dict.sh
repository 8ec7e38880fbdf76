#!/usr/bin/env bash
# Write data/dict, for prepare_lang.sh, from data/lexicon.txt.
set -euo pipefail
mkdir -p data/dict
echo '<sil> SIL' | cat - data/lexicon.txt >data/dict/lexicon.txt
cut -d' ' -f2- data/lexicon.txt | tr ' ' '\n' | sort -u >data/dict/nonsilence_phones.txt
echo SIL | tee data/dict/silence_phones.txt >data/dict/optional_silence.txt
