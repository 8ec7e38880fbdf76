"""A directory of WAV files, with the config and the scripts that HCopy and HVite need for them."""

from __future__ import annotations

import os
import re

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.audio import wav
from kaldi_voicing.formats.audio.pcm import Pcm
from kaldi_voicing.formats.audio.spooled import SpooledAudio
from kaldi_voicing.formats.folder_output import StagedFolder
from kaldi_voicing.formats.htk import params
from kaldi_voicing.formats.htk.coding import read_coding
from kaldi_voicing.formats.htk.config import TICKS_PER_SECOND, read_hcopy_config
from kaldi_voicing.formats.htk.script import script_line
from kaldi_voicing.formats.htk.settings import Settings
from kaldi_voicing.formats.names import file_name_for, to_bytes, warn
from kaldi_voicing.formats.options import SegmentOptions
from kaldi_voicing.formats.single import read_audio
from kaldi_voicing.formats.tables.segments import AudioTable, read_audio_table
from kaldi_voicing.formats.tables.sequential import Items
from kaldi_voicing.formats.tables.specifiers import parse_rspecifier
from kaldi_voicing.formats.tables.table import Table

_FIRST_LINE = b"# For the WAV files in this directory, which apply-speech-mask wrote.\n"
_OF_THE_OLD_AUDIO = {
    *("SOURCEFORMAT", "BYTEORDER", "HEADERSIZE", "STEREOMODE", "HWAVEFILTER", "NSAMPLES")
}
_LISTS = ("hcopy.conf", "hcopy.scp", "feats.scp")


def _refuse_site_settings() -> None:
    """HCopy reads the file that HCONFIG names before any other, and no config can unset a value."""
    site = Settings()
    plain_format = site.get("", "SOURCEFORMAT")  # which ours overrides
    for module, name in (
        ("HWAVE", "BYTEORDER"),
        ("HCOPY", "SOURCEFORMAT"),
        ("HPARM", "SOURCEFORMAT"),
    ):
        if (setting := site.get(module, name)) and setting is not plain_format:
            raise setting.refusal(
                "would apply to the masked audio too; move it from HCONFIG to the config"
            )


def _name_for_key(key: str) -> str:
    with naming(f"key {key}"):
        return f"{file_name_for(key)}.mfc"


def _script_items(table: Table) -> Items:
    """Name each entry by its target's path from the directory that holds all the targets."""
    entries = list(table.entries)
    targets = [getattr(entry.place, "target", None) for entry in entries]
    folders = [os.path.dirname(os.path.abspath(target)) for target in targets if target]
    top = os.path.commonpath(folders) if folders else ""
    for entry, target in zip(entries, targets, strict=True):
        if (audio := table.load(entry)) is not None:
            yield os.path.relpath(target, top) if target else _name_for_key(entry.key), audio, None


def read_for_coding(rspecifier: str, segments: str | None, options: SegmentOptions) -> AudioTable:
    """Open a table of audio whose keys are the names of its features within a `CodingFolder`."""
    specifier = parse_rspecifier(rspecifier, "wave")
    if specifier.type == "htk" and not segments:
        table = Table(rspecifier, "wave", options)
        return AudioTable(
            table, _script_items(table), specifier.name if table.is_list_file else None
        )
    return read_audio_table(rspecifier, segments, options)._renamed(_name_for_key)


