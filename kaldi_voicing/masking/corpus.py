"""A masked copy of a corpus, which a later run can go on with.

Each file's header has a stamp of its source and of the setting. So the files themselves say what is
done, and no record can disagree with them after a crash.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from kaldi_voicing.core import library
from kaldi_voicing.core.options import FeatureOptions
from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.extraction.processes import unordered_map
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.audio.pcm import Pcm
from kaldi_voicing.formats.audio.resampling import at_rate
from kaldi_voicing.formats.audio.writer import AudioWriter, signature_of
from kaldi_voicing.formats.corpora import read_corpus
from kaldi_voicing.formats.corpora.corpus import Clip
from kaldi_voicing.formats.folder_output import StagedFolder
from kaldi_voicing.formats.folders import distinct
from kaldi_voicing.formats.names import pass_over
from kaldi_voicing.formats.options import TableOptions
from kaldi_voicing.formats.tables.clips import open_recording
from kaldi_voicing.formats.tables.input_files import files_named_in
from kaldi_voicing.masking.recordings import Masking, channels_kept

_KEPT_SUFFIXES = (".wav", ".flac", ".sph", ".aif", ".aiff", ".caf")  # others become FLAC
_MARK = ".masked"  # has a folder for each list that is ours, in which unfinished files wait


def _output_names(copies: dict[str, str]) -> dict[str, str]:
    parts = [os.path.splitext(path) for path in copies.values()]
    ends = [suffix if suffix.lower() in _KEPT_SUFFIXES else ".flac" for _, suffix in parts]
    wanted = [f"{end}/{stem}" for (stem, _), end in zip(parts, ends, strict=True)]
    spares = (
        name + suffix * (suffix != end)
        for name, (_, suffix), end in zip(wanted, parts, ends, strict=True)
    )
    names = (name.partition("/") for name in distinct(wanted, spares))
    return {place: stem + end for place, (end, _, stem) in zip(copies, names, strict=True)}


class CorpusMasking:
    """Masks whole recordings, so that a corpus's segments and offsets hold in the copy too.

    Attributes
    ----------
    num_made, num_kept, num_bad : the recordings that were masked, were done before, and failed.
    """

    def __init__(
        self,
        source: str,
        directory: str,
        options: FeatureOptions,
        reading: TableOptions,
        channel: int = -1,
        rate: int | None = None,
    ) -> None:
        if (
            os.path.isdir(directory)
            and os.path.exists(source)
            and os.path.samefile(source, directory)
        ):
            raise OptionError(
                f"{source} is an input, and would be written over; choose another output"
            )
        self._corpus, self._masking = read_corpus(source, without=directory), Masking(options)
        self._directory, self._reading, self._channel, self._rate = (
            directory,
            reading,
            channel,
            rate,
        )
        self._names = _output_names(self._corpus.copies)
        own = self._corpus.list_names[-1:] or [hashlib.sha256(os.fsencode(source)).hexdigest()[:16]]
        self._staging = os.path.join(directory, _MARK, *own)
        weights = Path(options.mask_weights).read_bytes() if options.mask_weights else b""
        setting = (
            library.speech_mask_version(vars(options)),
            options.speech_mask_for or "noise-trained",
        )
        self._setting = (
            weights
            + repr(
                (setting, options.speech_mask_floor, channel, rate, self._corpus.needs_wav)
            ).encode()
        )
        self.num_made = self.num_kept = self.num_bad = 0

    def _files(self, clip: Clip) -> Iterable[str]:
        return [clip.place] if clip.is_path else sorted(files_named_in(clip.place))

    def _stamp(self, clip: Clip) -> str:
        sources: list[object] = [] if clip.is_path else [clip.place]
        for path in filter(os.path.exists, self._files(clip)):
            status = os.stat(path)
            sources += os.path.realpath(path), status.st_size, status.st_mtime_ns
        return hashlib.sha256(self._setting + ascii(sources).encode()).hexdigest()[:32]

    def _mask(self, clip: Clip) -> bool | InputError:
        """Return whether there was anything to do."""
        target, stamp = os.path.join(self._directory, self._names[clip.place]), self._stamp(clip)
        if (earlier := signature_of(target)) == stamp:
            return False
        if earlier is None and os.path.lexists(target):
            return InputError(
                f"{clip.place}: {target} is a file that this tool did not write, which would be "
                "lost"
            )
        try:
            audio = at_rate(open_recording(clip, self._reading), self._rate)
            encoding = "i2" if self._corpus.needs_wav else audio.encoding
            pcm = Pcm(audio.sample_rate, channels_kept(audio, self._channel), encoding)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            with AudioWriter(
                target, pcm, stamp=stamp, is_path=True, is_claimed=True, staging=self._staging
            ) as writer:
                for block in self._masking.blocks(audio, self._channel, writer.pcm):
                    writer.write(block)
                if not writer.has_samples:
                    raise InputError(f"{audio.name}: there are no samples")
        except InputError as error:
            if earlier:  # it is of another source or setting, and must not pass for this run's
                os.unlink(target)
            return error
        return True

    def _prepare(self, clips: list[Clip]) -> None:
        join, corpus = functools.partial(os.path.join, self._directory), self._corpus
        overwrite_guard.protect(
            lambda: (*corpus.own_files, *(f for clip in clips for f in self._files(clip)))
        )
        lists = list(filter(os.path.lexists, map(join, corpus.list_names)))
        overwrite_guard.claim(
            [*lists, *map(join, self._names.values())], overwrite_guard.AUDIO
        ).release()
        if lists and not os.path.isdir(self._staging):
            raise OptionError(f"{lists[0]} exists, and would be lost; name a new directory")
        shutil.rmtree(self._staging, ignore_errors=True)
        os.makedirs(self._staging)
        for path in reversed(lists):  # until the end, the copy must not look finished
            os.unlink(path)

    def run(self, processes: int, watch: Callable[[Any, int], Any]) -> None:
        """Mask what is missing or stale, and write the lists. `watch` wraps the results and their
        number."""
        corpus, made = self._corpus, {}
        clips = list({clip.place: clip for clip in corpus.clips}.values())
        self._prepare(clips)
        for fault in corpus.faults:
            pass_over(f"{fault}. Skipping it.")
        self.num_bad = len(corpus.faults)
        try:
            with contextlib.closing(unordered_map(self._mask, clips, processes)) as results:  # type: ignore[type-var]
                for clip, result in watch(results, len(clips)):
                    if isinstance(result, InputError):
                        pass_over(f"{result}. Skipping it.")
                        self.num_bad += 1
                    else:
                        made[clip.place] = self._names[clip.place]
                        self.num_made, self.num_kept = (
                            self.num_made + result,
                            self.num_kept + (not result),
                        )
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)
            os.makedirs(self._staging)
            with contextlib.suppress(OSError):
                for unneeded in (
                    () if corpus.list_names else (self._staging, os.path.dirname(self._staging))
                ):
                    os.rmdir(unneeded)
        with StagedFolder(self._directory) as folder:
            for name, data in corpus.lists_for(self._directory, made).items() if made else ():
                folder.put(name, data)
