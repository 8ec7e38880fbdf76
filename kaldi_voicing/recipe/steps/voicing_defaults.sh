# shellcheck shell=bash disable=SC2034
# What the voicing steps start from. kaldi_voicing/presets.py has the preset, and its slope.

default_feature_opts="--features=pwcc"
default_mask_opts="--preset=peak-gate"
default_likes_opts="--preset=peak-gate"
default_slope=7
