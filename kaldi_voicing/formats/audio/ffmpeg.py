"""Audio through PyAV, with the checks that show whether FFmpeg has read all of it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import av
import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import pcm, trailers
from kaldi_voicing.formats.audio.decoded import Decoded, Window
from kaldi_voicing.formats.names import warn

_PLAIN = ("wav", "w64", "aiff", "caf", "au")  # nothing follows their samples but chunks and tags
_BARE = (
    "mp3",
    "aac",
    "ac3",
    "eac3",
    "amr",
    "loas",
)  # only frames, which a recorder may cut anywhere
_CONTAINERS = "flac ogg mov matroska asf avi flv mpeg mpegts wv ape tta"
# No playlist, and no way to another file or to the network.
_OPTIONS = {
    "format_whitelist": ",".join([*_PLAIN, *_BARE, *_CONTAINERS.split()]),
    "protocol_whitelist": "none",
}
_ENCODINGS = {
    "mulaw": "ulaw",
    "alaw": "alaw",
    "u8": "u1",
    "s8": "i1",
    "s32": "i4",
    "f32": "f4",
    "f64": "f8",
}
_OPUS_RATES = (8000, 12000, 16000, 24000)
_SLACK = 0.15  # seconds by which a codec's delay and padding may differ from a stated length
_LONGEST_OGG_PAGE = 65307


def _encoding(codec: Any, frame: Any) -> str:
    stored = codec.name.removeprefix("pcm_").removesuffix("le").removesuffix("be")
    if stored in _ENCODINGS:
        return _ENCODINGS[stored]
    return (
        ""
        if codec.codec.lossy and not codec.codec.lossless
        else "i2"
        if frame.format.bits <= 16
        else "i3"
    )


def _samples(frames: Sequence[Any]) -> np.ndarray:
    """Return frames of one format on the int16 scale, with a column for each channel."""
    joined = np.concatenate([frame.to_ndarray() for frame in frames], axis=1)
    samples = (
        joined.T
        if frames[0].format.is_planar
        else joined.reshape(-1, len(frames[0].layout.channels))
    )
    if samples.dtype.itemsize == 1:
        return (samples.astype(np.int16) - 128) * 256
    if samples.dtype == np.int16:
        return samples
    return pcm.scale(samples, pcm.FULL_SCALE if samples.dtype.kind == "f" else 1 / 65536)


class _Reading:
    """The frames of a file's first stream of audio, and what they tell of its wholeness."""

    def __init__(self, container: Any, window: Window, name: str) -> None:
        if not container.streams.audio:
            raise InputError("the file has no sound")
        self.stream, self._container = container.streams.audio[0], container
        self._window, self._name = window, name
        self._format = container.format.name.partition(",")[0]
        codec = self.stream.codec_context
        if codec is None:
            raise InputError("its codec is not decoded")
        self._is_lenient = self._format in _BARE or self._format == "wav"
        self._seconds = self._skipped = self._start = 0.0
        self._first, self._end, self._num_bad, self._bad_bytes = window.size, 0, 0, 0

    def frames(self) -> Iterator[Any]:
        expected = None
        for packet in self._container.demux(self.stream):
            if packet.size and packet.pos is not None:
                self._first = min(self._first, packet.pos)
                self._end = max(self._end, packet.pos + packet.size)
            try:
                frames = packet.decode()
            except av.FFmpegError:
                if bytes(packet).strip(b"\0") and not trailers.is_tag(bytes(packet)):
                    self._num_bad, self._bad_bytes = (
                        self._num_bad + 1,
                        self._bad_bytes + packet.size,
                    )
                continue
            for frame in frames:
                self._seconds += (length := frame.samples / frame.sample_rate)
                if frame.time is not None:
                    if expected is None:
                        self._start = max(frame.time, 0) * (self._format == "ogg")  # a broadcast
                    elif frame.time - expected > _SLACK:
                        self._skipped += frame.time - expected
                    expected = frame.time + length
                yield frame

    def stated_seconds(self) -> float:
        """Bare frames have only a guess, unless an MP3 encoder has counted them."""
        start = self._window.at(self._first - min(self._first, 2000), 2000)
        is_guess = self._format in _BARE and b"Xing" not in start and b"Info" not in start
        if is_guess or self._format in _PLAIN:  # whose length in bytes has been checked
            return 0
        if self._format == "matroska" and len(self._container.streams) == 1:
            return (self._container.duration or 0) / av.time_base
        return float((self.stream.duration or 0) * self.stream.time_base)

    def _check_last_page(self) -> None:
        size = self._window.size
        tail = self._window.at(max(size - 2 * _LONGEST_OGG_PAGE, 0), 2 * _LONGEST_OGG_PAGE)
        page = tail[tail.rfind(b"OggS\0") :]
        if len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]):
            raise InputError("truncated: the last Ogg page is cut short")
        if not page[5] & 4:
            warn(f"{self._name}: the Ogg stream has no mark of its end, so it may be cut short")

    def check(self, other_files: Sequence[int]) -> None:
        """Once all frames are read, report any audio that is not among them."""
        if any(place > self._first for place in other_files):
            raise InputError(trailers.SECOND_FILE)
        if self._format == "ogg":
            self._check_last_page()
        rest = self._window.at(self._end, trailers.TRAILER_BYTES)
        if self._format in _PLAIN and trailers.are_samples(rest) and self._end:
            raise InputError("damaged: more samples follow the length that the header gives")
        faults = [f"{self._num_bad} frames cannot be decoded"] * bool(self._num_bad)
        faults += [f"{self._skipped:.2f} s are missing within it"] * bool(self._skipped)
        stated = self.stated_seconds()
        if (
            self._start
            + self._seconds
            + self._skipped
            + (1e-6 if self._format == "flac" else _SLACK)
            < stated
            < 1e7
        ):
            faults.append(f"the header promises {stated:.2f} s, and there are {self._seconds:.2f}")
        if faults and (not self._is_lenient or 5 * self._bad_bytes > self._window.size):
            raise InputError(f"truncated or damaged: {faults[0]}")
        if faults:
            warn(
                f"{self._name}: truncated or damaged: {faults[0]}; using the samples that there are"
            )


