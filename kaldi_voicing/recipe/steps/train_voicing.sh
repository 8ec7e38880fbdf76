#!/usr/bin/env bash
# Add a voicing model (Jančovič and Köküer 2009, section 3.1) to a trained GMM system: delta, LDA or
# fMLLR. The GMM is not changed, so its graphs stay valid.
# shellcheck disable=SC1091,SC2034,SC2154

. "$(dirname "$0")/voicing_common.sh"
nj=
cmd=run.pl
mask=mask
acc_opts=
est_opts=
help_message="Usage: $0 [options] <data-dir> <lang-dir> <ali-dir> <exp-dir>
 e.g.: $0 data/train data/lang exp/tri2_ali exp/tri2_voicing
<exp-dir> gets the model of <ali-dir> and final.voicing. It may be the model's own directory.
Options:
  --nj <n>                      # number of parallel jobs (that of <ali-dir>)
  --cmd <run.pl|queue.pl ...>   # how to run them
  --mask <name>                 # read <data-dir>/<name>.scp, from make_voicing_mask.sh ($mask)
  --acc-opts <options>          # for gmm-acc-voicing-stats
  --est-opts <options>          # for gmm-est-voicing"
. utils/parse_options.sh || exit 1
[ $# -eq 4 ] || usage
data=$1 lang=$2 ali_dir=$3 dir=$4

need_plain_paths "$data" "$ali_dir" "$dir" "$mask"
need_programs gmm-acc-voicing-stats gmm-est-voicing
need_files "$data/feats.scp" "$lang/phones.txt" "$ali_dir"/{final.mdl,tree,ali.1.gz,num_jobs}
[ ! -f "$ali_dir/raw_trans.1" ] || die "$ali_dir has fMLLR on raw features, which is not supported"
if [ -f "$dir/final.mdl" ] && [ ! -f "$dir/voicing_source" ] &&
  ! cmp -s "$ali_dir/final.mdl" "$dir/final.mdl"; then
  die "$dir holds another model than $ali_dir; give a new <exp-dir>"
fi
utils/lang/check_phones_compatible.sh "$lang/phones.txt" "$ali_dir/phones.txt" || exit 1
ali_jobs=$(<"$ali_dir/num_jobs")
nj=${nj:-$ali_jobs}
need_count --nj "$nj"

scratch=$dir/voicing_stats
mkdir -p "$dir/log" "$scratch" || exit 1
utils/split_data.sh "$data" "$nj" || exit 1
split_mask "$data" "$mask" "$scratch"

transform_dir=
if [ -f "$ali_dir/trans.1" ]; then
  transform_dir=$ali_dir
elif [ -f "$ali_dir/final.alimdl" ]; then
  die "$ali_dir has a speaker-adapted model but no transforms; align with steps/align_fmllr.sh"
fi
model_features "$ali_dir" "$data/split$nj" "$transform_dir" "$scratch"

alignments="ark,s,cs:gunzip -c $ali_dir/ali.JOB.gz |"
if [ "$nj" -ne "$ali_jobs" ]; then
  alignments=scp:$scratch/ali.scp
  join_jobs "$ali_dir/ali." "$ali_jobs" .gz | gunzip -c |
    copy-int-vector ark:- "ark,scp:$scratch/ali.ark,$scratch/ali.scp" || exit 1
fi

read -ra acc_options <<<"$acc_opts"
read -ra est_options <<<"$est_opts"
read -ra stats <<<"$(numbered "$scratch/" "$nj" .stats | tr '\n' ' ')"
run_jobs "JOB=1:$nj" "$dir/log/acc_voicing.JOB.log" \
  gmm-acc-voicing-stats "${acc_options[@]}" "$ali_dir/final.mdl" "$feats" \
  "scp:$scratch/$mask.JOB.scp" "$alignments" "$scratch/JOB.stats" || exit 1
run_jobs "$dir/log/est_voicing.log" \
  gmm-est-voicing "${est_options[@]}" "$dir/final.voicing" "${stats[@]}" || exit 1

# voicing_source marks a directory whose model is this step's copy, which a later run may replace.
if [ ! -f "$dir/final.mdl" ] || [ -f "$dir/voicing_source" ] && [ ! "$dir" -ef "$ali_dir" ]; then
  for file in final.{mdl,alimdl,mat,occs} full.mat tree phones.txt {cmvn,splice,delta}_opts; do
    rm -f "$dir/$file"
    if [ -f "$ali_dir/$file" ]; then cp "$ali_dir/$file" "$dir/" || exit 1; fi
  done
  echo "$ali_dir" >"$dir/voicing_source"
fi
echo "$mask" >"$dir/voicing_mask"
rm -r "$scratch"
echo "$0: Succeeded training $dir/final.voicing"
