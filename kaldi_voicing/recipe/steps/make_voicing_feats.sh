#!/usr/bin/env bash
# Features from compute-voicing-feats alone, such as ff, spade or lpcc, in place of make_mfcc.sh.
# shellcheck disable=SC1091,SC2034,SC2154

. "$(dirname "$0")/voicing_extract.sh"
unset paste_length_tolerance pitch_config pitch_postprocess_config
help_message="Usage: $0 [options] <data-dir> [<log-dir> [<feature-dir>]]
 e.g.: $0 --features ff data/train
$extract_help
$lengths_help"
. utils/parse_options.sh || exit 1

start_extraction "$@"
note_unread_pitch_configs
extract_features voicing
