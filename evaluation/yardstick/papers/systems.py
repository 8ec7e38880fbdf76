"""The front ends and masks of the five papers, our variations on them, and their controls."""

from __future__ import annotations

from dataclasses import replace

from evaluation.yardstick.systems import (
    MFCC,
    PEAK_MASK,
    RATE,
    SYSTEMS,
    System,
    normalised,
    of_features,
    ours,
    with_voicing,
)

# The controls keep a method's treatment of energy, and take away what it knows of voicing.
_UNWEIGHTED = "--pwcc-min-weight=1"
_ALL_VOICED = ours(f"{RATE} --features=mask --mask-threshold=10")

_FF, _PWCC = SYSTEMS["ff"], SYSTEMS["pwcc"]
_PWCC_CONTROL = System("pwcc-control", "Control", ours(f"{RATE} --features=pwcc {_UNWEIGHTED}"))
_FF_ORACLE = replace(
    _FF,
    name="ff-oracle",
    title="FF, oracle mask",
    reliability_mask="compute-oracle-mask --ff scp:{clean} scp:{wav} ark:{ark}",
)
_RAW_FF = [normalised(system, "none") for system in (_FF, _FF_ORACLE)]
_SIFT = of_features("mfcc-sift", "MFCC + SIFT", "kaldi-mfcc,norm-pitch --pitch-method=sift")
_RANDOM_PITCH = "{python} -m evaluation.yardstick.papers.random_pitch {config} {wav} {ark}"


def _as_published(system: System, name: str, options: str) -> System:
    """Return a voicing model with the paper's threshold, in which only voiced channels count."""
    voiced = with_voicing(system, ours(f"{RATE} --preset=paper {options}"), f"-{name}", f", {name}")
    return replace(voiced, voicing_options="--preset=paper")


def _as_they_are(name: str, command: str, delta_order: int = 0) -> System:
    return System(name, name, command, normalisation="none", delta_order=delta_order)


def _hcopy(name: str, kind: str, options: str = "") -> System:
    command = f"{{python}} -m evaluation.yardstick.papers.hcopy {{wav}} {{ark}} {kind} {options}"
    return _as_they_are(name, command)


_HTK = replace(_hcopy("htk-mfcc", "MFCC_0_D_A_Z"), title="HCopy's MFCC")

PAPER_SYSTEMS = {
    system.name: system
    for system in (
        # Thomson and Chengalvarayan
        of_features("mfcc-thomson", "MFCC + periodicity, jitter", "kaldi-mfcc,periodicity,jitter"),
        _as_they_are("lpcc", ours(f"{RATE} --features=lpcc --delta-order=2")),
        _as_they_are(
            "lpcc-thomson", ours(f"{RATE} --features=lpcc,periodicity,jitter --delta-order=2")
        ),
        # Freitag, Monte and Hernando
        of_features("mfcc-alphas", "MFCC + alphas", "kaldi-mfcc,alphas"),
        _hcopy("htk-static", "MFCC"),
        _hcopy("htk-static-alphas", "MFCC", "--features=alphas"),
        _hcopy("htk-delta", "MFCC_D"),
        _hcopy("htk-delta-alphas", "MFCC_D", "--features=alphas"),
        # Jančovič and Köküer
        *(
            _as_published(system, name, options)
            for system in (MFCC, _FF)
            for name, options in (
                ("frames", "--features=voiced --gate-foreground"),
                ("10dB", "--features=mask --gate-snr=10"),
            )
        ),
        _as_published(MFCC, "ungated", "--features=mask"),
        _as_published(MFCC, "foreground", "--features=mask --gate-foreground"),
        *(
            _as_published(system, "foreground", "--features=ff-mask --gate-foreground")
            for system in (_FF, _FF_ORACLE)
        ),
        *(with_voicing(s, _ALL_VOICED, "-control", ", control") for s in (MFCC, _FF)),
        _FF_ORACLE,
        *map(with_voicing, (_FF, _FF_ORACLE, SYSTEMS["ff-snr"])),
        *_RAW_FF,
        *(_as_published(system, "ungated", "--features=ff-mask") for system in _RAW_FF),
        _HTK,
        with_voicing(_HTK, PEAK_MASK),
        # Ishizuka and Miyazaki
        _as_they_are("mfcc-energy", MFCC.command.replace("scp:", "--use-energy=true scp:"), 2),
        _as_they_are("spade", ours(f"{RATE} --features=spade"), 1),
        _as_they_are(
            "spade-plain",
            ours(f"{RATE} --features=spade --spade-floor=0.01 --spade-level-floor=none"),
            1,
        ),
        # Magimai-Doss, Stephenson and Bourlard
        of_features("mfcc-nccf", "MFCC + pitch", "kaldi-mfcc,norm-pitch --pitch-method=nccf"),
        _SIFT,
        replace(_SIFT, name="random-test", command=_RANDOM_PITCH, trained_on=_SIFT.command),
        replace(_SIFT, name="random-training", trained_on=_RANDOM_PITCH),
        # Ours
        of_features("mfcc-pwcc-control", "Control", f"kaldi-mfcc,pwcc {_UNWEIGHTED}"),
        *map(with_voicing, (_PWCC, SYSTEMS["mfcc-pwcc"])),
        with_voicing(_PWCC_CONTROL, _ALL_VOICED),
        _hcopy("htk-mfcc-pwcc", "MFCC_0_D_A_Z", "--features=pwcc --delta-order=2"),
    )
}
