#!/usr/bin/env bash
# Decode with a voicing model, a reliability mask or both, in place of steps/decode.sh or
# steps/decode_fmllr.sh. The lattices are ordinary ones, with the voicing term in the acoustic cost.
# shellcheck disable=SC1091,SC2034,SC2154

. "$(dirname "$0")/voicing_common.sh"
nj=4
cmd=run.pl
stage=0
slope=$default_slope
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
# Kaldi's decode.config files set these for other steps.
first_beam=10.0
first_max_active=2000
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
  --likes-opts <options>        # for gmm-compute-masked-likes, after $default_likes_opts
  --transform-dir <dir>         # fMLLR transforms; a SAT model without it runs decode_fmllr.sh first
As in steps/decode.sh: --acwt, --beam, --lattice-beam, --max-active, --iter, --model, --stage,
  --num-threads, --decode-extra-opts, --skip-scoring, --scoring-opts"
. utils/parse_options.sh || exit 1
[ $# -eq 3 ] || usage
graph=$1 data=$2 dir=${3%/}
model_dir=$(dirname "$dir")
model=${model:-$model_dir/$iter.mdl}
mask=${mask:-$(optional "$model_dir/voicing_mask")}
mask=${mask:-mask}

need_count --nj "$nj"
need_count --num-threads "$num_threads"
need_plain_paths "$graph" "$data" "$dir" "$model" "$mask" \
  ${reliability_mask:+"$reliability_mask"} ${transform_dir:+"$transform_dir"}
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
  read -ra likes <<<"$default_likes_opts"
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

if [ -z "$transform_dir" ] && [ -f "$model_dir/final.alimdl" ] && [[ $model != *.alimdl ]]; then
  transform_dir=$dir.fmllr
  if ((stage <= 0)); then
    steps/decode_fmllr.sh --nj "$nj" --cmd "$cmd" --acwt "$acwt" --beam "$beam" \
      --lattice-beam "$lattice_beam" --max-active "$max_active" --first-beam "$first_beam" \
      --first-max-active "$first_max_active" --num-threads "$num_threads" --skip-scoring true \
      "$graph" "$data" "$transform_dir" || exit 1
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
