#!/usr/bin/env bash
# Connected digits in noise with HTK 3.4.1 alone: HCopy, HERest, HVite and HResults must be on PATH.
# The corpus and the noises are those of egs/digits; docs/papers.md says where to get them.
set -euo pipefail
export LC_ALL=C

stage=0
stop_stage=9
usage="Usage: $0 [--stage N] [--stop-stage N] <corpus-dir> <noise-dir> <work-dir>
  <corpus-dir>  {train,dev,test}/<word>/<speaker>_<anything>.flac or .wav, such as the digits of
                https://github.com/abdulkaderghandoura/arabic-speech-commands-dataset
  <noise-dir>   recordings of noise, such as those of https://github.com/rafaelmardojai/blanket
Stages: 0 data, 1 HCopy, 2 baseline, 3 voicing columns, 4 folded model, 5 Freitag, 6 speech mask,
  7 report"
while [[ ${1:-} == --* ]]; do
  case $1=${2:-} in
    --stage=[0-9]) stage=$2 ;;
    --stop-stage=[0-9]) stop_stage=$2 ;;
    --help=*) echo "$usage" && exit 0 ;;
    *) echo "$usage" >&2 && exit 1 ;;
  esac
  shift 2
done
[ $# -eq 3 ] || { echo "$usage" >&2 && exit 1; }
for program in HCopy HParse HCompV HHEd HERest HVite HResults compute-voicing-feats; do
  command -v $program >/dev/null || { echo "$0: $program is not on PATH" >&2 && exit 1; }
done

here=$(cd "$(dirname "$0")" && pwd)
corpus=$(cd "$1" && pwd)
noises=$(cd "$2" && pwd)
mkdir -p "$3"
cd "$3"
[[ $PWD != *[[:space:]]* ]] || { echo "$0: HTK cannot take the space in $PWD" >&2 && exit 1; }
for link in "$here"/{conf,local} "$here/../common"; do
  [ "$link" -ef "${link##*/}" ] || ln -sfnT "$link" "${link##*/}"
done
# shellcheck source=egs/steps/voicing_defaults.sh
. "$here/../steps/voicing_defaults.sh"
read -ra fold_options <<<"$default_likes_opts"
sets=(train dev test)

at() { ((stage <= $1 && $1 <= stop_stage)); }

# list_files <name> <set> writes the script file of one kind of features.
list_files() {
  mkdir -p "feats/$1/$2"
  awk -v dir="feats/$1/$2" '{print dir "/" $1 ".htk"}' "data/$2/wav.scp" >"feats/$1/$2.list"
}

# hcopy <name> <HCopy option>...
hcopy() {
  for set in "${sets[@]}"; do
    list_files "$1" "$set"
    cut -d ' ' -f 2 "data/$set/wav.scp" | paste - "feats/$1/$set.list" >"feats/$1/$set.pairs"
    HCopy -C conf/hcopy.conf "${@:2}" -S "feats/$1/$set.pairs"
  done
}

# append <from> <name> <option>... puts our columns after those of HCopy, in files of kind USER.
append() {
  for set in "${sets[@]}"; do
    list_files "$2" "$set"
    compute-voicing-feats "${@:3}" "--append-to=htk:feats/$1/$set.list" \
      "scp:data/$set/wav.scp" "htk:feats/$2/$set"
  done
}

# evaluate <name> <first setting> <option of record.py>... tunes on dev, then decodes the test set.
# The penalty is always tuned, and so are the floor and the slope if the first setting has them.
# In a loop of equally likely words, HVite's grammar scale is only another insertion penalty.
evaluate() {
  local dir=exp/$1 penalty floor='' slope='' before=() after=()
  local axes=(--axis "penalty=-40,-20,0,20,40,60,90,120,160,220,300")
  if [[ $2 == *floor* ]]; then axes+=(--axis "floor=0.01,0.05,0.2,0.4,0.7,1") before=(--floor '{floor}'); fi
  if [[ $2 == *slope* ]]; then axes+=(--axis "slope=1,2,3,5,7,10,14,20") after=('{slope}'); fi
  common/tune.py --min-gain 0.005 "${axes[@]}" --start "$2" data/dev "$dir" -- local/recognise.sh \
    "${before[@]}" "$dir" "feats/$1" dev '{penalty}' "${after[@]}" ${after:+"${fold_options[@]}"}
  # shellcheck source=/dev/null
  . "$dir/best"
  local/recognise.sh ${floor:+--floor "$floor"} "$dir" "feats/$1" test "$penalty" "$slope" \
    "${fold_options[@]}" >"$dir/test.txt"
  HResults -I lang/test.mlf lang/hmm.list "$dir/test.mlf" | tee "$dir/test.hresults"
  common/record.py --corpus "Digits, HTK" --setting "$(<"$dir/best")" "${@:3}" \
    data/test "$dir/test.txt" "results/$1.json"
}

# add_voicing_model <system> trains exp/<system>_folded, and makes the features that it scores.
add_voicing_model() {
  local dir=exp/$1_folded
  mkdir -p "$dir"
  local/floor.sh "exp/$1" "$(sed 's/.*floor=//' "exp/$1/best")"
  cp "exp/$1/floored.mmf" "$dir/final.mmf"
  HVite -a -f -b sil -t 1000 -H "$dir/final.mmf" -S "feats/$1/train.list" -I lang/train.mlf \
    -l '*' -i "$dir/aligned.mlf" lang/dict lang/hmm.list
  gmm-acc-voicing-stats "$dir/final.mmf" "htk:feats/$1/train.list" scp:feats/mask/train.scp \
    "mlf:$dir/aligned.mlf" "$dir/voicing.stats"
  gmm-est-voicing "$dir/final.voicing" "$dir/voicing.stats"
  for set in dev test; do
    list_files "$1_folded" $set
    paste-voicing-mask "htk:feats/$1/$set.list" "scp:feats/mask/$set.scp" "htk:feats/$1_folded/$set"
  done
}

if at 0; then
  for set in "${sets[@]}"; do
    "$here/../digits/local/make_strings.py" "$corpus/$set" "data/clean_$set"
  done
  common/make_noises.py data/clean_train "$noises" noises
  noisy=(common/make_noisy_data.py --snrs "20,15,10,5,0")
  "${noisy[@]}" --part train --share 0 data/clean_train noises data/train
  "${noisy[@]}" --part dev --share 1/35 --clean-share 1/35 data/clean_dev noises data/dev
  "${noisy[@]}" --part test --share 4/35 data/clean_test noises data/test
  local/make_lang.sh
fi

if at 1; then
  hcopy mfcc
  hcopy static -C conf/freitag.conf
  hcopy delta -C conf/freitag_delta.conf
fi

if at 2; then
  local/train.sh feats/mfcc/train.list MFCC_0_D_A_Z 16 39 3 exp/mfcc
  evaluate mfcc penalty=60,floor=0.2 --order 1 --title "**MFCC_0_D_A_Z**"
fi

if at 3; then
  read -ra options <<<"$default_feature_opts"
  append mfcc voicing "${options[@]}" --delta-order=2
  width=$(HList -h -z "$(head -n 1 feats/voicing/train.list)" | awk '/Num Comps/ {print $3}')
  local/train.sh feats/voicing/train.list USER 16 "$width" 3 exp/voicing
  evaluate voicing penalty=120,floor=0.2 --order 2 --baseline mfcc \
    --title "MFCC + pwcc"
fi

if at 4; then
  read -ra options <<<"$default_mask_opts"
  mkdir -p feats/mask
  for set in "${sets[@]}"; do
    compute-voicing-feats "${options[@]}" "scp:data/$set/wav.scp" \
      "ark,scp:feats/mask/$set.ark,feats/mask/$set.scp"
  done
  add_voicing_model mfcc
  evaluate mfcc_folded penalty=90,slope=10 --order 3 --baseline mfcc --paper "24.6%" \
    --title "MFCC, voicing model, peak gate, folded"
fi

# Freitag, Monte and Hernando, Tables I and II: 10 states, a stream for each kind of feature, one
# Gaussian for the cepstra and their deltas and three for the alphas. HERest 3.4.1 scores a repeated
# state correctly only with one stream or three. A diagonal Gaussian is the same model however its
# columns are divided, so the paper's two streams are written as three, or as one.
if at 5; then
  append static static_alphas --features=alphas
  append delta delta_alphas --features=alphas
  local/train.sh feats/static/train.list MFCC 10 12 1 exp/static
  local/train.sh feats/static_alphas/train.list USER 10 "6 6 8" "1 1 3" exp/static_alphas
  local/train.sh feats/delta/train.list MFCC_D 10 24 1 exp/delta
  local/train.sh feats/delta_alphas/train.list USER 10 "12 12 8" "1 1 3" exp/delta_alphas
  evaluate static penalty=40 --order 5 --title "12 MFCC, 1 Gaussian"
  evaluate static_alphas penalty=40 --order 6 --baseline static --paper "8.4% (clean)" \
    --title "12 MFCC + stream of alphas"
  evaluate delta penalty=40 --order 7 --title "12 MFCC, deltas, 1 Gaussian"
  evaluate delta_alphas penalty=40 --order 8 --baseline delta --paper "6.3% (clean)" \
    --title "12 MFCC, deltas + stream of alphas"
fi

# The baseline's models and settings are left as they are: only the audio changes.
if at 6; then
  mkdir -p exp/masked feats/masked
  cp exp/mfcc/{final.mmf,vFloors} exp/masked/
  apply-speech-mask --htk-config=conf/hcopy.conf htk:feats/mfcc/test.pairs feats/masked/test
  HCopy -C feats/masked/test/hcopy.conf -S feats/masked/test/hcopy.scp
  cp feats/masked/test/feats.scp feats/masked/test.list
  # shellcheck source=/dev/null
  . exp/mfcc/best
  local/recognise.sh --floor "${floor:?}" exp/masked feats/masked test "${penalty:?}" >exp/masked/test.txt
  common/record.py --corpus "Digits, HTK" --setting "$(<exp/mfcc/best)" --order 4 --baseline mfcc \
    --title "MFCC of masked audio, on the same models" data/test exp/masked/test.txt results/masked.json
fi

if at 7; then common/report.py results.md results; fi
