#!/usr/bin/env bash
# Write mktri.hed and tree.hed, for steps 9 and 10. The trees ask about each phone and each class.
set -euo pipefail
phones=$(grep -vx -e sil -e sp monophones1)

{
  echo CL triphones1
  for p in $phones; do echo "TI T_$p {($p,*-$p,$p+*,*-$p+*).transP}"; done
} >mktri.hed

{
  echo RO 100 stats
  for p in $phones; do echo "$p $p"; done | cat classes - | awk '{
    left = right = ""
    for (i = 2; i <= NF; i++) {left = left "," $i "-*"; right = right ",*+" $i}
    printf "QS L_%s {%s}\nQS R_%s {%s}\n", $1, substr(left, 2), $1, substr(right, 2)
  }'
  for state in 2 3 4; do
    for p in $phones; do echo "TB 350 ${p}_s$state {($p,*-$p,$p+*,*-$p+*).state[$state]}"; done
  done
  printf 'AU fulllist\nCO tiedlist\n'
} >tree.hed
