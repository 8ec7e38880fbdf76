#!/usr/bin/env bash
# Kaldi's make_mfcc.sh, make_fbank.sh, make_plp.sh and their pitch steps, with one process to a job.
# `link-voicing-steps --replace` installs this under each of their names, which say what to make.
# shellcheck disable=SC1091,SC2034,SC2154

. "$(dirname "$0")/voicing_extract.sh"
stand_in "$@"
step=$(basename "$0" .sh)
step=${step#make_}
kind=${step%%_*}
[[ $step =~ ^(mfcc|fbank|plp)(_pitch(_online)?)?$ ]] || die "install this step with link-voicing-steps --replace"

printf -v "${kind}_config" %s "conf/$kind.conf"
if [ -f conf/front_end.conf ]; then voicing_config=conf/front_end.conf; fi
unset features
pitch_help="  --paste-length-tolerance <n>  # accepted; both kinds of columns have the same frames"
case $step in
  *_pitch)
    pitch_config=conf/pitch.conf
    pitch_help+="
  --pitch-config <file>         # config of compute-kaldi-pitch-feats ($pitch_config)
  --pitch-postprocess-config <file>  # config of process-kaldi-pitch-feats" ;;
  *_online)
    unset pitch_config pitch_postprocess_config
    online_pitch_config=conf/online_pitch.conf
    pitch_help+="
  --online-pitch-config <file>  # config of compute-and-process-kaldi-pitch-feats" ;;
  *) unset pitch_config pitch_postprocess_config paste_length_tolerance pitch_help ;;
esac
help_message="Usage: $0 [options] <data-dir> [<log-dir> [<$kind-dir>]]
 e.g.: $0 data/train
This is kaldi-voicing's step, with $front_end-$kind; link-voicing-steps --undo brings back Kaldi's.
$(grep -v -e --features <<<"$extract_help")
$lengths_help
$(printf '  %-30s' "--$kind-config <file>")# config of compute-$kind-feats (conf/$kind.conf)
${pitch_help:-}"
. utils/parse_options.sh || exit 1

config_option=${kind}_config
grid_config=${!config_option}
configs=("$grid_config") names=("$kind")
columns=$front_end-$kind
options=()
if [[ $step == *_pitch* ]]; then
  columns+=,kaldi-pitch
  if [[ $step == *_online ]]; then
    configs+=("$online_pitch_config") names+=(online_pitch)
    options+=("--pitch-config=$online_pitch_config" --kaldi-pitch-joint=true)
  else
    configs+=("$pitch_config") names+=(pitch)
    options+=("--pitch-config=$pitch_config")
    options+=(${pitch_postprocess_config:+"--pitch-postprocess-config=$pitch_postprocess_config"})
  fi
fi
need_files "${configs[@]}" ${pitch_postprocess_config:+"$pitch_postprocess_config"}
need_plain_paths "${configs[@]}" ${pitch_postprocess_config:+"$pitch_postprocess_config"}
start_extraction "$@"

if [ -f "$data/spk2warp" ]; then
  options+=("--vtln-map=ark:$data/spk2warp" "--utt2spk=ark:$data/utt2spk")
elif [ -f "$data/utt2warp" ]; then
  options+=("--vtln-map=ark:$data/utt2warp")
fi
echo --inline-pipes=true >"$scratch/pipes.conf"
default_feature_opts="--features=$columns $(optional "$voicing_steps/.voicing-mask")"
options_record=
log_label=${step%_online}
extract_features "${step/pitch_online/online_pitch}" "--config=$scratch/pipes.conf" \
  "--config=$grid_config" "${options[@]}"
for i in "${!configs[@]}"; do
  [ "${configs[i]}" -ef "$data/conf/${names[i]}.conf" ] ||
    cp "${configs[i]}" "$data/conf/${names[i]}.conf" || exit 1
done
