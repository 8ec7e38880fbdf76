"""link-voicing-steps: put the recipe steps into the steps/ of a Kaldi recipe."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kaldi_voicing.core.options import FeatureOptions, SpeechMaskOptions
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.features import Extractor
from kaldi_voicing.option import flag, option
from kaldi_voicing.recipe import sharing
from kaldi_voicing.recipe.programs import remove_programs, write_programs
from kaldi_voicing.recipe.steps import install, remove, steps_of, write_record
from kaldi_voicing.tools.cli import Call, Tool, log

USAGE = """\
Link the voicing steps into a Kaldi recipe. With --replace, its own steps for MFCC, fbank and
PLP become ours: the same features sooner or, with --masked, with less noise in them.
With --masked, the scripts of steps/online also get masked audio.
Where steps/ is a link to a directory that recipes share, that directory is left alone:
steps/ becomes a directory of links to its entries and to ours.
For scripts that call compute-mfcc-feats, its kin or HCopy, --bin writes stand-ins for those
programs into a directory, which you then put first on PATH.

Usage:  link-voicing-steps [options] [<recipe-dir>]
        link-voicing-steps [--masked] --bin <directory>
 e.g.:  link-voicing-steps --replace --masked kaldi/egs/mini_librispeech/s5
"""

REPLACED = (
    *("make_mfcc.sh", "make_fbank.sh"),
    *("make_mfcc_pitch.sh", "make_fbank_pitch.sh", "make_mfcc_pitch_online.sh"),
    *("make_plp.sh", "make_plp_pitch.sh"),
)

# In steps/: which features the replaced steps make, and the options that they add.
_FRONT_END = f"{sharing.OURS}front-end"
_MASK = f"{sharing.OURS}mask"
_ONLINE_STEP = re.compile(r"online/(\w+/)?\w+\.sh")


@dataclasses.dataclass(frozen=True)
class LinkOptions:
    copy: bool = option(False, "Copy the steps, so that they outlive this installation")
    undo: bool = option(False, "Remove the steps, and make steps/ what it was")
    replace: bool = option(False, "Also replace Kaldi's feature steps, in this recipe alone")
    masked: bool = option(False, "With --replace or --bin: give the masked MFCC, fbank and PLP")
    bin: str = option(
        "", "Write stand-ins for Kaldi's feature programs and HCopy into this directory"
    )
    inline_pipes: bool = option(
        True, "With --replace or --bin: do wav.scp's usual flac, sph2pipe and sox in one process"
    )


def shipped_steps() -> list[Path]:
    """Return the scripts that the package holds."""
    directory = Path(__file__).resolve().parents[1] / "recipe" / "steps"
    if scripts := sorted(directory.glob("*.sh")):
        return scripts
    raise InputError(f"{directory}: the steps are missing; install the package again")


def link_steps(recipe: str | Path, copy: bool = False) -> list[str]:
    """Put the steps into `recipe`/steps and return their names. No file of the user's is lost."""
    steps, scripts = steps_of(recipe), {script.name: script for script in shipped_steps()}
    for name in scripts.keys() - sharing.installed(steps):
        if os.path.lexists(steps / name):
            raise InputError(f"{steps / name}: exists, and this tool did not put it there")
    install(steps, scripts, copy)
    return list(scripts)


def _replacement(name: str) -> Path | None:
    script = "online.sh" if _ONLINE_STEP.fullmatch(name) else name in REPLACED and "make_feats.sh"
    return shipped_steps()[0].parent / "replace" / script if script else None


def _online_steps(steps: Path) -> list[str]:
    """Return the scripts whose programs make their own features from audio."""
    paths = [*steps.glob("online/*.sh"), *steps.glob("online/*/*.sh")]
    names = {str(path.relative_to(steps)): path for path in paths if path.is_file()}
    found = {name for name, path in names.items() if b"online2-wav-" in path.read_bytes()}
    return sorted(filter(_ONLINE_STEP.fullmatch, found | sharing.installed(steps)))


