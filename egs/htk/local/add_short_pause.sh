#!/usr/bin/env bash
# The edit of step 7: copy the models, and add sp, whose one state is the middle one of sil.
set -euo pipefail
from=${1:?Usage: $0 <from-dir> <to-dir>} to=${2:?}
cp "$from"/{macros,hmmdefs} "$to"
{
  echo '~h "sp" <BEGINHMM> <NUMSTATES> 3 <STATE> 2'
  sed -n '/^~h "sil"/,/<ENDHMM>/p' "$from/hmmdefs" | sed '1,/<STATE> 3/d; /<STATE> 4/,$d'
  echo '<TRANSP> 3  0 1 0  0 0.9 0.1  0 0 0 <ENDHMM>'
} >>"$to/hmmdefs"
