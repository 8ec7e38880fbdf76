#!/usr/bin/env bash
# Table 2 of Thomson and Chengalvarayan: 38 against 44 dimensions, ML against MSE training.
# Run from the work directory. Trains on data/train_multi, and writes results/mse_*.json.
set -euo pipefail
# shellcheck source=/dev/null
. ./path.sh

stage=0
# shellcheck source=/dev/null
. utils/parse_options.sh

dir=exp/mse
lang=data/lang_hbt
# Columns of 12 cepstra, energy, periodicity and jitter, and of their two orders of deltas.
columns=([38]="0-11,15-27,30-42" [44]="0-11,13-44")
# The better of 0.3 and 1 on the dev set.
learning_rates=([38]=1 [44]=0.3)

local/hbt_prepare.sh

if [ "$stage" -le 0 ]; then
  for part in train_multi dev test; do
    for dim in 38 44; do
      data=$dir/$dim/$part
      rm -rf $data
      mkdir -p $data
      cp exp/hbt/$part/{text,utt2spk,spk2utt,wav.scp} $data
      run.pl $data/feats.log \
        remove-signal-bias --num-cepstra=12 exp/hbt/mono/final.mdl scp:exp/hbt/$part/lpcc.scp ark:- \
        '|' select-feats "${columns[$dim]}" ark:- "ark,scp:$data/feats.ark,$data/feats.scp"
    done
  done
fi

if [ "$stage" -le 1 ]; then
  for dim in 38 44; do
    steps/compute_cmvn_stats.sh --fake $dir/$dim/train_multi
    steps/train_deltas.sh --cmvn-opts --norm-means=false --delta-opts --delta-order=0 \
      --num-iters 11 --max-iter-inc 6 --realign-iters "" \
      150 1200 $dir/$dim/train_multi $lang exp/hbt/ali $dir/$dim/ml
    utils/mkgraph.sh $lang $dir/$dim/ml $dir/$dim/ml/graph
  done
fi

# evaluate <dimension> <ml|mse> <record.py's options>...
evaluate() {
  local dim=$1 training=$2
  local system=$dir/$dim/$training
  shift 2
  local/hbt_decode.sh --unit string "$dir/$dim/ml/graph" "$system/final.mdl" \
    "ark:gmm-compute-masked-likes $system/final.mdl scp:$dir/$dim/PART/feats.scp ark:- |" \
    "$system/decode"
  python3 common/record.py --corpus Digits --unit string \
    --setting "$(find "$system" -name best -exec cat {} + | sort | xargs)" \
    "$@" exp/hbt/test "$system/decode/hyp.txt" "results/mse_${dim}_$training.json"
}

if [ "$stage" -le 2 ]; then
  evaluate 38 ml --order 100 --title "LPCC (38), head-body-tail, multi-condition, ML"
  evaluate 44 ml --order 101 --title "+ periodicity, jitter (44), ML" --baseline mse_38_ml \
    --paper 5%
fi

if [ "$stage" -le 3 ]; then
  for dim in 38 44; do
    penalty=$(sed 's/.*penalty=\([^ ]*\).*/\1/' $dir/$dim/ml/decode/best)
    local/mse_train.sh --penalty "$penalty" --mse-opts "--learning-rate=${learning_rates[$dim]}" \
      $dir/$dim/train_multi $lang $dir/$dim/{ml,mse}

    # Keep the epoch that is best on the dev set.
    mse=$dir/$dim/mse
    python3 common/tune.py --unit string --axis epoch=2,4,6 exp/hbt/dev $mse -- bash -o pipefail -c \
      "gmm-compute-masked-likes $mse/{epoch}.mdl scp:$dir/$dim/dev/feats.scp ark:- |
       decode-faster-mapped --beam=15 --min-active=0 $mse/0.mdl $mse/HCLG.fst ark:- ark,t:- |
       utils/int2sym.pl -f 2- $lang/words.txt" 2>$mse/log/tune.log
    cp "$mse/$(cut -d= -f2 $mse/best).mdl" $mse/final.mdl
  done
fi

evaluate 38 mse --order 102 --title "LPCC (38), MSE training" --baseline mse_38_ml --paper 39%
evaluate 44 mse --order 103 --title "+ periodicity, jitter (44), MSE training" \
  --baseline mse_38_mse --peer mse_44_ml --paper "37%<br>59%"
