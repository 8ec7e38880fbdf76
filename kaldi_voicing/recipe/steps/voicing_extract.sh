# shellcheck shell=bash disable=SC2034
# The body of the make_*voicing*.sh steps. Source it before parse_options.sh.

# shellcheck source=/dev/null
. "$(dirname "${BASH_SOURCE[0]}")/voicing_common.sh"

nj=4
cmd=run.pl
features=
voicing_config=
voicing_opts=
compress=true
write_utt2num_frames=true
write_utt2dur=true
paste_length_tolerance=2
pitch_config=
pitch_postprocess_config=

extract_help="<log-dir> defaults to <data-dir>/log, and the archives go to <data-dir>/data.
Options:
  --nj <n>                      # number of parallel jobs (4)
  --cmd <run.pl|queue.pl ...>   # how to run them
  --features <list>             # what compute-voicing-feats computes, if not its default
  --voicing-config <file>       # config for compute-voicing-feats
  --voicing-opts <options>      # more options for it, which override the config
  --compress <true|false>       # compress the archives (true)"
lengths_help="  --write-utt2num-frames <bool> # write <data-dir>/utt2num_frames (true)
  --write-utt2dur <bool>        # write <data-dir>/utt2dur (true)"

# validate_audio <data-dir>. Kaldi's check reads feats.scp even with --no-feats, so Kaldi's steps first
# move that away. Ours keep it until they have features to put there, so they check links to the rest.
validate_audio() {
  local view file status
  [ -f "$1/feats.scp" ] || { utils/validate_data_dir.sh --no-text --no-feats "$1"; return; }
  view=$(mktemp -d "$1/.checked.XXXXXX") || return
  for file in "$1"/*; do
    if [ "${file##*/}" != feats.scp ]; then ln -s "../${file##*/}" "$view/"; fi
  done
  utils/validate_data_dir.sh --no-text --no-feats "$view" 2>&1 | sed "s|/${view##*/}||g"
  status=${PIPESTATUS[0]}
  rm -r "$view"
  return "$status"
}

