#!/usr/bin/env bash
# CMU AN4 at 8 kHz: monophones and triphones, trained on clean speech and tested in noise.
# Every seventh training speaker is set aside for tuning. KALDI_ROOT must name a built Kaldi.
set -euo pipefail

stage=0
stop_stage=9
nj=1
cmd=run.pl
help_message="Usage: $0 [--stage N] [--stop-stage N] [--nj N] [--cmd CMD] <an4-dir> <noise-dir> <work-dir>
  <an4-dir>    etc/ and wav/, from https://github.com/cmusphinx/an4
  <noise-dir>  recordings of noise, such as those of https://github.com/rafaelmardojai/blanket
Stages: 0 data, 1 MFCC, 2 + Kaldi's pitch, 3 + pwcc, 4 voicing model,
  5 + periodicity and jitter, 6 phone classification, 7 report"
stock=${KALDI_ROOT:?must name the root of a built Kaldi}/egs/wsj/s5
set +e
# shellcheck source=/dev/null
. "$stock/utils/parse_options.sh"
set -e
[ $# -eq 3 ] || { echo "$help_message" >&2 && exit 1; }

here=$(cd "$(dirname "$0")" && pwd)
corpus=$(cd "$1" && pwd)
noises=$(cd "$2" && pwd)
# shellcheck source=/dev/null
. "$here/../common/work_dir.sh"
enter_work_dir "$here" "$3"
jobs=(--nj "$nj" --cmd "$cmd")

at() { ((stage <= $1 && $1 <= stop_stage)); }

# features <name> <step> <option>...
features() {
  for set in train dev test; do
    rm -rf "data/$1/$set"
    utils/copy_data_dir.sh "data/$set" "data/$1/$set"
    "steps/$2" "${jobs[@]}" "${@:3}" "data/$1/$set"
    steps/compute_cmvn_stats.sh "data/$1/$set"
  done
}

# train <features> writes exp/<features>/{mono,tri} and their graphs.
train() {
  local data=data/$1/train exp=exp/$1
  steps/train_mono.sh "${jobs[@]}" --config conf/mono.conf "$data" data/lang "$exp/mono"
  steps/train_deltas.sh --cmd "$cmd" --config conf/tri.conf 250 1500 "$data" data/lang \
    "$exp/mono" "$exp/tri"
  for model in mono tri; do utils/mkgraph.sh data/lang "$exp/$model" "$exp/$model/graph"; done
}

# evaluate <features> <plain|voicing> <order> <first scale tried> <title> <option of record.py>...
# tunes the monophones and the triphones on dev, then decodes the test set once with each.
evaluate() {
  local data=data/$1 slopes=none start=scale=$4,penalty=0 order=$3
  local model dir name scale penalty slope about
  if [ "$2" = voicing ]; then slopes=1,2,4,7,11,16 start+=,slope=4; fi
  for model in mono tri; do
    dir=exp/$1/$model name=${model}_$1_$2 about=("${@:6}")
    [ "$1_$2" = mfcc_plain ] || about+=(--baseline "${model}_mfcc_plain")
    [ "$1" != pwcc ] || about+=(--peer "${model}_pitch_plain")
    local recognise=(local/recognise.sh "$nj" "$cmd" "$dir")
    rm -rf "$dir/search"
    common/tune.py --axis "slope=$slopes" --axis scale=0.025,0.035,0.05,0.07,0.1,0.14,0.2,0.28,0.4 \
      --axis penalty=-4.5,-3,-1.5,0,1.5,3,5,8 --start "$start" data/dev "$dir/$2" -- \
      "${recognise[@]}" "$data/dev" '{scale}' '{penalty}' '{slope}'
    # shellcheck source=/dev/null
    . "$dir/$2/best"
    "${recognise[@]}" "$data/test" "$scale" "$penalty" "$slope" >"$dir/$2/test.txt"
    rm -r "$dir/search"
    common/record.py --corpus AN4 --title "${model}phones, $5" --order "$order" "${about[@]}" \
      --setting "$(sed 's/slope=none //' "$dir/$2/best")" \
      data/test "$dir/$2/test.txt" "results/$name.json"
    start=$(tr ' ' , <"$dir/$2/best") order=$((order + 10))
  done
}

if at 0; then
  local/prepare_data.py "$corpus" data
  rm -rf noises data/{train,dev,test}
  common/make_noises.py data/clean_train "$noises" noises
  utils/copy_data_dir.sh data/clean_train data/train
  common/make_noisy_data.py --part dev --snrs 20,15,10,5,0 --share 2/35 --clean-share 1/2 \
    data/clean_dev noises data/dev
  common/make_noisy_data.py --part test --share 1/7 data/clean_test noises data/test
  utils/prepare_lang.sh --position-dependent-phones false data/dict '<sil>' data/lang_tmp data/lang
  common/word_loop.sh data/lang
fi

if at 1; then
  features mfcc make_mfcc.sh
  train mfcc
  evaluate mfcc plain 1 0.14 "**MFCC, deltas, CMN**" --plot
fi

if at 2; then
  features pitch make_mfcc_pitch.sh
  train pitch
  evaluate pitch plain 2 0.14 "MFCC + Kaldi's pitch"
fi

if at 3; then
  features pwcc make_mfcc_voicing.sh
  train pwcc
  evaluate pwcc plain 5 0.07 "MFCC + pwcc" --plot
fi

if at 4; then
  for set in train dev test; do steps/make_voicing_mask.sh "${jobs[@]}" data/mfcc/$set; done
  for dir in exp/mfcc/{mono,tri}; do
    steps/train_voicing.sh --cmd "$cmd" data/mfcc/train data/lang "$dir" "$dir"
  done
  evaluate mfcc voicing 4 0.14 "MFCC, voicing model, peak gate"
fi

if at 5; then
  features thomson make_mfcc_voicing.sh --features periodicity,jitter
  train thomson
  evaluate thomson plain 3 0.14 "MFCC + periodicity, jitter"
fi

if at 6; then local/phone_classification.sh "$nj" "$cmd"; fi

if at 7; then common/report.py results.md results; fi
