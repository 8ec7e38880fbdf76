# shellcheck shell=bash
# What the voicing steps share. Source it first; it reads path.sh.

voicing_steps=$(dirname "${BASH_SOURCE[0]}")
echo "$0 $*"
# shellcheck source=/dev/null
if [ -f path.sh ]; then . ./path.sh; fi

die() {
  echo "$0: $*" >&2
  exit 1
}

[ -f utils/parse_options.sh ] || die "run this from a Kaldi recipe: there is no utils/ here"

# Print $help_message, which parse_options.sh also prints for --help, and fail.
usage() {
  echo "${help_message:?}" >&2
  exit 1
}

need_files() {
  local file
  for file; do [ -f "$file" ] || die "no such file $file"; done
}

need_programs() {
  local program
  for program; do
    command -v "$program" >/dev/null || die "$program is not on PATH; add its directory to path.sh"
  done
}

need_count() {
  [[ $2 =~ ^[1-9][0-9]*$ ]] || die "$1 must be a positive whole number, not '$2'"
}

# need_number <option> <value> fails if that is one of the steps' numeric options, and no number.
need_number() {
  case ${1//_/-} in
    --nj | --num-threads | --max-active | --first-max-active | --max-fmllr-jobs) need_count "$@" ;;
    --paste-length-tolerance | --length-tolerance)
      [[ $2 =~ ^(0|[1-9][0-9]*)$ ]] || die "$1 must be a whole number, not '$2'" ;;
    --stage) [[ $2 =~ ^-?(0|[1-9][0-9]*)$ ]] || die "$1 must be a whole number, not '$2'" ;;
    --slope | --acwt | --beam | --first-beam | --lattice-beam | --silence-weight)
      [[ $2 =~ ^\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$ ]] ||
        die "$1 must be a number, 0 or more, not '$2'" ;;
  esac
}

# need_numbers <variable>... checks those that are set, whether by a flag or by --config.
need_numbers() {
  local variable
  for variable; do
    if [ -n "${!variable+set}" ]; then need_number "--${variable//_/-}" "${!variable}"; fi
  done
}

# parse_options.sh evaluates what it is given, so the command line is checked before it runs.
check_command_line() {
  while [[ $# -gt 1 && $1 == --* ]]; do
    need_number "$1" "$2"
    shift 2
  done
}
check_command_line "$@"

# run.pl and its kin give their arguments to a shell, and replace JOB in them.
need_plain_paths() {
  local path special='[][:space:]"'\''`$\\|&;<>()*?{}[]|JOB'
  for path; do
    if [[ -z $path || $path =~ $special ]]; then
      die "Kaldi's job scripts cannot take '$path': it is empty, or has a space, JOB or a shell character"
    fi
  done
}

# run_jobs <arguments of run.pl>: $cmd may hold options of its own, so it is split into words.
run_jobs() {
  local -a runner
  read -ra runner <<<"${cmd:?}"
  "${runner[@]}" "$@"
}

# numbered <prefix> <count> [<suffix>] prints the file names of jobs 1 to count.
numbered() {
  local job
  for ((job = 1; job <= $2; job++)); do echo "$1$job${3:-}"; done
}

# join_jobs <prefix> <count> [<suffix>] prints the contents of those files.
join_jobs() {
  numbered "$@" | xargs cat
}

# optional <file> prints the file if there is one.
optional() {
  if [ -f "$1" ]; then cat "$1"; fi
}

# stand_in <argument of the step>... starts a step that replaces one of Kaldi's. It sets $stock to
# that, and $front_end. A recipe whose steps/ is only a link to this one's gets Kaldi's step.
stand_in() {
  stock=$(dirname "$0")/.stock-$(basename "$0")
  front_end=$(optional "$voicing_steps/.voicing-front-end")
  [[ $front_end =~ ^(kaldi|masked)$ ]] || die "install this step with link-voicing-steps --replace"
  if [[ -L steps && steps -ef $voicing_steps && -f $stock ]]; then exec "$stock" "$@"; fi
}

# Succeed if link-voicing-steps --replace --masked was run in this recipe.
is_masked() {
  [[ $(optional "$voicing_steps/.voicing-front-end") == masked && ! -L steps ]]
}

# Print the recipe's options of the speech mask, as a config file. Its audio matches its features.
mask_options() {
  { echo --speech-mask-for=clean-trained; optional "$voicing_steps/.voicing-mask"; optional conf/front_end.conf; } |
    awk 'tolower($1) ~ /^--(mask[-_]weights|speech[-_]mask[-_])/'
}

# model_features <model-dir> <split-data-dir> <transform-dir or ""> <scratch-dir> sets $feats to
# the rspecifier of job JOB's features as the model was trained on them, for $nj jobs.
model_features() {
  local model_dir=$1 part=$2/JOB transform_dir=$3 scratch=$4 transforms count
  need_files "$2/1/feats.scp" "$2/1/cmvn.scp"
  feats="ark,s,cs:apply-cmvn $(optional "$model_dir/cmvn_opts") --utt2spk=ark:$part/utt2spk"
  feats+=" scp:$part/cmvn.scp scp:$part/feats.scp ark:- |"
  if [ -f "$model_dir/final.mat" ]; then
    feats+=" splice-feats $(optional "$model_dir/splice_opts") ark:- ark:- |"
    feats+=" transform-feats $model_dir/final.mat ark:- ark:- |"
  else
    feats+=" add-deltas $(optional "$model_dir/delta_opts") ark:- ark:- |"
  fi
  [ -n "$transform_dir" ] || return 0

  echo "$0: using fMLLR transforms from $transform_dir"
  need_files "$transform_dir/trans.1" "$transform_dir/num_jobs"
  count=$(<"$transform_dir/num_jobs")
  transforms=ark:$transform_dir/trans.JOB
  if [ "$count" -ne "${nj:?}" ]; then
    transforms=scp:$scratch/voicing_trans.scp
    join_jobs "$transform_dir/trans." "$count" |
      copy-matrix ark:- "ark,scp:$scratch/voicing_trans.ark,$scratch/voicing_trans.scp" ||
      die "cannot read the transforms in $transform_dir"
  fi
  feats+=" transform-feats --utt2spk=ark:$part/utt2spk $transforms ark:- ark:- |"
}

# split_mask <data-dir> <name> <dir> writes <dir>/<name>.JOB.scp for the $nj parts of the data.
# Kaldi's data scripts do not know the file, so it is checked against the features every time.
split_mask() {
  local data=$1 table=$1/$2.scp missing
  [ -f "$table" ] || die "no such file $table; run steps/make_voicing_mask.sh --name $2 $data"
  missing=$(utils/filter_scp.pl --exclude "$table" "$data/feats.scp" | awk 'NR == 1 {print $1}')
  [ -z "$missing" ] || die "$table lacks utterance $missing; run steps/make_voicing_mask.sh again"
  utils/filter_scps.pl "JOB=1:$nj" "$data/split$nj/JOB/feats.scp" "$table" \
    "$3/$2.JOB.scp" || die "cannot split $table"
}