# start_extraction <data-dir> [<log-dir> [<archive-dir>]] checks the data and splits it into jobs.
start_extraction() {
  if [ $# -lt 1 ] || [ $# -gt 3 ]; then usage; fi
  data=$1
  log_dir=${2:-$data/log}
  archive_dir=${3:-$data/data}
  [[ $archive_dir == /* ]] || archive_dir=$PWD/$archive_dir
  set_name=$(basename "$data")
  need_numbers nj paste_length_tolerance length_tolerance
  need_plain_paths "$data" "$log_dir" "$archive_dir"
  need_programs compute-voicing-feats
  need_files "$data/wav.scp" ${voicing_config:+"$voicing_config"}
  validate_audio "$data" || exit 1

  mkdir -p "$log_dir" "$archive_dir" "$data/conf" || exit 1
  # Several sets may share one log directory, and be extracted at the same time.
  scratch=$(mktemp -d "$log_dir/voicing.XXXXXX") || exit 1
  chmod a+rx "$scratch"
  trap 'rm -rf "$scratch"' EXIT

  local list=$data/wav.scp
  local -a parts
  audio=("scp,p:$scratch/part.JOB")
  if [ -f "$data/segments" ]; then
    list=$data/segments
    audio=("--segments=$scratch/part.JOB" "scp,p:$data/wav.scp")
  fi
  read -ra parts <<<"$(numbered "$scratch/part." "$nj" | tr '\n' ' ')"
  utils/split_scp.pl "$list" "${parts[@]}" || exit 1
}

# Print the options in force, as a config file in which later lines override earlier ones.
options_in_force() {
  {
    tr -s ' ' '\n' <<<"$1"
    if [ -n "$voicing_config" ]; then awk 1 "$voicing_config"; fi
    tr -s ' ' '\n' <<<"$voicing_opts"
    echo "${features:+--features=$features}"
  } | awk NF
}

# extract <label> <table> <config-name> <default-options> [<option>...] writes <data>/<table>.scp.
# With $options_record empty, the options are neither tried first nor kept in <data>/conf.
extract() {
  local label=$1 table=$2.scp config=$3.conf stem=$archive_dir/raw_$1_$set_name made wanted
  logs=$log_dir/make_${log_label:-$1}_$set_name
  options_in_force "$4" >"$scratch/$config" || exit 1
  shift 4
  numbered "$stem." "$nj" .ark | xargs -n 1 utils/create_data_link.pl || exit 1
  # A run on no audio finds a mistyped option before anything is moved or queued.
  if [ -n "${options_record-yes}" ] &&
    compute-voicing-feats "--config=$scratch/$config" scp:/dev/null ark:/dev/null 2>&1 |
    grep ^ERROR >&2; then
    exit 1
  fi
  if [ -f "$data/$table" ]; then
    echo "$0: moving $data/$table to $data/.backup"
    mkdir -p "$data/.backup" && mv "$data/$table" "$data/.backup/" || exit 1
  fi

  run_jobs "JOB=1:$nj" "$logs.JOB.log" \
    compute-voicing-feats --strict-audio=false "$@" "--config=$scratch/$config" "--compress=$compress" \
    "${audio[@]}" "ark,scp:$stem.JOB.ark,$stem.JOB.scp" || {
    grep -h -m 1 ERROR "$logs".*.log | head -n 1 >&2
    exit 1
  }
  join_jobs "$stem." "$nj" .scp >"$data/$table" || exit 1
  if [ -n "${options_record-yes}" ]; then cp "$scratch/$config" "$data/conf/" || exit 1; fi

  made=$(wc -l <"$data/$table")
  wanted=$(wc -l <"$data/utt2spk")
  if ((made != wanted)); then
    echo "$0: $data/$table has $made of $wanted utterances; the logs in $log_dir say why." \
      "utils/fix_data_dir.sh $data drops those without features."
  fi
  ((made >= wanted - wanted / 20)) || die "more than 5% of the utterances failed"
}

# record_front_end <stem of the archives> says what made them, in the data directory and beside
# them, since Kaldi's scripts do not copy conf/. The checksum shows if another step has run since.
record_front_end() {
  if [ -z "${options_record-yes}" ]; then rm -f "$data/conf/voicing.conf"; fi
  {
    echo "# Made by kaldi-voicing's $(basename "$0"), with these options."
    echo "# head -c 65536 $1.1.ark | cksum gave $(head -c 65536 "$1.1.ark" | cksum)"
    sed -n 's/^LOG ([^)]*) \(The version of the speech mask is [0-9]*\)$/# \1/p' "$logs.1.log" | sort -u
    optional "$scratch/mask.conf"
    cat "$scratch/voicing.conf"
  } | tee "$1.front_end" >"$data/conf/front_end"
}

# note_unread_pitch_configs says which of the recipe's pitch configs this step passes over.
note_unread_pitch_configs() {
  local config
  for config in "${pitch_config:-conf/pitch.conf}" "${pitch_postprocess_config:-}" conf/online_pitch.conf; do
    if [ -f "$config" ]; then
      echo "$0: WARNING: $config is not read. For Kaldi's pitch columns," \
        "run link-voicing-steps --replace and keep make_mfcc_pitch.sh or make_fbank_pitch.sh." >&2
    fi
  done
}

# Print the frame shift in seconds. Kaldi's utils compare this file by its bytes, so it is spelt as
# Kaldi's steps spell it; in their place, that includes dropping a fraction of a millisecond.
frame_shift() {
  local ms pattern='s/^[[:space:]]*--frame[-_]shift=\([0-9.]*\).*/\1/p'
  ms=$(sed -n "$pattern" "$scratch/voicing.conf" | tail -n 1)
  if [ -z "$ms" ] && [ -n "${grid_config:-}" ]; then
    ms=$(sed -n "$pattern" "$grid_config" | tail -n 1)
    if [ -n "${stock:-}" ]; then ms=${ms%%.*}; fi
  fi
  awk -v ms="$ms" 'BEGIN {
    if (ms == "") print 0.01; else if (ms == int(ms)) printf "%.3f\n", ms / 1000; else print ms / 1000
  }'
}

# extract_features <label> [<option>...] writes feats.scp and the files that go with it.
extract_features() {
  local label=$1
  shift
  if $write_utt2num_frames; then set -- "$@" "--write-num-frames=ark,t:$scratch/frames.JOB"; fi
  if $write_utt2dur; then set -- "$@" "--write-utt2dur=ark,t:$scratch/seconds.JOB"; fi
  extract "$label" feats voicing "${default_feature_opts:-}" "$@"

  if $write_utt2num_frames; then
    join_jobs "$scratch/frames." "$nj" >"$data/utt2num_frames" || exit 1
  fi
  if $write_utt2dur; then join_jobs "$scratch/seconds." "$nj" >"$data/utt2dur" || exit 1; fi
  frame_shift >"$data/frame_shift"
  record_front_end "$archive_dir/raw_${label}_$set_name" || exit 1
  echo "$0: Succeeded creating ${label//_/ and } features for $set_name"
}

# append_to_kaldi <mfcc|fbank> <argument of the step>... is the whole of make_<kind>_voicing.sh.
append_to_kaldi() {
  local kind=$1 config_option=$1_config kaldi
  shift
  printf -v "$config_option" %s "conf/$kind.conf"
  help_message="Usage: $0 [options] <data-dir> [<log-dir> [<$kind-dir>]]
 e.g.: $0 data/train exp/make_$kind/train $kind
$extract_help
$lengths_help
$(printf '  %-30s' "--$kind-config <file>")# config for compute-$kind-feats; sets the frames (conf/$kind.conf)
  --paste-length-tolerance <n>  # frames by which the two kinds of features may differ (2)
  --pitch-config <file>, --pitch-postprocess-config <file>  # not read, with a warning"
  # shellcheck source=/dev/null
  . utils/parse_options.sh || exit 1
  start_extraction "$@"

  grid_config=${!config_option}
  kaldi="compute-$kind-feats --config=$grid_config"
  need_files "$grid_config"
  need_plain_paths "$grid_config"
  if is_masked; then
    mask_options >"$scratch/mask.conf"
    kaldi="compute-voicing-feats --strict-audio=false --config=$grid_config --config=$scratch/mask.conf"
    kaldi+=" --features=masked-$kind"
  else
    need_programs "compute-$kind-feats"
  fi
  note_unread_pitch_configs

  if [ -f "$data/spk2warp" ]; then
    kaldi+=" --vtln-map=ark:$data/spk2warp --utt2spk=ark:$data/utt2spk"
  elif [ -f "$data/utt2warp" ]; then
    kaldi+=" --vtln-map=ark:$data/utt2warp"
  fi
  if [ -f "$data/segments" ]; then
    kaldi="extract-segments scp,p:$data/wav.scp $scratch/part.JOB ark:- | $kaldi ark:-"
  else
    kaldi+=" scp,p:$scratch/part.JOB"
  fi
  extract_features "${kind}_voicing" "--config=$grid_config" \
    "--length-tolerance=$paste_length_tolerance" "--append-to=ark,s,cs:$kaldi ark:- |"
  [ "$grid_config" -ef "$data/conf/$kind.conf" ] || cp "$grid_config" "$data/conf/$kind.conf"
}