class CodingFolder:
    """Writes a WAV file beside the place of each file of features, and the three lists. They all
    appear on leaving the `with` block without an error.

    The config is the user's, but for how audio is stored.
    """

    def __init__(self, folder: str, hcopy_config: str) -> None:
        self._config = read_hcopy_config(hcopy_config)
        self._coding = read_coding(self._config)
        _refuse_site_settings()
        self._folder, self._settings = folder, self._config.settings
        self._has_rate = self._config.source_rate is not None
        self._taken = set(_LISTS)
        self._files: list[tuple[str, str, float]] = []  # audio, features, and the sample period
        self._wav_holds_periods = True
        others = os.path.isdir(folder) and any(name[0] != "." for name in os.listdir(folder))
        if others and not self._is_ours():
            raise OptionError(f"{folder} holds other files, which could be lost; name a new one")
        earlier = (os.path.join(top, name) for top, _, names in os.walk(folder) for name in names)
        self._claim = overwrite_guard.claim(earlier, overwrite_guard.AUDIO)
        self._staged = StagedFolder(folder)
        self._put = self._staged.put

    def _is_ours(self) -> bool:
        try:
            with open(os.path.join(self._folder, "hcopy.conf"), "rb") as config:
                return config.readline() == _FIRST_LINE
        except OSError:
            return False

    def _put_config(self, source: str) -> None:
        lines = "".join([*self._settings.lines(without=_OF_THE_OLD_AUDIO), source])
        self._put("hcopy.conf", _FIRST_LINE, to_bytes(lines))

    def _line(self, name: str) -> bytes:
        return script_line(os.path.join(self._folder, name))

    @property
    def count(self) -> int:
        """The number of recordings written."""
        return len(self._files)

    def write(self, features: str, audio: SpooledAudio, htk_period: float | None) -> None:
        """Write one recording, whose features are to have that name within the directory."""
        if not audio.pcm.num_bytes:
            warn(f"{features}: there are no samples, which would stop HCopy, so it is left out")
            return
        rate, source = round(audio.pcm.rate), os.path.splitext(features)[0] + ".wav"
        if source in self._taken or source == features:
            source = features + ".wav"
        try:
            if {source, features} & self._taken:
                raise InputError("two entries have that name, and one would overwrite the other")
            if re.search(r"[=\[]", os.path.join(self._folder, features)):
                raise InputError("HCopy cuts a target's path at = or [, and would write elsewhere")
            self._coding.check_period(self._config.sample_period(rate, htk_period))
            self._line(source), self._line(features)
            parts = wav.wav_entry(audio.data, rate, 1)
        except InputError as error:
            raise InputError(f"Cannot write {features} to {self._folder}: {error}") from None
        if not self._files:
            self._put_config("SOURCEFORMAT = WAV\n")
        self._put(source, *parts)
        self._taken |= {source, features}
        self._files.append((source, features, htk_period or TICKS_PER_SECOND / rate))
        self._wav_holds_periods &= self._has_rate or self._files[-1][2] == TICKS_PER_SECOND / rate

    def close(self) -> None:
        """Write the scripts."""
        if not self._files:
            return
        if not self._wav_holds_periods:
            self._keep_periods()
        targets = [self._line(features) for _, features, _ in self._files]
        sources = [self._line(source).rstrip(b"\n") + b" " for source, _, _ in self._files]
        self._put("hcopy.scp", *map(bytes.__add__, sources, targets))
        self._put("feats.scp", *targets)
        self._staged.commit()

    def _keep_periods(self) -> None:
        """HCopy cuts frames by a file's sample period, and WAV has only a whole number of hertz.
        One period can stand in the config; several need HTK's own format."""
        periods = {period for *_, period in self._files}
        if len(periods) == 1:
            self._put_config(f"SOURCEFORMAT = WAV\nHPARM: SOURCERATE = {periods.pop()!r}\n")
            return
        order = "=" if self._settings.is_true("HWAVE", "NATURALREADORDER") else ">"
        for source, _, period in self._files:
            stored = read_audio(self._staged.waiting(source))
            audio = SpooledAudio(stored.frames(), Pcm(stored.sample_rate, 1, "i2", order))
            self._put(source, *params.waveform_entry(audio.data, audio.pcm, round(period)))
        self._put_config("SOURCEFORMAT = HTK\n")

    def __enter__(self) -> CodingFolder:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _trace: object) -> None:
        try:
            if error is None:
                self.close()
        finally:
            self._staged.discard()
            self._claim.release()
