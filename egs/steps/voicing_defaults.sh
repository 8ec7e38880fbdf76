# shellcheck shell=bash disable=SC2034
# The recommended setting, which every voicing step starts from. docs/results.md measures it.

default_feature_opts="--features=periodicity,jitter"
default_mask_opts="--features=mask --gate-snr=10"
default_slope=4
