#!/usr/bin/env bash
# Kaldi's filterbank features with voicing columns after them, in place of steps/make_fbank_pitch.sh.
# shellcheck disable=SC1091,SC2034,SC2154

. "$(dirname "$0")/voicing_extract.sh"
fbank_config=conf/fbank.conf
help_message="Usage: $0 [options] <data-dir> [<log-dir> [<fbank-dir>]]
 e.g.: $0 data/train exp/make_fbank/train fbank
$extract_help
  --fbank-config <file>         # config for compute-fbank-feats; sets the frames ($fbank_config)
$append_help"
. utils/parse_options.sh || exit 1

start_extraction "$@"
append_to_kaldi fbank "$fbank_config"
