#!/usr/bin/env bash
# A script of steps/online, on masked audio: its online2-wav-* programs make their own features.
# `link-voicing-steps --replace --masked` installs this under that script's name. Each utterance is
# masked as the feature steps mask it, and Kaldi's script then runs on a copy of the data directory.
# shellcheck disable=SC1090,SC1091,SC2154

. "${0%/online/*}/voicing_common.sh"
stand_in "$@"
[ "$front_end" = masked ] || exec "$stock" "$@"

given=("$@")
nj=4 cmd=run.pl skip_scoring=false scoring_opts=
while [[ $# -gt 1 && $1 == --* ]]; do
  case ${1//_/-} in
    --config) . "$2" ;;
    --nj) nj=$2 ;;
    --cmd) cmd=$2 ;;
    --skip-scoring) skip_scoring=$2 ;;
    --scoring-opts) scoring_opts=$2 ;;
  esac
  shift 2
done
options=("${given[@]:0:${#given[@]}-$#}")
arguments=("$@")
for ((place = 0; place < $#; place++)); do
  if [ -f "${arguments[place]}/wav.scp" ]; then break; fi
done
((place < $# - 1)) || exec "$stock" "${given[@]}" # it says what is wrong
data=${arguments[place]} dir=${arguments[$# - 1]}
need_numbers nj
need_plain_paths "$data" "$dir"
need_programs apply-speech-mask

# Scoring scripts go by the name of the data directory, so the copy has the same.
mkdir -p "$dir/log" && scratch=$(mktemp -d "$dir/masked.XXXXXX") || exit 1
trap 'rm -rf "$scratch"' EXIT
masked=$scratch/$(basename "$data")
mkdir "$masked" && chmod a+rx "$scratch" "$masked" || exit 1
for file in "$data"/*; do
  case ${file##*/} in
    wav.scp | segments | reco2dur) ;;
    *) if [ -f "$file" ]; then cp "$file" "$masked/" || exit 1; fi ;;
  esac
done

list=$data/wav.scp
audio=("scp,p:$scratch/part.JOB")
if [ -f "$data/segments" ]; then
  list=$data/segments
  audio=("--segments=$scratch/part.JOB" "scp,p:$data/wav.scp")
  rm -f "$masked/reco2file_and_channel"
fi
count=$(wc -l <"$list")
jobs=$((nj < count ? nj : count))
read -ra parts <<<"$(numbered "$scratch/part." "$jobs" | tr '\n' ' ')"
utils/split_scp.pl "$list" "${parts[@]}" || exit 1
mask_options >"$scratch/mask.conf"
run_jobs "JOB=1:$jobs" "$dir/log/mask.JOB.log" \
  apply-speech-mask --strict-audio=false "--config=$scratch/mask.conf" \
  "${audio[@]}" "ark,scp:$scratch/wav.JOB.ark,$scratch/wav.JOB.scp" || {
  grep -h -m 1 ERROR "$dir"/log/mask.*.log | head -n 1 >&2
  exit 1
}
join_jobs "$scratch/wav." "$jobs" .scp >"$masked/wav.scp" || exit 1
arguments[place]=$masked

# Scoring may need the segments, which the copy lacks.
if [[ -f $data/segments && $0 == */decode.sh && $skip_scoring != true ]]; then
  "$stock" ${options[@]+"${options[@]}"} --skip-scoring true "${arguments[@]}" || exit
  [ -x local/score.sh ] || die "not scoring, because local/score.sh is missing or not executable"
  read -ra scoring <<<"$scoring_opts"
  local/score.sh --cmd "$cmd" ${scoring[@]+"${scoring[@]}"} "$data" "$1" "$dir"
else
  "$stock" ${options[@]+"${options[@]}"} "${arguments[@]}"
fi
