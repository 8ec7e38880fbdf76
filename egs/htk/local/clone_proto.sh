#!/usr/bin/env bash
# The edit of step 6: write monophones0, and from HCompV's output <dir>/macros and <dir>/hmmdefs.
set -euo pipefail
dir=${1:?Usage: $0 <dir>}
grep -vx sp monophones1 >monophones0
sed '/^~h/,$d' "$dir/proto" | cat - "$dir/vFloors" >"$dir/macros"
while read -r phone; do
  echo "~h \"$phone\""
  sed '1,/^~h/d' "$dir/proto"
done <monophones0 >"$dir/hmmdefs"
