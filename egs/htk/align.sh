#!/usr/bin/env bash
# Align a folder of audio and .lab or .txt transcripts with an HTK aligner's model, through Kaldi.
# Run it in an empty directory, with Kaldi's programs on PATH. It needs no HTK.
# align.sh <model's-rate> <hcopy-config> <macros> <hmmdefs> <hmm-list> <dictionary> <folder> <textgrid-folder>
set -euo pipefail
rate=$1 config=$2 macros=$3 hmmdefs=$4 list=$5 dictionary=$6 folder=$7 grids=$8
export LC_ALL=C

# As aligners do, allow a short pause after each word, and silence at both ends.
awk 'NF > 1 { sub(/\r$/, ""); print $0 ($NF == "sp" ? "" : " sp") } END { print "<sil> sil" }' "$dictionary" >dict
convert-labels "lab:$folder" text:- | awk '{ $1 = $1 " <sil>"; print $0, "<sil>" }' >text

convert-htk-model --htk-macros="$macros" "$hmmdefs" "$list" dict model
compute-voicing-feats --features=htk --htk-config="$config" \
  --sample-frequency="$rate" --allow-downsample "$folder" ark:feats.ark

# A word that the dictionary lacks stops the script here.
awk 'NR == FNR { id[$1] = $2; next }
  { for (n = 2; n <= NF; n++) if ($n in id) $n = id[$n]; else { print $1 ": unknown word " $n >"/dev/stderr"; bad = 1 } }
  { print } END { exit bad }' model/lang/words.txt text >text.int

gmm-align --transition-scale=1 --self-loop-scale=1 --acoustic-scale=1 --beam=3000 --retry-beam=100000 \
  model/tree model/final.mdl model/lang/L.fst ark:feats.ark ark:text.int ark:ali.ark

linear-to-nbest ark:ali.ark ark:text.int '' '' ark:ali.lat
lattice-align-words model/lang/phones/word_boundary.int model/final.mdl ark:ali.lat ark:words.lat
nbest-to-ctm ark:words.lat words.int
ali-to-phones --ctm-output model/final.mdl ark:ali.ark phones.int
awk 'NR == FNR { name[$2] = $1; next } { $5 = name[$5] } $5 != "<sil>"' model/lang/words.txt words.int >words.ctm
awk 'NR == FNR { sub(/_[BIES]$/, "", $1); name[$2] = $1; next } { $5 = name[$5] } 1' model/lang/phones.txt phones.int >phones.ctm

convert-labels words.ctm phones.ctm "textgrid:$grids"
