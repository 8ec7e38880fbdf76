#!/usr/bin/env bash
# Kaldi's filterbank features with voicing columns after them, in place of steps/make_fbank_pitch.sh.

# shellcheck source=/dev/null
. "$(dirname "$0")/voicing_extract.sh"
append_to_kaldi fbank "$@"
