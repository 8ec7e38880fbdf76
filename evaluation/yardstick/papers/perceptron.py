"""A network of one hidden layer on nine frames. Training needs scikit-learn."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax

from evaluation.yardstick.kaldi import StepError

Frames = NDArray[np.float32]

CONTEXT = 4
HELD_OUT = 10  # Every tenth utterance decides when training stops.
PATIENCE = 2
MAX_EPOCHS = 20
L2 = 0.03
UNSEEN = -30.0  # the logit of a pdf that a network never saw


def splice(features: Frames) -> Frames:
    """Return each frame with its neighbours."""
    rows = np.arange(len(features))[:, None] + np.arange(-CONTEXT, CONTEXT + 1)
    return features[np.clip(rows, 0, len(features) - 1)].reshape(len(features), -1)


def train(
    examples: Sequence[tuple[Frames, NDArray[np.int32]]], pdfs: int, parameters: int, path: Path
) -> None:
    """Learn the pdf of each spliced frame, with as wide a layer as `parameters` allows."""
    try:
        from sklearn.neural_network import MLPClassifier
    except ImportError:
        raise StepError("these networks need scikit-learn: install kaldi-voicing[hybrid]") from None

    inputs, targets = map(np.concatenate, zip(*examples, strict=True))
    held_out = np.repeat(np.arange(len(examples)) % HELD_OUT == 0, [len(y) for _, y in examples])
    mean, scale = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 1e-6)
    inputs = (inputs - mean) / scale
    counts = np.bincount(targets[~held_out], minlength=pdfs)
    checked = held_out & (counts[targets] > 0)
    classes = np.flatnonzero(counts)
    check_inputs, right = inputs[checked], np.searchsorted(classes, targets[checked])
    inputs, targets = inputs[~held_out], targets[~held_out]
    width = round((parameters - pdfs) / (len(mean) + 1 + pdfs))
    network = MLPClassifier(
        (width,), alpha=L2, batch_size=min(256, len(inputs)), random_state=np.random.RandomState(0)
    )

    losses: list[float] = []
    while len(losses) < MAX_EPOCHS and len(losses) - np.argmin([*losses, np.inf]) <= PATIENCE:
        network.partial_fit(inputs, targets, classes=classes)
        probabilities = network.predict_proba(check_inputs)[np.arange(len(right)), right]
        losses.append(float(-np.log(np.maximum(probabilities, 1e-10)).mean()))
        if losses[-1] == min(losses):
            (first, second), (first_bias, second_bias) = network.coefs_, network.intercepts_
            output = np.zeros((width, pdfs), np.float32)
            output_bias = np.full(pdfs, UNSEEN, np.float32)
            output[:, classes], output_bias[classes] = second, second_bias
            layer = first / scale[:, None], first_bias - (mean / scale) @ first
            np.savez(path, *layer, output, output_bias, counts)


class Perceptron:
    """A trained network. `counts` has the number of training frames of each pdf."""

    def __init__(self, path: Path) -> None:
        with np.load(path) as arrays:
            *self._layers, self.counts = arrays.values()

    def log_posteriors(self, features: Frames) -> Frames:
        """Return a row for each frame."""
        first, first_bias, second, second_bias = self._layers
        hidden = np.maximum(splice(features) @ first + first_bias, 0)
        return log_softmax(hidden @ second + second_bias, axis=1)