def replace_steps(
    recipe: str | Path,
    masked: bool = False,
    copy: bool = False,
    mask: SpeechMaskOptions | None = None,
    inline_pipes: bool = True,
) -> list[str]:
    """Link the steps, and put ours in the place of the recipe's feature steps. Return those."""
    steps = steps_of(recipe)
    if not steps.is_symlink() and steps.resolve().parts[-3:] == ("wsj", "s5", "steps"):
        raise InputError(
            f"{steps}: all of Kaldi's recipes share this directory, so it is not written to. "
            "Work in a copy of the recipe, whose steps is a link to it"
        )
    names = [
        name for name in REPLACED if (steps / name).is_file() or name in sharing.installed(steps)
    ]
    if not names:
        raise InputError(f"{steps}: has none of {', '.join(REPLACED)}")
    link_steps(recipe, copy)
    write_record(steps, _FRONT_END, "masked\n" if masked else "kaldi\n")
    lines = [*_mask_flags(mask), *([] if inline_pipes else ["--inline-pipes=false"])]
    write_record(steps, _MASK, "".join(f"{line}\n" for line in lines))
    every = [*names, *(_online_steps(steps) if masked else [])]
    scripts = {name: script for name in every if (script := _replacement(name))}
    install(steps, scripts, copy, replace=True)
    return names


def _mask_values(mask: SpeechMaskOptions | None) -> dict[str, Any]:
    """Return the options that differ from their defaults."""
    defaults = vars(SpeechMaskOptions())
    values = {n: v for n, v in vars(mask or SpeechMaskOptions()).items() if v != defaults[n]}
    if weights := values.get("mask_weights"):
        values["mask_weights"] = os.path.abspath(weights)
    return values


def _mask_flags(mask: SpeechMaskOptions | None) -> list[str]:
    values = _mask_values(mask)
    if re.search(r"[\s#]", weights := values.get("mask_weights", "")):
        raise OptionError(f"--mask-weights={weights}: Kaldi's configs cannot hold a blank or a #")
    return [f"{flag(name)}={value}" for name, value in values.items()]


def unlink_steps(recipe: str | Path) -> None:
    """Undo both of the above. steps/ becomes a link again unless files have been added to it."""
    remove(recipe, {script.name: script for script in shipped_steps()}, _replacement)


def _stand_ins(options: LinkOptions, mask: SpeechMaskOptions) -> None:
    from kaldi_voicing.tools.stand_ins import PROGRAMS

    directory, names = Path(options.bin), [*PROGRAMS, "HCopy"]
    if options.undo:
        remove_programs(directory, names)
        log.info(f"Removed the stand-ins from {directory}")
        return
    settings = {"inline_pipes": options.inline_pipes, **_mask_values(mask)}
    write_programs(directory, names, options.masked, settings)
    log.info(f"Wrote {', '.join(names)}. Put {directory.absolute()} first on PATH")
    if options.masked:
        log.info(
            "MFCC, fbank, PLP and HCopy's features are masked; the spectrogram and the pitch "
            "are not"
        )


def _check(call: Call, options: LinkOptions, mask: SpeechMaskOptions) -> None:
    if "bin" in call.given and (call.args or options.replace or options.copy or not options.bin):
        raise OptionError("--bin takes one directory, and no recipe, --replace or --copy")
    if options.undo:
        return
    for name in sorted(call.given & {"masked", "inline_pipes"}):
        if not (options.replace or options.bin) and (name != "masked" or options.masked):
            raise OptionError(f"{flag(name)} needs --replace or --bin")
    if given := _mask_values(mask):
        if not options.masked:
            name, value = next(iter(given.items()))
            raise OptionError(f"{flag(name)}={value} needs --masked")
        Extractor("band-mask", FeatureOptions(**vars(mask))).plan(
            16000
        )  # bad weights are found now
    if options.replace:
        _mask_flags(mask)


def _body(call: Call) -> int:
    recipe = call.args[0] if call.args else "."
    options, mask = call.options(LinkOptions), call.options(SpeechMaskOptions)
    _check(call, options, mask)
    if options.bin:
        _stand_ins(options, mask)
    elif options.undo:
        unlink_steps(recipe)
        log.info(f"Removed the voicing steps from {Path(recipe) / 'steps'}")
    elif options.replace:
        names = replace_steps(recipe, options.masked, options.copy, mask, options.inline_pipes)
        gives = "the masked features" if options.masked else "Kaldi's features"
        log.info(f"In {Path(recipe) / 'steps'}, {', '.join(names)} are now ours, and give {gives}")
        if options.masked:
            log.info("The scripts of steps/online get masked audio, so do not mask it for them")
    else:
        names = link_steps(recipe, options.copy)
        log.info(f"Put {len(names)} scripts into {Path(recipe) / 'steps'}")
    return 0


tool = Tool("link-voicing-steps", USAGE, options=[LinkOptions, SpeechMaskOptions], num_args=(0, 1))


def main(argv: Sequence[str]) -> int:
    words = list(argv)
    if "--bin" in words[:-1] and not words[(at := words.index("--bin")) + 1].startswith("--"):
        words[at : at + 2] = [f"--bin={words[at + 1]}"]
    return tool.run(words, _body)
