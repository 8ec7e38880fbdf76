#!/usr/bin/env bash
# Head-body-tail word models for mse.sh and hybrid.sh. Run from the work directory. Writes
#   data/lang_hbt        each word as three phones of 3, 4 and 3 states; silence of one state
#   exp/hbt/<part>       the data, without the test strings below 0 dB, and in lpcc.scp its LPC
#                        cepstra, energy, periodicity and jitter, with two orders of deltas
#   exp/hbt/mono         a model of the clean training strings, and its graph
#   exp/hbt/ali          its alignments, under the keys of their noisy copies in data/train_multi
set -euo pipefail
# shellcheck source=/dev/null
. ./path.sh

dir=exp/hbt
lang=data/lang_hbt
[ -f $dir/done ] && [ $dir/done -nt data/train_multi/wav.scp ] && exit 0
rm -rf $dir $lang
mkdir -p $dir/dict $dir/ali

cut -d' ' -f2- data/train/text | tr ' ' '\n' | sort -u >$dir/words
awk '{print $1, $1 "H", $1 "B", $1 "T"} END {print "<sil> SIL"}' $dir/words >$dir/dict/lexicon.txt
awk '{print $1 "H"; print $1 "B"; print $1 "T"}' $dir/words >$dir/dict/nonsilence_phones.txt
echo SIL | tee $dir/dict/silence_phones.txt >$dir/dict/optional_silence.txt
utils/prepare_lang.sh --position-dependent-phones false $dir/dict '<sil>' $dir/lang_tmp $lang \
  >$dir/prepare_lang.log

# topology_entry <pattern of phones> <states>
topology_entry() {
  echo "<TopologyEntry> <ForPhones>"
  awk -v pattern="$1" '$1 ~ pattern {print $2}' $lang/phones.txt
  echo "</ForPhones>"
  for ((state = 0; state < $2; state++)); do
    echo "<State> $state <PdfClass> $state"
    echo "<Transition> $state 0.75 <Transition> $((state + 1)) 0.25 </State>"
  done
  echo "<State> $2 </State> </TopologyEntry>"
}
{
  echo "<Topology>"
  topology_entry '^SIL$' 1
  topology_entry '[HT]$' 3
  topology_entry 'B$' 4
  echo "</Topology>"
} >$lang/topo
common/word_loop.sh $lang

for part in train train_multi dev test; do
  mkdir -p $dir/$part
  awk '$3 !~ /^-/' data/$part/utt2cond >$dir/$part/utt2cond
  for file in text utt2spk wav.scp; do
    utils/filter_scp.pl $dir/$part/utt2cond data/$part/$file >$dir/$part/$file
  done
  utils/utt2spk_to_spk2utt.pl $dir/$part/utt2spk >$dir/$part/spk2utt
  compute-voicing-feats --features=lpcc,periodicity,jitter --delta-order=2 scp:$dir/$part/wav.scp \
    "ark,scp:$dir/$part/lpcc.ark,$dir/$part/lpcc.scp" 2>$dir/$part/lpcc.log
done

select-feats 0-12 scp:$dir/train/lpcc.scp "ark,scp:$dir/train/feats.ark,$dir/train/feats.scp"
steps/compute_cmvn_stats.sh $dir/train
# As in align.sh, words start out between silences, and boosted silence then takes their faint ends.
sed 's/ \([^ ]*\)/ <sil> \1 <sil>/g' data/train/text >$dir/train/text
steps/train_mono.sh --nj 1 --num-iters 7 --max-iter-inc 4 --totgauss 250 \
  --realign-iters "1 2 3 5" $dir/train $lang $dir/mono
utils/mkgraph.sh $lang $dir/mono $dir/mono/graph
cp data/train/text $dir/train/text
rm -r $dir/train/split1
steps/align_si.sh --nj 1 --boost-silence 3000 --beam 20 --retry-beam 100 \
  $dir/train $lang $dir/mono $dir/clean_ali

cp $dir/mono/{final.mdl,tree,num_jobs,phones.txt} $dir/ali
copy-int-vector "ark:gunzip -c $dir/clean_ali/ali.1.gz |" ark,t:- |
  awk 'FILENAME == ARGV[1] {source[$1] = $4; next}
       FILENAME == ARGV[2] {copies[$4] = copies[$4] " " $1; next}
       {n = split(copies[source[$1]], keys); for (i = 1; i <= n; i++) {$1 = keys[i]; print}}' \
    data/train/utt2cond data/train_multi/utt2cond - | sort | gzip >$dir/ali/ali.1.gz
touch $dir/done
