"""Read and write labels, in the format that a name's prefix or extension says."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator, Mapping

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.folder_output import StagedFolder
from kaldi_voicing.formats.folders import files_by_key, key_of_path
from kaldi_voicing.formats.labels import htk, kaldi, textgrid
from kaldi_voicing.formats.labels.tiers import Annotation, Losses
from kaldi_voicing.formats.lists import numbered_lines, read_numbered_lines
from kaldi_voicing.formats.names import file_name_for, to_bytes
from kaldi_voicing.formats.sink import Sink
from kaldi_voicing.formats.source import Source, printable

# The formats with a file for each utterance. A folder is read for the first suffix that it has.
_SUFFIXES = {"lab": (".lab", ".rec", ".txt"), "textgrid": (".TextGrid",)}
_PARSERS = {"mlf": htk.parse_mlf, "text": kaldi.parse_text, "ctm": kaldi.parse_ctm}
ONE_TIER = ("text", "ctm")


def parse_name(name: str) -> tuple[str, str]:
    """Return the format and the path."""
    prefix, colon, path = name.partition(":")
    if colon and prefix.lower() in (*_SUFFIXES, *_PARSERS):
        return prefix.lower(), path
    ending = os.path.basename(name).lower().rpartition(".")[2]
    if (ending := "lab" if ending == "rec" else ending) in (*_SUFFIXES, *_PARSERS):
        return ending, name
    raise OptionError(
        f"{name}: its name shows no format; put mlf:, lab:, text:, ctm: or textgrid: before it"
    )


def label_files(form: str, path: str) -> dict[str, str]:
    """Return the path for each key, of a folder or of one file."""
    if not os.path.isdir(path):
        return {key_of_path(os.path.basename(path)): path}
    for suffix in _SUFFIXES[form]:
        if found := files_by_key(path, (suffix.lower(),)):
            return {key: os.path.join(path, name) for key, name in found.items()}
    raise InputError(f"{path}: there are no {_SUFFIXES[form][0]} files")


def read_label_file(form: str, path: str, losses: Losses) -> Annotation:
    """Read one utterance's file."""
    overwrite_guard.protect_file(path)
    with naming(path), Source(path, is_path=True) as source:
        if form == "textgrid":
            return textgrid.parse_textgrid(source, losses)
        return htk.parse_labels(numbered_lines(source), losses)


def _annotations(form: str, path: str, losses: Losses) -> Iterator[tuple[str, Annotation]]:
    if form in _PARSERS:
        lines = list(read_numbered_lines(path))
        with naming(printable(path)):
            yield from _PARSERS[form](lines, losses)
        return
    for losses.key, file in label_files(form, path).items():
        yield losses.key, read_label_file(form, file, losses)


def read_labels(name: str, losses: Losses) -> dict[str, Annotation]:
    """Return each utterance's annotation."""
    found: dict[str, Annotation] = {}
    for key, annotation in _annotations(*parse_name(name), losses):
        if found.setdefault(key := "_".join(key.split(" ")), annotation) is not annotation:
            raise InputError(f"{name}: the utterance {key} comes twice")
    return found


def _formatted(form: str, key: str, annotation: Annotation, losses: Losses) -> bytes:
    losses.key = key
    with naming(f"utterance {key}"):
        if form in ONE_TIER:
            (labels,) = annotation.tiers.values()
            return to_bytes(
                (kaldi.format_text if form == "text" else kaldi.format_ctm)(key, labels, losses)
            )
        if form == "textgrid":
            return textgrid.format_textgrid(annotation, losses).encode()
        body = htk.format_labels(annotation, losses)
        return to_bytes(f"{htk.quoted(f'*/{key}.lab')}\n{body}.\n" if form == "mlf" else body)


def write_labels(name: str, annotations: Mapping[str, Annotation], losses: Losses) -> None:
    """For the formats of ONE_TIER, each annotation has one tier."""
    form, path = parse_name(name)
    formatted = functools.partial(_formatted, form, losses=losses)
    is_one_file = form in _SUFFIXES and (path == name or path == "-") and not os.path.isdir(path)
    if is_one_file and len(annotations) != 1:
        raise OptionError(
            f"{name} holds one utterance, and there are {len(annotations)}; type {form}:DIR"
        )
    if form in _PARSERS or is_one_file:
        with Sink(path) as sink:
            sink.write(f"{htk.HEADER}\n".encode() * (form == "mlf"))
            for key, annotation in annotations.items():
                sink.write(formatted(key, annotation))
        return
    keys: dict[str, str] = {}
    for key in annotations:
        with naming(f"utterance {key}"):
            if (other := keys.setdefault(file_name_for(key) + _SUFFIXES[form][0], key)) != key:
                raise InputError(f"its file would overwrite that of {other}")
    overwrite_guard.claim((os.path.join(path, file) for file in keys), None).release()
    with StagedFolder(path) as folder:
        for file, key in keys.items():
            folder.put(file, formatted(key, annotations[key]))
