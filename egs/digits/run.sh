#!/usr/bin/env bash
# Digit strings in noise, in the manner of Aurora 2. KALDI_ROOT must name a built Kaldi.
# shellcheck disable=SC1091
set -euo pipefail

stage=0
stop_stage=14
nj=1
cmd=run.pl
test_share=1/3
dev_share=1/12
boost_silence=3000
help_message="Usage: $0 [options] <corpus-dir> <noise-dir> <work-dir>
  <corpus-dir>  {train,dev,test}/<word>/<speaker>_<anything>.flac or .wav, such as the digits of
                https://github.com/abdulkaderghandoura/arabic-speech-commands-dataset
  <noise-dir>   recordings of noise, such as those of https://github.com/rafaelmardojai/blanket
Options:
  --stage N, --stop-stage N, --nj N, --cmd CMD
  --test-share S, --dev-share S   share of the strings in each noise and SNR ($test_share, $dev_share)
  --boost-silence B               in the alignments that all systems train on ($boost_silence)
Stages: 0 data, 1 alignments, 2 baselines, 3 the voicing model, 4 pwcc, 5 our
  best combination, 6 other columns, 7 FF, 8 other gates, 9 missing features, 10 multi-condition
  training, 11 SPADE, 12 minimum string error, 13 hybrid networks, 14 report"
