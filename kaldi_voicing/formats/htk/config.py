"""What an HCopy config file says of the audio, and of the frames that are cut from it."""

from __future__ import annotations

import dataclasses
import os

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.htk.settings import Setting, Settings
from kaldi_voicing.formats.options import SegmentOptions, TableOptions

TICKS_PER_SECOND = 1e7  # HTK's unit of time is 100 ns

_DEFAULT_WINDOW = 256_000.0
_FORMATS = (
    *("NOHEAD", "HAUDIO", "HTK", "TIMIT", "NIST", "SCRIBE", "AIFF"),
    *("SDES1", "SUNAU8", "OGI", "ESPS", "ESIG", "WAV"),
)
_OTHER_NAMES = {"WAVE": "WAV", "ESIGNAL": "ESIG"}


@dataclasses.dataclass(frozen=True)
class HtkSource:
    """How HCopy reads audio.

    Attributes
    ----------
    format : SOURCEFORMAT. HTK takes any name that it does not know for ALIEN.
    is_for_hcopy : false if only another module's SOURCEFORMAT gives that, which HCopy passes over.
    period : SOURCERATE.
    byte_order : BYTEORDER, as < or >.
    header_bytes : HEADERSIZE, which ALIEN skips.
    stereo_mode : STEREOMODE: LEFT, RIGHT, or anything else for the mean of the two.
    filter : HWAVEFILTER, the command through which HCopy reads each file.
    num_samples : NSAMPLES, the length of headerless audio from that command.
    """

    format: str = "HTK"
    is_for_hcopy: bool = True
    period: float | None = None
    byte_order: str | None = None
    header_bytes: int | None = None
    stereo_mode: str = "MEAN"
    filter: Setting | None = None
    num_samples: int | None = None


@dataclasses.dataclass(frozen=True)
class HCopyReading(SegmentOptions):
    """Options with which any reader of audio gives the samples that HCopy codes."""

    source: HtkSource = dataclasses.field(default_factory=HtkSource)


@dataclasses.dataclass(frozen=True)
class HCopyConfig:
    """WINDOWSIZE, TARGETRATE and SOURCERATE (None if not set), in units of 100 ns."""

    window_size: float
    target_rate: float
    source_rate: float | None = None
    source: HtkSource = dataclasses.field(default_factory=HtkSource, compare=False, repr=False)
    settings: Settings = dataclasses.field(default_factory=Settings, compare=False, repr=False)

    @property
    def frame_length(self) -> float:
        """The window's length in milliseconds."""
        return self.window_size / 1e4

    @property
    def frame_shift(self) -> float:
        """The frame period in milliseconds."""
        return self.target_rate / 1e4

    @property
    def sample_frequency(self) -> float | None:
        """SOURCERATE in Hz."""
        return TICKS_PER_SECOND / self.source_rate if self.source_rate else None

    def frame_samples(self, sample_rate: float, htk_period: float | None = None) -> tuple[int, int]:
        """Return the window and the shift in samples, as HCopy truncates them.

        SOURCERATE overrides the audio's own rate, as it does in HCopy. `htk_period` is the
        rounded period in the header of an HTK waveform file, `Audio.htk_period`.
        """
        period = self.sample_period(sample_rate, htk_period)
        return int(self.window_size / period), int(self.target_rate / period)

    def sample_period(self, sample_rate: float, htk_period: float | None = None) -> float:
        """Return the period that HCopy takes the audio to have."""
        return self.source_rate or htk_period or TICKS_PER_SECOND / sample_rate

    def reading(self, options: TableOptions | None = None) -> HCopyReading:
        """Return `options` for `read_audio` or `read_audio_table`, with HCopy's rules added."""
        values = vars(options or TableOptions())
        names = (field.name for field in dataclasses.fields(SegmentOptions))
        return HCopyReading(**{n: values[n] for n in names if n in values}, source=self.source)


def read_hcopy_config(path: str | os.PathLike[str]) -> HCopyConfig:
    """Read the settings that decide which samples HCopy's frames hold, or refuse them by name."""
    return hcopy_config(Settings(path))


def hcopy_config(settings: Settings) -> HCopyConfig:
    """The same, from settings that have been read."""
    _refuse_other_frames(settings)
    shift = _time(settings.get("HPARM", "TARGETRATE"))
    if not shift:
        raise InputError(
            f"{settings.name}: TARGETRATE is not set; for 10 ms, add TARGETRATE = 100000"
        )
    window = _time(settings.get("HPARM", "WINDOWSIZE")) or _DEFAULT_WINDOW
    source = _source(settings)
    return HCopyConfig(window, shift, source.period, source, settings)


def _time(setting: Setting | None) -> float | None:
    if setting is None:
        return None
    value = setting.number(0, 1e8, "a time in 100 ns")
    if value < 1 and (value or setting.name == "WINDOWSIZE"):
        raise setting.refusal("is not a time in 100 ns")
    return value or None


def _count(setting: Setting | None) -> int | None:
    return setting and int(setting.number(0, 2**31, "a count"))


def _refuse_other_frames(settings: Settings) -> None:
    if (detector := settings.get("HPARM", "USESILDET")) and detector.is_true():
        raise detector.refusal("drops the frames that HCopy takes for silence; set it to F")
    if transform := settings.get("HPARM", "MATTRANFN"):
        raise transform.refusal("may drop frames at the ends, and is not followed; leave it out")
    kind = settings.get("HPARM", "SOURCEKIND")
    if kind and kind.text.upper() not in ("WAVEFORM", "ANON"):
        raise kind.refusal("means that HCopy reads features; give the config that coded the audio")


def _source(settings: Settings) -> HtkSource:
    def text(module: str, name: str) -> str:
        setting = settings.get(module, name)
        return setting.text if setting else ""

    # HParm passes its rate to HWave, which looks for its own only if there is none.
    rates = settings.get("HPARM", "SOURCERATE"), settings.get("HWAVE", "SOURCERATE")
    rate = next(filter(_time, rates), None)
    if rate and "." not in rate.text and "e" in rate.text.lower() and "x" not in rate.text.lower():
        raise rate.refusal("loses its exponent in HTK; write the number out")
    name = next(filter(None, (text(m, "SOURCEFORMAT") for m in ("HCOPY", "HPARM", "HWAVE"))), "HTK")
    name, order = _OTHER_NAMES.get(name, name), text("HWAVE", "BYTEORDER")
    filter_setting = settings.get("HSHELL", "HWAVEFILTER")
    if command := os.environ.get("HWAVEFILTER"):
        filter_setting = Setting("HWAVEFILTER", command, "the environment")
    return HtkSource(
        format=name if name in _FORMATS else "ALIEN",
        is_for_hcopy=bool(text("HCOPY", "SOURCEFORMAT")),
        period=_time(rate),
        byte_order=None if not order else "<" if order == "VAX" else ">",
        header_bytes=_count(settings.get("HWAVE", "HEADERSIZE")),
        stereo_mode=text("HWAVE", "STEREOMODE") or "MEAN",
        filter=filter_setting,
        num_samples=_count(filter_setting and settings.get("HWAVE", "NSAMPLES")),
    )
