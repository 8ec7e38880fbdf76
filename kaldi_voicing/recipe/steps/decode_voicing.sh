#!/usr/bin/env bash
# Decode with a voicing model, a reliability mask or both, in place of steps/decode.sh or
# steps/decode_fmllr.sh. The lattices are ordinary ones, with the voicing term in the acoustic cost.
# shellcheck disable=SC1091,SC2034,SC2154

. "$(dirname "$0")/voicing_common.sh"
nj=4
cmd=run.pl
stage=0
slope=7
mask=
reliability_mask=
likes_opts=
transform_dir=
iter=final
model=
acwt=0.083333
beam=13.0
lattice_beam=6.0
max_active=7000
num_threads=1
decode_extra_opts=
skip_scoring=false
scoring_opts=
parallel_opts=
# These are for the passes of decode_fmllr.sh.
first_beam=10.0
first_max_active=2000
alignment_model=
adapt_model=
final_model=
si_dir=
silence_weight=0.01
fmllr_update_type=full
max_fmllr_jobs=25
help_message="Usage: $0 [options] <graph-dir> <data-dir> <decode-dir>
 e.g.: $0 exp/tri2/graph data/test exp/tri2_voicing/decode_test
The model and final.voicing are in the directory above <decode-dir>.
Options:
  --nj <n>                      # number of parallel jobs ($nj)
  --cmd <run.pl|queue.pl ...>   # how to run them
  --config <file>               # file that sets any of these options
  --slope <a>                   # weight of the voicing model; tune it on dev data ($slope)
  --mask <name|none>            # voicing mask <data-dir>/<name>.scp (the name used in training)
  --reliability-mask <name>     # leave out the features that <data-dir>/<name>.scp calls unreliable
  --likes-opts <options>        # for gmm-compute-masked-likes
  --transform-dir <dir>         # fMLLR transforms; a SAT model without it runs decode_fmllr.sh first
As in steps/decode.sh: --acwt, --beam, --lattice-beam, --max-active, --iter, --model, --stage,
  --num-threads, --decode-extra-opts, --skip-scoring, --scoring-opts, --parallel-opts
As in steps/decode_fmllr.sh: --first-beam, --first-max-active, --alignment-model, --adapt-model,
  --final-model, --si-dir, --silence-weight, --fmllr-update-type, --max-fmllr-jobs"
. utils/parse_options.sh || exit 1
[ $# -eq 3 ] || usage
graph=$1 data=$2 dir=${3%/}
model_dir=$(dirname "$dir")
model=${model:-${final_model:-$model_dir/${iter:-final}.mdl}}
mask=${mask:-$(optional "$model_dir/voicing_mask")}
mask=${mask:-mask}

need_numbers nj num_threads stage slope acwt beam lattice_beam max_active first_beam \
  first_max_active silence_weight max_fmllr_jobs
[[ $fmllr_update_type =~ ^(full|diag|offset|none)$ ]] ||
  die "--fmllr-update-type must be full, diag, offset or none, not '$fmllr_update_type'"
need_plain_paths "$graph" "$data" "$dir" "$model" "$mask"
for path in "$reliability_mask" "$transform_dir" "$alignment_model" "$adapt_model" "$si_dir"; do
  if [ -n "$path" ]; then need_plain_paths "$path"; fi
done
decoder=(latgen-faster-mapped)
if ((num_threads > 1)); then decoder=(latgen-faster-mapped-parallel "--num-threads=$num_threads"); fi
need_programs gmm-compute-masked-likes "${decoder[0]}"
need_files "$model" "$graph"/{HCLG.fst,words.txt} "$data/feats.scp"
if [ "$mask" != none ] && [ ! -f "$model_dir/final.voicing" ]; then
  die "no such file $model_dir/final.voicing; run steps/train_voicing.sh, or give --mask none"
fi
if [ -f "$graph/num_pdfs" ]; then
  pdfs=$(am-info --print-args=false "$model" | awk '/pdfs/ {print $NF}')
  [ "$(<"$graph/num_pdfs")" -eq "$pdfs" ] || die "$graph was built for another model than $model"
fi
if ! $skip_scoring && [ ! -x local/score.sh ]; then
  die "there is no local/score.sh to run; give --skip-scoring true"
fi

mkdir -p "$dir/log" || exit 1
utils/split_data.sh "$data" "$nj" || exit 1
likes=()
if [ "$mask" != none ]; then
  split_mask "$data" "$mask" "$dir"
  likes+=("--voicing-model=$model_dir/final.voicing" "--voicing-mask=scp:$dir/$mask.JOB.scp")
  likes+=("--slope=$slope")
fi
if [ -n "$reliability_mask" ]; then
  if [[ -f $model_dir/final.mat || -f $model_dir/final.alimdl || -n $transform_dir ]]; then
    die "--reliability-mask needs a delta system: LDA and fMLLR mix reliable and unreliable features"
  fi
  split_mask "$data" "$reliability_mask" "$dir"
  likes+=("--reliability-mask=scp:$dir/$reliability_mask.JOB.scp")
fi

# Stages 0 to 4 of decode_fmllr.sh end with the transforms; this step's own pass follows any of them.
if [[ -z $transform_dir && $model != *.alimdl ]] &&
  [[ -f $model_dir/final.alimdl || -n $alignment_model$adapt_model$si_dir ]]; then
  transform_dir=$dir.fmllr
  if ((stage <= 4)); then
    steps/decode_fmllr.sh --nj "$nj" --cmd "$cmd" --acwt "$acwt" --beam "$beam" \
      --lattice-beam "$lattice_beam" --max-active "$max_active" --first-beam "$first_beam" \
      --first-max-active "$first_max_active" --num-threads "$num_threads" --skip-scoring true \
      --stage "$stage" --alignment-model "$alignment_model" --adapt-model "$adapt_model" \
      --final-model "$model" --si-dir "$si_dir" --silence-weight "$silence_weight" \
      --fmllr-update-type "$fmllr_update_type" --max-fmllr-jobs "$max_fmllr_jobs" \
      "$graph" "$data" "$transform_dir" || exit 1
    stage=0
  fi
fi

if ((stage <= 0)); then
  model_features "$model_dir" "$data/split$nj" "$transform_dir" "$dir"
  read -ra overrides <<<"$likes_opts"
  read -ra extra <<<"$decode_extra_opts"
  # Scoring reads lat.*.gz, so lattices from a run with more jobs must not stay.
  rm -f "$dir"/lat.*.gz
  echo "$nj" >"$dir/num_jobs"
  run_jobs --num-threads "$num_threads" "JOB=1:$nj" "$dir/log/decode.JOB.log" \
    set -o pipefail ';' \
    gmm-compute-masked-likes "${likes[@]}" "${overrides[@]}" "$model" "$feats" ark:- '|' \
    "${decoder[@]}" "--acoustic-scale=$acwt" "--beam=$beam" "--lattice-beam=$lattice_beam" \
    "--max-active=$max_active" --allow-partial=true "--word-symbol-table=$graph/words.txt" \
    "${extra[@]}" "$model" "$graph/HCLG.fst" ark:- "ark:| gzip -c >$dir/lat.JOB.gz" || exit 1
fi

if ! $skip_scoring; then
  read -ra scoring <<<"$scoring_opts"
  local/score.sh --cmd "$cmd" "${scoring[@]}" "$data" "$graph" "$dir" || die "scoring failed"
fi
echo "$0: Succeeded decoding $data into $dir"