set +e
. "${KALDI_ROOT:?must name the root of a built Kaldi}/egs/wsj/s5/utils/parse_options.sh"
set -e
[ $# -eq 3 ] || { echo "$help_message" >&2 && exit 1; }

here=$(cd "$(dirname "$0")" && pwd)
corpus=$(cd "$1" && pwd)
noises=$(cd "$2" && pwd)
. "$here/../common/work_dir.sh"
enter_work_dir "$here" "$3"
. steps/voicing_defaults.sh
jobs=(--nj "$nj" --cmd "$cmd")

at() { ((stage <= $1 && $1 <= stop_stage)); }

# features <name> <sets> <step> <option>... writes data/<name>/<set>.
features() {
  local set
  for set in $2; do
    rm -rf "data/$1/$set"
    utils/copy_data_dir.sh "data/$set" "data/$1/$set"
    "steps/$3" "${jobs[@]}" "${@:4}" "data/$1/$set"
    steps/compute_cmvn_stats.sh "data/$1/$set"
  done
}

# system <name> <step> <option>... makes the features, and trains exp/<name> on clean speech.
system() {
  features "$1" "$sets" "${@:2}"
  train "$1"
}

# append <name> <command>... is `system` for the MFCCs at hand and more columns. In the command,
# WAV stands for the audio table; it writes an archive to its standard output.
append() {
  local set part data
  for set in $sets; do
    part=data/mfcc/$set/split$nj/JOB data=data/$1/$set
    rm -rf "$data"
    utils/copy_data_dir.sh "data/mfcc/$set" "$data"
    utils/split_data.sh "data/mfcc/$set" "$nj"
    local columns=("${@:2}")
    $cmd "JOB=1:$nj" "$data/log/append.JOB.log" set -o pipefail ';' \
      "${columns[@]/#WAV/scp:$part/wav.scp}" '|' paste-feats "scp:$part/feats.scp" ark,s,cs:- \
      "ark,scp:$PWD/$data/feats.JOB.ark,$data/feats.JOB.scp"
    sort "$data"/feats.*.scp >"$data/feats.scp"
    steps/compute_cmvn_stats.sh "$data"
  done
  train "$1"
}

# train <features> <option of local/train.sh>...
train() { local/train.sh --cmd "$cmd" "${@:2}" "data/$1/train" exp/ali "exp/$1"; }

# masks <name> <sets> <option of compute-voicing-feats>... writes data/<set>/<name>.scp. What the
# options leave open is as in the steps.
masks() {
  local set
  for set in $2; do
    steps/make_voicing_mask.sh "${jobs[@]}" --name "$1" --voicing-opts "${*:3}" "data/$set"
  done
}

# voicing <model> <features>/<set> <mask> trains exp/<model>_<mask>.
voicing() {
  cp "data/${2#*/}/$3.scp" "data/$2"
  steps/train_voicing.sh --cmd "$cmd" --mask "$3" "data/$2" data/lang "exp/$1" "exp/$1_$3"
}

# evaluate <row> <model> <features> <title> <option of evaluate.sh>... -- <of record.py>...
# The model's name is also the result's, and may end in +<anything> to tell results apart.
evaluate() {
  local row=$1 name=$2 model=exp/${2%+*} data=data/$3 title=$4 options=() i
  for ((i = 5; i <= $#; i++)); do
    [ "${!i}" != -- ] || break
    options+=("${!i}")
  done
  local/evaluate.sh "${jobs[@]}" "${options[@]}" "$name" "$model" "$data" --order "$row" \
    --title "$title" "${@:i+1}"
}

# with_voicing <row> <features> <mask> <first slope tried> <title> <option of record.py>...
# As in the paper, only voiced channels count, except with the peak gate and its control.
with_voicing() {
  local likes_opts=
  if [[ $3 == peak* ]]; then likes_opts=${default_likes_opts?}; fi
  voicing "$2" "$2/train" "$3"
  evaluate "$1" "$2_$3" "$2" "$5" --mask "$3" --likes-opts "$likes_opts" \
    --start "penalty=20,slope=$4" -- "${@:6}"
}

# dev_errors <model> prints the fewest errors that tuning saw.
dev_errors() { grep -o 'errors=[0-9]*' "exp/decode/$1/tried" | cut -d= -f2 | sort -n | sed -n 1p; }

sets="train dev test"
as_published="--mask-threshold=0.21 --noise-percentile=20 --gate-snr=none"
# The controls keep a method's treatment of energy, and take away what it knows of voicing.
all_voiced=--mask-threshold=10
unweighted=--pwcc-min-weight=1

if at 0; then
  for set in $sets; do local/make_strings.py "$corpus/$set" "data/clean_$set"; done
  rm -rf noises
  common/make_noises.py data/clean_train "$noises" noises
  # Each string is its own speaker, so CMN sees one string at a time.
  noisy() {
    rm -rf "data/$1"
    common/make_noisy_data.py --speaker-per-utt --part "$2" "${@:3}" "data/clean_$2" noises "data/$1"
  }
  kinds=$(find noises -name '*.wav' | wc -l)
  noisy train train --share 0
  noisy train_multi train --snrs 20,15,10,5 --share "1/$((5 * kinds))" --clean-share 1/5
  noisy dev dev --snrs 20,15,10,5,0 --share "$dev_share" --clean-share 1/3
  noisy test test --share "$test_share"
  local/prepare_lang.sh
fi

if at 1; then
  features mfcc "$sets" make_mfcc.sh
  steps/train_mono.sh "${jobs[@]}" --totgauss 500 --num-iters 20 --max-iter-inc 15 \
    --realign-iters "1 2 3 4 5 6 8 10 12 15 18" data/mfcc/train data/lang exp/mono
  rm -rf exp/graph
  utils/mkgraph.sh data/lang exp/mono exp/graph
  local/align.sh --cmd "$cmd" --boost-silence "$boost_silence" data/mfcc/train exp/ali
fi

if at 2; then
  train mfcc
  evaluate 1 mfcc mfcc "**MFCC, deltas, CMN**" -- --plot
  evaluate 2 mono mfcc "MFCC, from train_mono.sh with no silence boost" -- --baseline mfcc
  # Recordings trimmed to the word leave silence little to learn from, and the boost does harm.
  if (($(dev_errors mono) < $(dev_errors mfcc))); then
    echo "$0: train_mono.sh's alignments do better on the dev set, so all systems train on those"
    copy-int-vector "ark:gunzip -c exp/mono/ali.*.gz |" ark,t:exp/ali/ali
    train mfcc
    evaluate 1 mfcc mfcc "**MFCC, deltas, CMN**" -- --plot
  fi
  append kaldi_pitch compute-kaldi-pitch-feats --config=conf/pitch.conf WAV ark:- '|' \
    process-kaldi-pitch-feats ark:- ark:-
  evaluate 3 kaldi_pitch kaldi_pitch "MFCC + Kaldi's pitch" -- --baseline mfcc --plot
fi

if at 3; then
  masks peak "$sets"
  with_voicing 24 mfcc peak 7 "**MFCC, voicing model, peak gate**" --baseline mfcc \
    --peer kaldi_pitch --plot
  masks peak_control "$sets" $all_voiced
  with_voicing 25 mfcc peak_control 7 "Control: MFCC, peak gate with no voicing" --baseline mfcc \
    --peer mfcc_peak
fi

if at 4; then
  system mfcc_pwcc make_mfcc_voicing.sh
  evaluate 10 mfcc_pwcc mfcc_pwcc "MFCC + pwcc" --start penalty=90 -- \
    --baseline mfcc --peer kaldi_pitch --plot
  with_voicing 12 mfcc_pwcc peak 10 "MFCC + pwcc, voicing model, peak gate" --baseline mfcc \
    --peer mfcc_pwcc
  append mfcc_control compute-voicing-feats --features=pwcc $unweighted WAV ark:-
  evaluate 11 mfcc_control mfcc_control "Control: MFCC + pwcc with no periodicity" \
    --start penalty=90 -- --baseline mfcc --peer mfcc_pwcc
fi

if at 5; then
  system pwcc make_voicing_feats.sh --features pwcc
  evaluate 13 pwcc pwcc "pwcc in place of MFCC" --start penalty=90 -- --baseline mfcc
  with_voicing 14 pwcc peak 5 "**pwcc, voicing model, peak gate (best)**" --baseline mfcc \
    --peer pwcc --plot
  system control make_voicing_feats.sh --features pwcc --voicing-opts $unweighted
  with_voicing 15 control peak_control 5 "Control: the best with no periodicity or voicing" \
    --baseline mfcc --peer pwcc_peak
fi

if at 6; then
  append thomson compute-voicing-feats --features=periodicity,jitter WAV ark:-
  evaluate 4 thomson thomson "MFCC + periodicity, jitter" -- --baseline mfcc
  append pitch compute-voicing-feats --features=norm-pitch --pitch-method=nccf WAV ark:-
  evaluate 5 pitch pitch "MFCC + pitch" -- --baseline mfcc
  append alphas compute-voicing-feats --features=alphas WAV ark:-
  evaluate 6 alphas alphas "MFCC + alphas" -- --baseline mfcc
fi

if at 7; then
  features ff "$sets" make_voicing_feats.sh --features ff
  train ff --delta-opts --delta-order=1
  evaluate 30 ff ff "FF, deltas, CMN" -- --baseline mfcc
  with_voicing 34 ff peak 10 "**FF, voicing model, peak gate**" --baseline ff --peer mfcc
  with_voicing 35 ff peak_control 10 "Control: FF, peak gate with no voicing" --baseline ff \
    --peer ff_peak
  masks ff_foreground "$sets" "$as_published" --features=ff-mask --gate-foreground
  masks frame "$sets" "$as_published" --features=voiced --gate-foreground
  masks snr "$sets" "$as_published" --gate-snr=10
  with_voicing 31 ff frame 7 "FF, voicing model of frames, foreground gate" --baseline ff
  with_voicing 32 ff ff_foreground 5 "FF, voicing model, foreground gate" --baseline ff --paper 24.6%
  with_voicing 33 ff snr 7 "FF, voicing model, 10 dB gate" --baseline ff
fi

if at 8; then
  masks channel "$sets" "$as_published"
  masks foreground "$sets" "$as_published" --gate-foreground
  with_voicing 20 mfcc frame 5 "MFCC, voicing model of frames, foreground gate" --baseline mfcc
  with_voicing 21 mfcc channel 2 "MFCC, voicing model, no gate" --baseline mfcc
  with_voicing 22 mfcc foreground 3 "MFCC, voicing model, foreground gate" --baseline mfcc
  with_voicing 23 mfcc snr 5 "MFCC, voicing model, 10 dB gate" --baseline mfcc
fi

if at 9; then
  masks estimated "dev test" "$as_published" --features=ff-reliability
  for set in dev test; do
    $cmd "data/$set/log/oracle.log" compute-oracle-mask --ff "scp:data/$set/clean.scp" \
      "scp:data/$set/wav.scp" "ark,scp:data/$set/oracle.ark,data/$set/oracle.scp"
  done
  row=40
  for kind in oracle estimated; do
    evaluate $((row++)) "ff+$kind" ff "FF, $kind missing-feature mask" --reliability-mask $kind -- \
      --baseline ff
    evaluate $((row++)) "ff_peak+$kind" ff "FF, $kind missing-feature mask, voicing model, peak gate" \
      --reliability-mask $kind --mask peak --likes-opts "$default_likes_opts" \
      --start penalty=20,slope=7 -- --baseline "ff+$kind" \
      --paper "$([ $kind != oracle ] || echo 27.0%)"
  done
fi

if at 10; then
  features mfcc train_multi make_mfcc.sh
  features mfcc_pwcc train_multi make_mfcc_voicing.sh
  masks peak train_multi
  for name in mfcc mfcc_pwcc; do
    local/train.sh --cmd "$cmd" "data/$name/train_multi" exp/ali "exp/multi_$name"
    voicing "multi_$name" "$name/train_multi" peak
  done
  peak=(--mask peak --likes-opts "$default_likes_opts" --start "penalty=20,slope=3")
  evaluate 50 multi_mfcc mfcc "**Multi-condition MFCC**" -- --baseline mfcc --plot
  evaluate 51 multi_mfcc_peak mfcc "Multi-condition MFCC, voicing model, peak gate" "${peak[@]}" -- \
    --baseline multi_mfcc --paper 21.4%
  evaluate 52 multi_mfcc_pwcc mfcc_pwcc "**Multi-condition MFCC + pwcc**" --start penalty=90 -- \
    --baseline multi_mfcc --plot
  evaluate 53 multi_mfcc_pwcc_peak mfcc_pwcc "Multi-condition MFCC + pwcc, voicing model, peak gate" \
    "${peak[@]}" -- --baseline multi_mfcc --peer multi_mfcc_pwcc
fi

if at 11; then
  features energy "$sets" make_mfcc.sh --mfcc-config conf/mfcc_energy.conf
  train energy --cmvn-opts --norm-means=false
  evaluate 60 energy energy "MFCC with log energy, deltas, no CMN" -- --baseline mfcc
  features spade "$sets" make_voicing_feats.sh --features spade
  train spade --cmvn-opts --norm-means=false --delta-opts --delta-order=1
  evaluate 61 spade spade "SPADE, deltas, no CMN" -- --baseline energy --peer mfcc --paper 18.2%
  features spade_plain "$sets" make_voicing_feats.sh --features spade \
    --voicing-opts "--spade-floor=0.01 --spade-level-floor=none"
  train spade_plain --cmvn-opts --norm-means=false --delta-opts --delta-order=1
  evaluate 62 spade_plain spade_plain "SPADE without our floors" -- --baseline energy --paper 18.2%
fi

if at 12; then local/mse.sh; fi

if at 13; then
  if python3 -c 'import sklearn' 2>/dev/null; then
    local/hybrid.sh
  else
    echo "$0: the hybrid systems are left out, as they need scikit-learn" >&2
  fi
fi

if at 14; then common/report.py results.md results; fi
