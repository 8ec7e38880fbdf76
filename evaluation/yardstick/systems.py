"""The systems that the yardstick knows by name."""

from __future__ import annotations

import dataclasses
from dataclasses import replace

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
    {clean} lists the speech without its noise, for oracles.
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
    # The orders of deltas, where a recogniser adds deltas.
    delta_order: int = 2
    # How the voicing model is scored.
    voicing_options: str = ""
    # The command that dev and test audio goes through first, if there is one. It turns the WAV file
    # {in} into {out}, or {wav} into an archive of audio. {data} is the directory of the data.
    audio_command: str = ""
    # Whether a share of the input is mixed back into that command's output, as dev data says.
    mixes_back: bool = False

    @property
    def masks_likelihoods(self) -> bool:
        """Whether there is a voicing model or a reliability mask."""
        return bool(self.voicing_mask or self.reliability_mask)

    @property
    def training_command(self) -> str:
        """The command whose features the models are trained on."""
        return self.trained_on or self.command

    def on_models_of(self, other: System) -> System:
        """Return this front end on another system's models, left alone."""
        return replace(self, trained_on=other.training_command, normalisation=other.normalisation)


def ours(options: str) -> str:
    """Return the command that runs our tool with some options."""
    return f"compute-voicing-feats {options} scp:{{wav}} ark:{{ark}}"


RATE = "--sample-frequency={rate}"
MASK_1 = "--speech-mask-version=1"
_MASKING = "--config={config} --features=masked-{kind}"
PEAK_MASK = ours(f"{RATE} --features=mask")

MFCC = System(
    "mfcc", "MFCC", "compute-{kind}-feats --config={config} scp:{wav} ark:{ark}", has_fbank=True
)
_PNCC = System("pncc", "PNCC", "{python} -m evaluation.yardstick.pncc {wav} {ark}")
_AFE = System("afe", "AFE", "afe-feats {wav} {ark}")
_MASKED = System("masked-retrained", "The mask, retrained", ours(_MASKING), has_fbank=True)
_FF = System("ff", "FF", ours(f"{RATE} --features=ff"), delta_order=1)
_PWCC = System("pwcc", "`pwcc` alone", ours(f"{RATE} --features=pwcc"))


def _kaldi_pitch(name: str, title: str, dither: str = "", noise: str = "") -> System:
    command = (
        "paste-feats --length-tolerance=2 "
        f"'ark:compute-mfcc-feats --config={{config}} {dither} scp:{{wav}} ark:- |' "
        f"'ark:compute-kaldi-pitch-feats {RATE} scp:{{wav}} ark:- | "
        f"process-kaldi-pitch-feats {noise} ark:- ark:- |' ark:{{ark}}"
    )
    return System(name, title, command)


_KALDI_PITCH = _kaldi_pitch("mfcc-pitch", "MFCC, Kaldi's pitch")
# With no random numbers, so that Kaldi's features and ours can differ only by their arithmetic.
_STEADY = _kaldi_pitch(
    "steady-pitch", "Kaldi's tools", "--dither=0", "--delta-pitch-noise-stddev=0"
)
_OUR_STEADY = "kaldi-mfcc,kaldi-pitch --dither=0 --kaldi-pitch-delta-pitch-noise-stddev=0"


def of_features(name: str, title: str, features: str) -> System:
    """Return a system of our features, under the config of Kaldi's MFCC."""
    return System(name, title, ours(f"--config={{config}} --features={features}"))


def normalised(system: System, normalisation: str) -> System:
    """Return a system with no mean normalisation, or with variance normalisation too."""
    suffix, words = {"none": ("raw", "no CMN"), "variance": ("cmvn", "CMVN")}[normalisation]
    name, title = f"{system.name}-{suffix}", f"{system.title}, {words}"
    return replace(system, name=name, title=title, normalisation=normalisation)


def with_voicing(system: System, mask: str = PEAK_MASK, name: str = "", title: str = "") -> System:
    """Return a system with a voicing model. `name` and `title` tell it from others."""
    name, title = f"{system.name}-voicing{name}", f"{system.title}, voicing model{title}"
    return replace(system, name=name, title=title, voicing_mask=mask)


def _with_reliability(name: str, title: str, options: str) -> System:
    mask = ours(f"{RATE} --features=ff-reliability {options}")
    return replace(_FF, name=f"ff-{name}", title=f"FF, {title}", reliability_mask=mask)


def of_audio(name: str, title: str, command: str, mixes_back: bool = False) -> System:
    """Return a system that changes the audio, and leaves the recognisers alone."""
    return replace(MFCC, name=name, title=title, audio_command=command, mixes_back=mixes_back)


def _denoiser(name: str, title: str) -> System:
    command = f"{{python}} -m evaluation.yardstick.denoisers {name} {{data}} {{wav}} {{ark}}"
    return of_audio(name, title, command, mixes_back=True)


def _masked_audio(name: str, title: str, options: str) -> System:
    return of_audio(name, title, f"apply-speech-mask {options} scp:{{wav}} ark:{{ark}}")


def _mask(version: int, kind: str) -> str:
    return f"--speech-mask-version={version} --speech-mask-for={kind}-trained"


def _left_alone(name: str, title: str, options: str) -> System:
    masked = replace(_MASKED, name=name, title=title, command=ours(f"{_MASKING} {options}"))
    return masked.on_models_of(MFCC)


_PLP = System("plp", "PLP", "compute-plp-feats --config={config} scp:{wav} ark:{ark}")


def _of_plp(name: str, title: str, features: str) -> System:
    return of_features(name, title, features).on_models_of(_PLP)


SYSTEMS = {
    system.name: system
    for system in (
        MFCC,
        normalised(MFCC, "variance"),
        _PNCC,
        normalised(_PNCC, "variance"),
        _AFE,
        normalised(_AFE, "none"),
        normalised(_AFE, "variance"),
        _PWCC,
        System("pwcc-online", "`pwcc`, online", ours(f"{RATE} --features=pwcc --online")),
        of_features("mfcc-pwcc", "MFCC + `pwcc`", "kaldi-mfcc,pwcc"),
        with_voicing(MFCC),
        with_voicing(MFCC, ours(f"{RATE} --features=mask --online"), "-online", ", online"),
        _FF,
        _with_reliability("snr", "reliable by SNR", ""),
        _left_alone("masked-1", "Mask 1", MASK_1),
        _left_alone("masked-2", "Mask 2", _mask(2, "clean")),
        _left_alone("masked-3", "The mask", _mask(3, "clean")),
        _MASKED,
        replace(MFCC, name="none", title="No mask"),
        _denoiser("rnnoise", "RNNoise"),
        _denoiser("gtcrn", "GTCRN"),
        _denoiser("deepfilternet", "DeepFilterNet3"),
        _masked_audio("audio-2", "Mask 2", _mask(2, "noise")),
        _masked_audio("audio-3", "The mask", _mask(3, "noise")),
        _PLP,
        _of_plp("masked-plp-3", "Masked PLP", f"masked-plp {_mask(3, 'clean')}"),
        _KALDI_PITCH,
        _STEADY.on_models_of(_KALDI_PITCH),
        of_features("our-pitch", "kaldi-voicing", _OUR_STEADY).on_models_of(_KALDI_PITCH),
        of_features("mfcc-tone", "MFCC, `tone`", "kaldi-mfcc,tone"),
        of_features("masked-pitch", "Masked, Kaldi's pitch", f"masked-mfcc,kaldi-pitch {MASK_1}"),
        of_features("masked-tone", "Masked, `tone`", f"masked-mfcc,tone {MASK_1}"),
    )
}