def _at_its_own_rate(frames: Iterator[Any], codec: Any) -> Iterator[Any]:
    """Opus is decoded at 48 kHz, and its header has the rate of the recording."""
    rate = int.from_bytes((codec.extradata or b"")[12:16], "little")
    if "opus" not in codec.name or rate not in _OPUS_RATES:
        return frames
    resampler = av.AudioResampler(rate=rate)
    return itertools.chain.from_iterable(map(resampler.resample, itertools.chain(frames, [None])))


def _blocks(reading: _Reading) -> Iterator[Decoded]:
    codec = reading.stream.codec_context
    frames, total = _at_its_own_rate(reading.frames(), codec), 0
    for (rate, *_), alike in itertools.groupby(
        frames, lambda f: (f.sample_rate, f.layout.name, f.format.name)
    ):
        held, count = [], 0
        for frame in alike:
            held.append(frame)
            total += frame.samples
            if (count := count + frame.samples * len(frame.planes) * 4) > pcm.BLOCK_BYTES:
                yield Decoded(_samples(held), rate, _encoding(codec, frame))
                held, count = [], 0
        if held:  # FFmpeg leaves the padding at the end of a Vorbis stream of one page
            padding = total - round(reading.stated_seconds() * rate)
            end = -padding if "vorbis" in codec.name and 0 < padding < held[-1].samples else None
            yield Decoded(_samples(held)[:end], rate, _encoding(codec, held[0]))


def decode(window: Window, other_files: Sequence[int], name: str) -> Iterator[Decoded]:
    """`other_files` are the places at which a file of another kind seems to start."""
    head = window.at(0, 12)
    if 0 < trailers.id3_bytes(head) > window.size - trailers.TRAILER_BYTES:
        return  # a tag at the end
    try:
        container = av.open(window, "r", container_options=_OPTIONS, metadata_errors="ignore")
    except av.FFmpegError:
        raise InputError(
            "this is not audio that can be decoded, or is truncated or damaged: it starts with "
            f"{head!r}"
        ) from None
    with container:
        try:
            yield from _blocks(reading := _Reading(container, window, name))
        except av.FFmpegError as error:
            raise InputError(f"truncated or damaged: {error.strerror}") from None
        reading.check(other_files)
