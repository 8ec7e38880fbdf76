"""The systems that the yardstick knows by name."""

from __future__ import annotations

import dataclasses
import shlex
from dataclasses import replace

from egs.yardstick.kaldi import EGS

NORMALISATIONS = {
    "none": "--norm-means=false",
    "mean": "--norm-means=true",
    "variance": "--norm-vars=true",
}


@dataclasses.dataclass(frozen=True)
class System:
    """A front end, and how the recognisers use it.

    In a command, {wav} is the path of a wav.scp, {config} that of Kaldi's config, {ark} that of the
    archive to write, {kind} `mfcc` or `fbank`, {rate} the sample rate and {python} this Python.
    """

    name: str
    title: str
    command: str
    # The command whose features the models are trained on, if that is another one.
    trained_on: str = ""
    normalisation: str = "mean"
    # The command that writes the mask of a voicing model, if there is one.
    voicing_mask: str = ""
    # Whether the command also writes filter banks, for the network.
    has_fbank: bool = False
    # The command that writes a reliability mask, if there is one.
    reliability_mask: str = ""

    @property
    def training_command(self) -> str:
        """The command whose features the models are trained on."""
        return self.trained_on or self.command

    def on_models_of(self, other: System) -> System:
        """Return this front end on another system's models, left alone."""
        return replace(self, trained_on=other.training_command, normalisation=other.normalisation)


def _ours(options: str) -> str:
    return f"compute-voicing-feats {options} scp:{{wav}} ark:{{ark}}"


_RATE = "--sample-frequency={rate}"
VOICING_OPTIONS = "--preset=peak-gate"
SPEECH_GATE = "--features=mask --gate-speech=0.5 --mask-threshold=0.26"
_CONTROL_WEIGHTS = shlex.quote(f"--mask-weights={EGS / 'mask/no-voicing.bin'}")
_PEAK_MASK = _ours(f"{_RATE} {VOICING_OPTIONS}")

MFCC = System(
    "mfcc", "MFCC", "compute-{kind}-feats --config={config} scp:{wav} ark:{ark}", has_fbank=True
)
_PNCC = System("pncc", "PNCC", "{python} -m egs.yardstick.pncc {wav} {ark}")
_AFE = System("afe", "AFE", "afe-feats {wav} {ark}")
_MASKED = System(
    "masked-retrained",
    "Masked, retrained",
    _ours("--config={config} --features=masked-{kind}"),
    has_fbank=True,
)
_LEFT_ALONE = replace(_MASKED, name="masked", title="Masked, left alone").on_models_of(MFCC)
_NO_VOICING = replace(
    _LEFT_ALONE,
    name="no-voicing",
    title="A mask with no voicing inputs",
    command=_ours(f"--config={{config}} --features=masked-{{kind}} {_CONTROL_WEIGHTS}"),
)
_FF = System("ff", "FF", _ours(f"{_RATE} --features=ff"))
_PWCC = System("pwcc", "`pwcc` alone", _ours(f"{_RATE} --features=pwcc"))
_KALDI_PITCH = System(
    "mfcc-pitch",
    "MFCC, Kaldi's pitch",
    "paste-feats --length-tolerance=2 "
    "'ark:compute-mfcc-feats --config={config} scp:{wav} ark:- |' "
    f"'ark:compute-kaldi-pitch-feats {_RATE} scp:{{wav}} ark:- | "
    "process-kaldi-pitch-feats ark:- ark:- |' ark:{ark}",
)


def _features(name: str, title: str, features: str) -> System:
    return System(name, title, _ours(f"--config={{config}} --features={features}"))


def _normalised(system: System, normalisation: str) -> System:
    suffix, words = {"none": ("raw", "no CMN"), "variance": ("cmvn", "CMVN")}[normalisation]
    name, title = f"{system.name}-{suffix}", f"{system.title}, {words}"
    return replace(system, name=name, title=title, normalisation=normalisation)


def _with_voicing(
    system: System, mask: str = _PEAK_MASK, name: str = "", title: str = ""
) -> System:
    name, title = f"{system.name}-voicing{name}", f"{system.title}, voicing model{title}"
    return replace(system, name=name, title=title, voicing_mask=mask)


def _with_reliability(name: str, title: str, options: str) -> System:
    mask = _ours(f"{_RATE} --features=ff-reliability {options}")
    return replace(_FF, name=f"ff-{name}", title=f"FF, {title}", reliability_mask=mask)


SYSTEMS = {
    system.name: system
    for system in (
        MFCC,
        _normalised(MFCC, "variance"),
        _PNCC,
        _normalised(_PNCC, "variance"),
        _AFE,
        _normalised(_AFE, "none"),
        _normalised(_AFE, "variance"),
        _PWCC,
        System("pwcc-online", "`pwcc`, online", _ours(f"{_RATE} --features=pwcc --online")),
        _features("mfcc-pwcc", "MFCC + `pwcc`", "kaldi-mfcc,pwcc"),
        _with_voicing(MFCC),
        _with_voicing(MFCC, _ours(f"{_RATE} {VOICING_OPTIONS} --online"), "-online", ", online"),
        _with_voicing(MFCC, _ours(f"{_RATE} {SPEECH_GATE}"), "-speech", ", speech gate"),
        _FF,
        _with_reliability("snr", "reliable by SNR", ""),
        _with_reliability("speech", "reliable by the speech mask", "--reliability-speech=0.3"),
        _LEFT_ALONE,
        _NO_VOICING,
        _with_voicing(_LEFT_ALONE),
        _MASKED,
        _normalised(_MASKED, "variance"),
        _with_voicing(_MASKED),
        _KALDI_PITCH,
        _features("our-pitch", "Ours on those models", "kaldi-mfcc,kaldi-pitch").on_models_of(
            _KALDI_PITCH
        ),
        _features("mfcc-tone", "MFCC, `tone`", "kaldi-mfcc,tone"),
        _features("masked-tone", "Masked, `tone`", "masked-mfcc,tone"),
    )
}
