"""Ogg. Its pages are checked and sorted into streams, of which libsndfile reads only the first."""

from __future__ import annotations

import dataclasses
import re
import struct
import zlib
from typing import NamedTuple

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import tags
from kaldi_voicing.formats.audio.foreign import Undecoded
from kaldi_voicing.formats.audio.parts import Part, View, add_span
from kaldi_voicing.formats.names import warn

_HEADER = struct.Struct("<5sBqIIIB")
_MARK = re.compile(rb"OggS\0")
_CONTINUES, _BEGINS, _ENDS = 1, 2, 4
_DECODED = ("Vorbis", "Opus")
_CODECS = {
    b"\1vorbis": "Vorbis",
    b"OpusHead": "Opus",
    b"\x7fFLAC": "FLAC",
    b"fLaC": "FLAC",
    b"Speex": "Speex",
    b"\x80theora": "Theora video",
    b"OVP80": "VP8 video",
    b"fishead": "",  # an index, with no sound
}
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
# The samples at 48 kHz in an Opus frame, for each configuration of RFC 6716.
_OPUS_FRAMES = (480, 960, 1920, 2880) * 3 + (480, 960) * 2 + (120, 240, 480, 960) * 4
_OPUS_RATE, _OPUS_MAX_PACKET = 48000, 5760


class _Page(NamedTuple):
    flags: int
    position: int
    serial: int
    number: int
    lacing: bytes
    body: bytes

    @property
    def size(self) -> int:
        return _HEADER.size + len(self.lacing) + len(self.body)


def _page(view: View, place: int) -> _Page | None:
    """Return the page at a place, if it is whole and its checksum is right."""
    header = view.at(place, _HEADER.size)
    if len(header) < _HEADER.size or not _MARK.match(header):
        return None
    _, flags, position, serial, number, checksum, count = _HEADER.unpack(header)
    lacing = view.at(place + _HEADER.size, count)
    body = view.at(place + _HEADER.size + count, sum(lacing))
    # Ogg's CRC is zlib's with the bits in the other order, and no inversions.
    data = (header[:22] + bytes(4) + header[26:] + lacing + body).translate(_MIRRORED)
    mirrored = zlib.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF
    if mirrored.to_bytes(4, "little").translate(_MIRRORED) != checksum.to_bytes(4, "big"):
        return None
    return _Page(flags, position, serial, number, lacing, body)


@dataclasses.dataclass
class _Stream:
    codec: str
    first: _Page
    last: _Page
    spans: list[range] = dataclasses.field(default_factory=list)
    position: int = 0
    opus_samples: int = 0

    def add(self, page: _Page, place: int) -> None:
        # A recorded broadcast jumps from its headers to the present, but no later.
        if self.position and page.number != self.last.number + 1:
            raise Undecoded(f"damaged: Ogg pages are missing or repeated at byte {place}")
        if 0 <= page.position < self.position:
            raise Undecoded(f"damaged: the times of the Ogg pages go back at byte {place}")
        self.last, self.position = page, max(page.position, self.position)
        add_span(self.spans, place, place + page.size)
        if self.codec == "Opus":
            self.opus_samples += _opus_samples(page)

    def part(self) -> Part:
        """An Opus stream's packets say how long they are, which is a check on its pages' times."""
        if not self.position and self.last.number > 2:
            raise Undecoded("damaged: the Ogg pages have no times")
        delay = int.from_bytes(self.first.body[10:12], "little")
        samples = max(0, self.opus_samples - delay - 2 * _OPUS_MAX_PACKET)
        wanted = int.from_bytes(self.first.body[12:16], "little")
        rate = next((rate for rate in (8000, 12000, 16000, 24000) if wanted <= rate), _OPUS_RATE)
        return Part(list(self.spans), least=samples * rate // _OPUS_RATE)


def _opus_samples(page: _Page) -> int:
    total, place, starts = 0, 0, not page.flags & _CONTINUES
    for length in page.lacing:
        if starts and length and not page.body.startswith((b"OpusHead", b"OpusTags"), place):
            code = page.body[place]
            frames = (1, 2, 2, page.body[place + (length > 1)] & 0x3F)[code & 3]
            total += frames * _OPUS_FRAMES[code >> 3]
        place, starts = place + length, length < 255
    return total


def _audio_of(link: dict[int, _Stream], name: str) -> Part:
    """Return the one stream of audio among some that run side by side."""
    streams = [stream for stream in link.values() if stream.codec]
    if len(streams) != 1 or streams[0].codec not in _DECODED:
        found = " and ".join(stream.codec for stream in streams) or "no audio"
        raise Undecoded(f"this is Ogg with {found}, which is not decoded")
    if not streams[0].last.flags & _ENDS:
        warn(f"{name}: the Ogg stream has no mark of its end, so it may be unfinished")
    return streams[0].part()


def _next_page(view: View, place: int, name: str) -> int:
    """Pass over bytes that are no page, where that loses no audio."""
    rest = view.at(place, tags.TRAILER_BYTES)
    places = (start for start in view.matches(_MARK, place, view.size) if _page(view, start))
    start = next(places, view.size)
    if b"OggS".startswith(rest[:4]):
        cause = "truncated: the last" if start == view.size else "damaged: an"
        raise Undecoded(f"{cause} Ogg page, at byte {place}, is not whole")
    if start == view.size:
        tags.check_trailer(rest, name)
    elif not (page := _page(view, start)) or not page.flags & _BEGINS:
        raise Undecoded(f"damaged: there is no Ogg page at byte {place}")
    return start


def split(view: View, place: int, name: str) -> list[Part]:
    """Return the audio of each link in a chain, as `cat` and stream recorders make them."""
    links: list[dict[int, _Stream]] = []
    is_beginning = False
    while place < view.size:
        page = _page(view, place)
        if page is None:
            place = _next_page(view, place, name)
            continue
        if page.flags & _BEGINS:
            if not is_beginning:
                links.append({})
            codecs = (codec for mark, codec in _CODECS.items() if page.body.startswith(mark))
            links[-1][page.serial] = _Stream(next(codecs, "an unknown codec"), page, page)
        is_beginning = bool(page.flags & _BEGINS)
        if not links or page.serial not in links[-1]:
            raise InputError(f"damaged: the Ogg page at byte {place} has no header before it")
        if links[-1][page.serial].codec in _DECODED:
            links[-1][page.serial].add(page, place)
        place += page.size
    if not links:
        raise InputError("truncated or damaged: there is no Ogg page")
    return [_audio_of(link, name) for link in links]
