"""Tell the format of audio by its content, whatever its name, and read its header."""

from __future__ import annotations

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.audio import htk_formats, sphere, trailers, wav
from kaldi_voicing.formats.audio.pcm import Header
from kaldi_voicing.formats.audio.signatures import AUDIO_MAGIC
from kaldi_voicing.formats.htk import params
from kaldi_voicing.formats.htk.config import HtkSource
from kaldi_voicing.formats.source import Source, truncated


def read_header(source: Source, name: str, order: str, htk: HtkSource | None) -> Header | None:
    """Read up to the first sample. For audio that a library decodes, return None at its start.

    `order` is that of HTK files, and `htk` is what an HCopy config says of the audio.
    """
    if htk is None:
        return _by_content(source, order, None)
    htk_formats.check_filter(source, htk)
    header = htk_formats.read_headerless(source, htk, name) or _by_content(source, order, htk)
    return header and htk_formats.in_byte_order(header, htk, name)


def _by_content(source: Source, order: str, htk: HtkSource | None) -> Header | None:
    head = source.head(params.HEADER_BYTES)
    while length := trailers.id3_bytes(head):
        if (found := sum(map(len, source.chunks(length)))) < length:
            raise truncated("the ID3 tag", length, found)
        head = source.head(params.HEADER_BYTES)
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
    is_as_long = layout and source.remaining() in (None, params.HEADER_BYTES + layout.body_bytes)
    if layout and is_as_long and not head[0]:
        raise InputError(f"expected audio, found HTK features of the kind {layout.base}")
    htk_formats.check_is_read(htk)
    return None
