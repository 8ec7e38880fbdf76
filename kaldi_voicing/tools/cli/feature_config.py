"""The options in an mfcc.conf, fbank.conf or plp.conf that concern only Kaldi's own features.

Our tools pass over them in a --config file, so that the file can set the frame grid.
"""

KALDI_FEATURE_OPTIONS = frozenset(
    {
        *("blackman-coeff", "dither", "preemphasis-coefficient", "remove-dc-offset"),
        *("round-to-power-of-two", "window-type", "max-feature-vectors"),
        *("debug-mel", "high-freq", "low-freq", "num-mel-bins"),
        *("vtln-high", "vtln-low", "vtln-map", "vtln-warp", "utt2spk"),
        *("energy-floor", "raw-energy", "use-energy", "use-log-fbank", "use-power"),
        *("cepstral-lifter", "cepstral-scale", "compress-factor", "lpc-order", "num-ceps"),
        *("htk-compat", "output-format", "subtract-mean"),
    }
)
