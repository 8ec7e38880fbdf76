#!/usr/bin/env bash
# Steps 1 to 11 of the HTK Book's tutorial on clean AN4, to tied triphones. Then noisy speech is
# decoded without and with the speech mask.
# Run it in an empty directory, with HTK on PATH: run.sh <an4-dir> <noise-file>
set -euo pipefail
an4=${1:?give the directory of AN4} noise=${2:?give a recording of noise} here=$(dirname "$0")

cp -R "$here"/conf/* "$here/local" .
mkdir hmm{0..15}
"$here/../common/prepare_an4.sh" "$an4"
mix-noise --snr=10 "$noise" scp:data/test/wav.scp scp:data/noisy/wav.scp
local/write_lists.sh

# Steps 1 to 5: the grammar, the dictionary, the transcripts and the features.
HParse gram wdnet
HDMan -i -m -g global.ded -n monophones1 dict lexicon
HLEd -l '*' -d dict -i phones0.mlf mkphones0.led words.mlf
HLEd -l '*' -d dict -i phones1.mlf mkphones1.led words.mlf
HCopy -C config -S codetr.scp

# Steps 6 to 8: monophones, the silence models, and a new alignment.
HCompV -C config.train -f 0.01 -m -S train.scp -M hmm0 proto
local/clone_proto.sh hmm0
for n in 0 1 2; do
  HERest -C config.train -I phones0.mlf -t 250 150 1000 -S train.scp -H hmm$n/macros -H hmm$n/hmmdefs -M hmm$((n + 1)) monophones0
done
local/add_short_pause.sh hmm3 hmm4
HHEd -H hmm4/macros -H hmm4/hmmdefs -M hmm5 sil.hed monophones1
for n in 5 6; do
  HERest -C config.train -I phones1.mlf -t 250 150 1000 -S train.scp -H hmm$n/macros -H hmm$n/hmmdefs -M hmm$((n + 1)) monophones1
done
HVite -C config.train -a -b silence -m -o SWT -y lab -l '*' -t 1000 -I words.mlf -i aligned.mlf -S train.scp -H hmm7/macros -H hmm7/hmmdefs dict monophones1
for n in 7 8; do
  HERest -C config.train -I aligned.mlf -t 250 150 1000 -S train.scp -H hmm$n/macros -H hmm$n/hmmdefs -M hmm$((n + 1)) monophones1
done

# Steps 9 and 10: triphones, and tied states.
HLEd -n triphones1 -l '*' -i wintri.mlf mktri.led aligned.mlf
HDMan -b sp -g tri.ded -n fulllist dict-tri dict
sort -u -o fulllist fulllist triphones1 # HDMan leaves out some words of one phone
local/write_edits.sh
HHEd -B -H hmm9/macros -H hmm9/hmmdefs -M hmm10 mktri.hed monophones1
for n in 10 11; do
  HERest -B -C config.train -I wintri.mlf -t 250 150 1000 -s stats -S train.scp -H hmm$n/macros -H hmm$n/hmmdefs -M hmm$((n + 1)) triphones1
done
HHEd -B -H hmm12/macros -H hmm12/hmmdefs -M hmm13 tree.hed triphones1 >tree.log
for n in 13 14; do
  HERest -B -C config.train -I wintri.mlf -t 250 150 1000 -S train.scp -H hmm$n/macros -H hmm$n/hmmdefs -M hmm$((n + 1)) tiedlist
done

# Step 11, as in the Book.
HCopy -C config -S codetest.scp
HVite -C config.train -H hmm15/macros -H hmm15/hmmdefs -S test.scp -l '*' -i plain.mlf -w wdnet -p 0 -s 5 dict tiedlist

# And with the mask: only the audio changes.
apply-speech-mask --htk-config=config htk:codetest.scp masked
HCopy -C masked/hcopy.conf -S masked/hcopy.scp
HVite -C config.train -H hmm15/macros -H hmm15/hmmdefs -S masked/feats.scp -l '*' -i masked.mlf -w wdnet -p 0 -s 5 dict tiedlist

HResults -I testref.mlf tiedlist plain.mlf
HResults -I testref.mlf tiedlist masked.mlf
