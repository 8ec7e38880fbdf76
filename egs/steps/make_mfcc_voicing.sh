#!/usr/bin/env bash
# Kaldi's MFCCs with voicing columns after them, in place of steps/make_mfcc_pitch.sh.
# shellcheck disable=SC1091,SC2034,SC2154

. "$(dirname "$0")/voicing_extract.sh"
mfcc_config=conf/mfcc.conf
help_message="Usage: $0 [options] <data-dir> [<log-dir> [<mfcc-dir>]]
 e.g.: $0 data/train exp/make_mfcc/train mfcc
$extract_help
  --mfcc-config <file>          # config for compute-mfcc-feats; sets the frames ($mfcc_config)
$append_help"
. utils/parse_options.sh || exit 1

start_extraction "$@"
append_to_kaldi mfcc "$mfcc_config"
