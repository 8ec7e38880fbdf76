#!/usr/bin/env bash
# Kaldi's MFCCs with voicing columns after them, in place of steps/make_mfcc_pitch.sh.

# shellcheck source=/dev/null
. "$(dirname "$0")/voicing_extract.sh"
append_to_kaldi mfcc "$@"
