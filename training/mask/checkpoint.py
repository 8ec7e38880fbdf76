"""The file from which a run that was stopped goes on."""

from __future__ import annotations

from pathlib import Path

import torch

from kaldi_voicing import InputError
from kaldi_voicing.formats import atomic_output
from training.common.optimiser import Soap
from training.mask.network import Network


class Checkpoint:
    """The weights in full precision and the optimiser's moments, beside the run's output."""

    def __init__(self, weights: Path, command: str, network: Network, optimiser: Soap) -> None:
        self.path = weights.with_name(weights.name + ".checkpoint")
        self._command, self._network, self._optimiser = command, network, optimiser

    def load(self, device: torch.device) -> None:
        """Go back to the last step that was saved, if any."""
        if not self.path.exists():
            return
        try:
            command, steps, values, moments = torch.load(self.path, device, weights_only=True)
        except Exception:
            raise InputError(f"{self.path}: is damaged; remove it to start again") from None
        if command != self._command:
            raise InputError(f"{self.path}: is from another command; remove it to start again")
        self._network.load_state_dict(values)
        self._optimiser.steps = steps
        for ours, saved in zip(self._optimiser.state(), moments, strict=True):
            ours.update(saved)
        print(f"going on from step {steps}", flush=True)

    def save(self) -> None:
        state = self._optimiser.steps, self._network.state_dict(), self._optimiser.state()
        with atomic_output(str(self.path)) as stream:
            torch.save((self._command, *state), stream)
