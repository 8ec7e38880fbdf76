#!/usr/bin/env bash
# Write <lang-dir>/G.fst: any number of equally likely words, leaving out those in angle brackets.
set -euo pipefail
lang=${1:?Usage: $0 <lang-dir>}
awk '$1 !~ /^[<#]/ {id[n++] = $2}
     END {for (i = 0; i < n; i++) print 0, 0, id[i], id[i], log(n); print 0}' "$lang/words.txt" |
  fstcompile | fstarcsort >"$lang/G.fst"
