#!/usr/bin/env bash
# Write <dir>/floored.mmf: final.mmf with no variance below <share> of the training data's.
# A silence model trained on clean speech is otherwise too sharp to accept noise.
# Usage: local/floor.sh <dir> <share>
set -euo pipefail
dir=$1 share=$2
# train.sh left the floors at 0.01 of that variance.
awk -v factor="$share" '/^[[:space:]]*[0-9]/ {for (i = 1; i <= NF; i++) $i *= 100 * factor} 1' \
  "$dir/vFloors" >"$dir/raised_floors"
echo "FV $dir/raised_floors" >"$dir/floor.hed"
HHEd -H "$dir/final.mmf" -w "$dir/floored.mmf" "$dir/floor.hed" lang/hmm.list >&2
