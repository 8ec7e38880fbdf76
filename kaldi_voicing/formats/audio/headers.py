"""Tell the format of audio by its content, whatever its name, and read its header."""

from __future__ import annotations

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import htk_formats, sphere, tags, wav
from kaldi_voicing.formats.audio.pcm import Header
from kaldi_voicing.formats.audio.signatures import AUDIO_MAGIC
from kaldi_voicing.formats.htk import params
from kaldi_voicing.formats.htk.config import HtkSource
from kaldi_voicing.formats.source import Source, truncated

_SEARCHED_BYTES = 1 << 16


def read_header(source: Source, name: str, order: str, htk: HtkSource | None) -> Header | None:
    """Read up to the first sample. For audio that libsndfile decodes, return None at its start.

    `order` is that of HTK files, and `htk` is what an HCopy config says of the audio.
    """
    if htk is None:
        return _by_content(source, order, None)
    htk_formats.check_filter(source, htk)
    header = htk_formats.read_headerless(source, htk, name) or _by_content(source, order, htk)
    return header and htk_formats.in_byte_order(header, htk, name)


def _by_content(source: Source, order: str, htk: HtkSource | None) -> Header | None:
    head, is_tagged = source.head(params.HEADER_BYTES), False
    while length := tags.id3_bytes(head):
        if (found := sum(map(len, source.chunks(length)))) < length:
            raise truncated("the ID3 tag", length, found)
        head, is_tagged = source.head(params.HEADER_BYTES), True
    if head.startswith(wav.MAGICS) and (head[8:] == b"WAVE" or len(head) < params.HEADER_BYTES):
        pcm = wav.read_wav_header(source, False)
        return pcm and Header("WAV", pcm)
    if head.startswith(sphere.MAGIC):
        return Header("NIST", sphere.read_sphere_header(source))
    if AUDIO_MAGIC.match(head):
        return None
    if not head:
        raise InputError("there is no audio: the input is empty")
    layout = params.find_layout(head, order, source.remaining())
    header = htk_formats.read_waveform_header(source, layout)
    if header := header or htk_formats.read_short_header(source, htk):
        return header
    if layout and source.remaining() == params.HEADER_BYTES + layout.body_bytes:
        raise _features(layout)
    _expect_mpeg(source, is_tagged, layout, htk)
    return None


def _features(layout: params.Layout) -> InputError:
    return InputError(f"expected audio, found HTK features of the kind {layout.base}")


def _expect_mpeg(
    source: Source, is_tagged: bool, layout: params.Layout | None, htk: HtkSource | None
) -> None:
    """MPEG audio has no mark, and other containers hold its frames. Name whatever else this is."""
    from kaldi_voicing.formats.audio import foreign, mpeg

    path, head = source.path, source.head(_SEARCHED_BYTES)
    if mpeg.starts_with_frames(head, len(head) < _SEARCHED_BYTES):
        return
    if container := foreign.container(head):
        raise foreign.with_ffmpeg(f"this is {container}, which is not decoded", path)
    if is_tagged or mpeg.holds_frames(head):
        return
    htk_formats.check_is_read(htk)
    raise _features(layout) if layout and path is None else foreign.refusal(head, path)
