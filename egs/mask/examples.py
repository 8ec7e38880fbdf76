"""A training example: the core's inputs for a noisy signal, and the band energies of its speech.

Its columns are the inputs, the log of the peak over its last value, and for each band the log of
the clean energy over the noisy.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from egs.mask.mixtures import Mixture
from kaldi_voicing import Extractor

_EXTRACTOR = Extractor("speech-mask-inputs")
INPUTS = _EXTRACTOR.column_names.index("peak")
ENERGY_INPUTS = _EXTRACTOR.column_names.index("comb-lag")
BANDS = _EXTRACTOR.column_names.index("band-contrast-0")
COLUMNS = INPUTS + 1 + BANDS

# Frames in an example, and the share of all frames that such examples have.
LENGTHS = {64: 0.14, 160: 0.26, 320: 0.4, 800: 0.2}


def log_energies(rows: NDArray) -> NDArray:
    """Undo the scaling of the core's level inputs."""
    return 3 * rows[..., :BANDS] - 5 + rows[..., INPUTS, None]


def make_example(mixture: Mixture) -> NDArray:
    noisy = _EXTRACTOR.compute(mixture.noisy.astype(np.int16), mixture.rate)
    clean = _EXTRACTOR.compute(mixture.clean.astype(np.int16), mixture.rate)
    shares = log_energies(clean) - log_energies(noisy)
    noisy[:, INPUTS] -= noisy[-1, INPUTS]
    return np.hstack([noisy, shares])
