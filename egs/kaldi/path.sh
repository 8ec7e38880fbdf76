# shellcheck shell=bash
# Kaldi's scripts read this. On a cluster, add the directory of compute-voicing-feats.
export LC_ALL=C PATH=$PWD/utils:$KALDI_ROOT/tools/openfst/bin:$PATH
# shellcheck source=/dev/null
. "$KALDI_ROOT/tools/config/common_path.sh"
