"""Entry points: `kaldi-voicing <tool>`, and each tool as its own executable."""

from __future__ import annotations

import functools
import gc
import importlib
import os
import sys
from collections.abc import Callable, Sequence
from types import ModuleType

GROUPS = {
    "Everyday use": {
        "link-voicing-steps": "Put our features into a Kaldi recipe, or onto PATH",
        "apply-speech-mask": "Turn down the noise in audio: files, tables or a live pipe",
        "compute-voicing-feats": "Compute voice-source features from audio",
        "stream-voicing-feats": "Compute them from live audio, row by row",
        "compute-voice-report": "Measure F0, jitter, shimmer and formants, as a table",
        "convert-feats": "Copy features between Kaldi, HTK and NumPy",
        "convert-htk-model": "Convert an HTK model and its dictionary for Kaldi",
        "convert-labels": "Convert labels between HTK, Kaldi and Praat",
        "plot-voicing-feats": "Draw the features of one recording",
    },
    "The papers' methods": {
        "compute-oracle-mask": "Make oracle masks from clean and noisy audio",
        "gmm-acc-voicing-stats": "Accumulate the statistics of a voicing model",
        "gmm-est-voicing": "Estimate a voicing model from statistics",
        "gmm-compute-masked-likes": "Compute log-likelihoods under voicing and reliability masks",
        "gmm-fold-voicing": "Fold a voicing model into a stock Kaldi or HTK model",
        "paste-voicing-mask": "Append the columns that a folded model scores",
        "add-voicing-likes": "Add the voicing term to any model's log-likelihoods",
        "gmm-train-mse": "Train a GMM model for minimum string error",
        "remove-signal-bias": "Remove a channel's bias from cepstra",
        "est-pitch-regions": "Learn the pitch regions of a hybrid system",
        "label-pitch-regions": "Label frames with their pitch region",
        "combine-pitch-likes": "Combine one network per pitch region into likelihoods",
    },
    "Experiments": {
        "mix-noise": "Add noise to speech at a set SNR",
    },
}
TOOLS = {name: purpose for tools in GROUPS.values() for name, purpose in tools.items()}

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def _import_numpy_on_one_thread() -> None:
    """Keep BLAS to one core, as schedulers expect, and leave piped commands their settings."""
    saved = {name: os.environ.get(name) for name in _BLAS_THREADS}
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    importlib.import_module("numpy")
    for name, value in saved.items():
        if value is None:
            del os.environ[name]
        else:
            os.environ[name] = value


def _load(name: str) -> ModuleType:
    gc.disable()  # modules live to the end: searching them for garbage only slows start and exit
    try:
        _import_numpy_on_one_thread()
        return importlib.import_module(f"{__package__}.{name.replace('-', '_')}")
    finally:
        gc.freeze()
        gc.enable()


def run_tool(name: str, argv: Sequence[str] | None = None) -> int:
    """Run the tool `name` on `argv` (default: the command line) and return its exit status."""
    return int(_load(name).main(sys.argv[1:] if argv is None else list(argv)))


def run_stand_in(name: str, masked: bool, settings: dict[str, object]) -> int:
    """What the scripts of `link-voicing-steps --bin` call. They outlive upgrades, so it stays."""
    if name == "HCopy":
        return int(_load("hcopy").main(sys.argv[1:], masked, settings))
    return int(_load("stand-ins").main(sys.argv[1:], name, masked, settings))


def _listing() -> str:
    rows = "".join(
        f"\n{title}:\n" + "".join(f"  {name:<26}{purpose}\n" for name, purpose in tools.items())
        for title, tools in GROUPS.items()
    )
    return (
        "Usage:  kaldi-voicing <tool> [options] <arguments>\n"
        f"Each tool is also a command of its own, and has --help.\n{rows}"
    )


def main(argv: Sequence[str] | None = None) -> int:
    """List the tools, or run the one that the first argument names."""
    name, *rest = (sys.argv[1:] if argv is None else argv) or ["--help"]
    if name in TOOLS:
        return run_tool(name, rest)
    if name == "--version":
        from kaldi_voicing import __version__

        print(__version__)
    elif name in ("--help", "-h"):
        print(_listing(), end="")
    else:
        print(f"ERROR (kaldi-voicing) There is no tool {name!r}.\n{_listing()}", file=sys.stderr)
        return 1
    return 0


def __getattr__(attribute: str) -> Callable[[], int]:
    """Supply the entry point of each executable, such as `launch:convert_feats`."""
    name = attribute.replace("_", "-")
    if name not in TOOLS:
        raise AttributeError(attribute)
    return functools.partial(run_tool, name)
