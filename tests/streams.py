"""Feeding a stream, and comparing what comes out."""

import numpy as np
from numpy.testing import assert_array_equal


def pieces_of(samples, random, longest):
    """Random pieces, with empty ones and runs of single samples among them."""
    sizes = (longest * random.random(len(samples) + 1) ** 4).astype(int)
    cuts = np.cumsum(np.maximum(sizes, random.random(len(sizes)) < 0.9))
    return np.split(samples, cuts[cuts < len(samples)])


def streamed(extractor, pieces):
    return np.vstack([*map(extractor.accept_waveform, pieces), extractor.input_finished()])


def assert_same_bytes(rows, expected):
    assert_array_equal(rows.view(np.int32), expected.view(np.int32))
