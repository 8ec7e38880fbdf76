"""The stand-in for HCopy, for scripts that code audio with it."""

from __future__ import annotations

import dataclasses
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from kaldi_voicing.core.options import SpeechMaskOptions
from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.extraction import FrameGrid
from kaldi_voicing.features import Extractor, blocks
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.audio.reader import open_audio
from kaldi_voicing.formats.htk import params
from kaldi_voicing.formats.htk.coding import read_coding
from kaldi_voicing.formats.htk.config import hcopy_config
from kaldi_voicing.formats.htk.script import script_words
from kaldi_voicing.formats.htk.settings import Setting, Settings
from kaldi_voicing.formats.sink import Sink
from kaldi_voicing.formats.source import Source
from kaldi_voicing.tools.cli import Tool

USAGE = """\
Stands in for HTK's HCopy, where that codes audio as features.
Usage:  HCopy [-A] [-D] [-T N] [-F FORMAT] -C CONFIG... [-S SCRIPT] [SOURCE TARGET]...
"""


@dataclasses.dataclass
class Command:
    configs: list[str] = dataclasses.field(default_factory=list)
    files: list[str] = dataclasses.field(default_factory=list)
    values: dict[str, str] = dataclasses.field(default_factory=dict)  # of the other flags


def _parse(argv: Sequence[str]) -> Command:
    command, words = Command(), iter(argv)
    for word in words:
        if word in ("-A", "-D"):
            command.values[word] = ""
        elif word in ("-C", "-S", "-T", "-F"):
            if (value := next(words, None)) is None:
                raise OptionError(f"{word} needs a value")
            command.values[word] = value
            command.configs += [value] * (word == "-C")
        elif word.startswith("-"):
            raise OptionError(
                f"{word} is not supported: this stand-in takes -C, -S, -T, -A, -D and -F"
            )
        else:
            command.files.append(word)
    if "-S" in command.values:
        command.files += script_words(command.values["-S"])
    if "+" in command.files:
        raise OptionError("+ is not supported: join the audio first")
    if len(command.files) % 2 or not command.files:
        raise OptionError(
            f"expected pairs of a source and a target, found {len(command.files)} files"
        )
    return command


def _run(argv: Sequence[str], extractor: Extractor) -> int:
    command = _parse(argv)
    settings = Settings(*command.configs)
    if "-F" in command.values:
        settings.put("HCOPY", Setting("SOURCEFORMAT", command.values["-F"], "-F"))
    if (stored := settings.get("HCOPY", "TARGETFORMAT")) and stored.text != "HTK":
        raise stored.refusal("is not written")
    if "-A" in command.values:
        print(shlex.join(["HCopy", *argv]))
    if "-D" in command.values:
        print("".join(settings.lines()))
    config = hcopy_config(settings)
    header, grid = read_coding(config).header, FrameGrid(extractor, config)
    order, reading = "little" if header.is_little_endian else "big", config.reading()
    sources, targets = command.files[::2], command.files[1::2]
    overwrite_guard.protect(lambda: sources)
    overwrite_guard.claim(targets, None).release()
    for source, target in zip(sources, targets, strict=True):
        with naming(source):
            audio = open_audio(Source(source, is_path=True), source, reading)
            plan = grid.plan_of(audio)
        rows = grid.finish(blocks.compute_all(plan, audio.blocks(), source))
        if not len(rows):
            raise InputError(f"{source}: the audio is shorter than one window")
        with Sink(target, is_path=True, is_claimed=True) as sink:
            sink.write(*params.encode_params(rows, header, order))
        if command.values.get("-T", "0").strip("0"):
            print(f"{source} -> {target}")
    return 0


def main(argv: Sequence[str], masked: bool, settings: Mapping[str, Any]) -> int:
    """`settings` may hold options of the speech mask."""
    if not argv or argv[0] == "--help":
        print(USAGE, end="")
        return 0
    values = {
        n: value for n, value in settings.items() if masked and n in vars(SpeechMaskOptions())
    }
    return Tool("HCopy", USAGE, num_args=0).run(
        ["--print-args=false"],
        lambda _: _run(argv, Extractor("masked-" * masked + "htk", **values)),
    )
