# shellcheck shell=bash disable=SC2034
# The recommended setting, which every voicing step starts from. docs/results.md measures it.

default_feature_opts="--features=pwcc"
default_mask_opts="--features=mask --noise-percentile=85 --gate-snr=0 --mask-threshold=0.26"
default_likes_opts="--use-unvoiced=true"
default_slope=7
