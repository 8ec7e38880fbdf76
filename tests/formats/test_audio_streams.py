"""Compressed audio that was piped, joined, tagged or left unfinished: all of it, or an error."""

import io
import re
import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile
from samples import program, sphere_bytes, wav_bytes
from support import need_binaries

from kaldi_voicing import InputError, VoicingWarning
from kaldi_voicing.formats import read_audio

RATE, LENGTH = 16000, 48000
ID3 = b"ID3\3\0\0\0\0\0\x20" + bytes(32)
APE = struct.pack("<8s4I8x", b"APETAGEX", 2000, 2700, 1, 0xA0000000) + b"\xff\xfb\x90" * 900
ID3V1 = b"TAG" + b"x" * 125


def sound(length=LENGTH):
    """Noise and then a glide, so that a variable bit rate starts high."""
    time = np.arange(length) / RATE
    noise = np.random.default_rng(0).normal(size=length) * (time < 0.5)
    return (9000 * np.sin(2 * np.pi * (150 + 40 * time) * time) + 3000 * noise).astype(np.int16)


def encoded(container, subtype=None, rate=RATE, length=LENGTH):
    file = io.BytesIO()
    soundfile.write(file, sound(length), rate, subtype, format=container)
    return file.getvalue()


def decoded(data, warning=None):
    """Return the samples from a file, which must be those from a pipe."""
    Path("a").write_bytes(data)
    results = []
    for name in ("a", "cat a |"):
        with pytest.warns(VoicingWarning, match=warning) if warning else warnings.catch_warnings():
            results.append(read_audio(name).read(0))
    np.testing.assert_array_equal(*results)
    return results[0]


def refused(data, cause):
    Path("a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_audio("a").read(0)


def assert_near(found, expected):
    """Decoders round differently, and Opus is resampled."""
    assert len(found) == len(expected)
    assert np.std(found - expected.astype(float)) < 0.1 * np.std(expected)


FFMPEG = {
    "cbr.mp3": "",
    "vbr.mp3": "-q:a 4",
    "bare.mp3": "-q:a 4 -write_xing 0 -id3v2_version 0 -ar 8000",
    "stereo.mp3": "-q:a 4 -ar 44100 -ac 2",
    "a.mp2": "",
    "a.flac": "",
    "24.flac": "-sample_fmt s32 -ar 11025 -ac 2",
    "vorbis.ogg": "-c:a libvorbis",
    "opus.ogg": "-c:a libopus -ar 48000",
    "a.wav": "",
    "mp3.wav": "-c:a libmp3lame -q:a 4",
    "mp2.wav": "-c:a mp2",
    "ima.wav": "-c:a adpcm_ima_wav",
    "ms.wav": "-c:a adpcm_ms",
    "gsm.wav": "-c:a libgsm_ms -ar 8000",
    "a.w64": "",
    "a.aiff": "",
    "a.au": "",
    "a.caf": "",
}
UNREAD_FROM_A_PIPE = ("a.w64", "a.aiff")  # ffmpeg finds no samples in these, its own files


@pytest.fixture(scope="module")
def from_ffmpeg(tmp_path_factory):
    """Each format as a file, as from a pipe, and twice over, with ffmpeg's own decoding."""
    need_binaries("ffmpeg")
    folder = tmp_path_factory.mktemp("ffmpeg")
    (folder / "in.wav").write_bytes(wav_bytes(sound(), RATE))
    outputs = [
        word
        for name, flags in FFMPEG.items()
        for form, seeks in (("file", -1), ("pipe", 0))
        for word in (*flags.split(), "-seekable", seeks, f"{form}-{name}")
    ]
    program("ffmpeg", "-nostdin", "-i", "in.wav", *outputs, cwd=folder)
    for name in FFMPEG:
        (folder / f"cat-{name}").write_bytes((folder / f"file-{name}").read_bytes() * 2)
    names = [f"{form}-{name}" for name in FFMPEG for form in ("file", "pipe", "cat")]
    for name in UNREAD_FROM_A_PIPE:
        sound().tofile(folder / f"pipe-{name}.raw")
        names.remove(f"pipe-{name}")
    inputs = [word for name in names for word in ("-i", name)]
    outputs = [
        word
        for n, name in enumerate(names)
        for word in ("-map", n, "-af", "pan=mono|c0=c0", "-f", "s16le", f"{name}.raw")
    ]
    program("ffmpeg", "-nostdin", "-max_error_rate", 1, *inputs, *outputs, cwd=folder)
    return lambda name: ((folder / name).read_bytes(), np.fromfile(folder / f"{name}.raw", "<i2"))


@pytest.mark.parametrize("form", ["file", "pipe"])
@pytest.mark.parametrize("name", FFMPEG)
def test_we_read_what_ffmpeg_reads(from_ffmpeg, name, form):
    data, theirs = from_ffmpeg(f"{form}-{name}")
    if form == "pipe" and name in UNREAD_FROM_A_PIPE:
        return refused(data, "not audio that can be decoded")
    ours = decoded(data)
    assert len(ours) >= 3 * read_audio("a").sample_rate
    assert_near(ours, theirs)
    np.testing.assert_array_equal(decoded(ID3 + data), ours)


@pytest.mark.parametrize("name", [name for name in FFMPEG if name != "a.wav"])
def test_joined_files_are_read_to_the_end(from_ffmpeg, name):
    (one, single), (two, _) = from_ffmpeg(f"file-{name}"), from_ffmpeg(f"cat-{name}")
    ours = decoded(two)
    assert len(ours) >= 2 * len(single)
    assert_near(ours[: len(single)], single)
    if not re.search(r"mp[23]", name):
        np.testing.assert_array_equal(ours, np.tile(decoded(one), 2))


@pytest.mark.parametrize("name", FFMPEG)
def test_a_cut_file_is_an_error_or_a_warning(from_ffmpeg, name):
    data, whole = from_ffmpeg(f"file-{name}")
    cut = data[: len(data) * 9 // 10 | 1]
    if not name.endswith(("mp3", "mp2", "wav")):
        return refused(cut, "a: truncated")
    ours = decoded(
        cut, None if name in ("bare.mp3", "a.mp2") else "truncated"
    )  # these state no length
    assert 0.7 * len(whole) < len(ours) < len(whole) and np.abs(ours).max() < 32768
    assert_near(ours[:-1200], whole[: len(ours) - 1200])


@pytest.mark.parametrize("name", ["vbr.mp3", "stereo.mp3", "a.mp2"])
def test_a_broadcast_that_starts_inside_a_frame(from_ffmpeg, name):
    data, whole = from_ffmpeg(f"pipe-{name}")
    ours = decoded(data[101:])
    assert len(ours) > 0.9 * len(whole)
    assert_near(ours[-30000:], whole[-30000:])


@pytest.mark.parametrize("container", ["MP3", "FLAC", "OGG", "W64", "AIFF", "CAF", "AU"])
@pytest.mark.parametrize("trailer", [ID3V1, bytes(300), ID3, APE], ids=["v1", "zeros", "v2", "ape"])
def test_tags_and_padding_are_not_audio(container, trailer):
    data = encoded(container)
    plain = decoded(data)
    assert len(plain) == LENGTH
    np.testing.assert_array_equal(decoded(data + trailer), plain)


@pytest.mark.parametrize("container", ["MP3", "FLAC", "OGG", "AIFF"])
def test_joined_files_of_two_rates_are_refused(container):
    refused(encoded(container) + encoded(container, rate=8000), "1 x 16000 Hz to 1 x 8000 Hz")


@pytest.mark.parametrize("container", ["MP3", "OGG", "AIFF", "NIST"])
def test_another_kind_of_file_at_the_end_is_refused(container):
    refused(encoded(container) + encoded("FLAC"), "a second audio file")


def test_joined_wav_files_give_kaldis_samples_and_a_warning():
    np.testing.assert_array_equal(decoded(encoded("WAV") * 2, "second audio file"), sound())
    chunk = struct.pack("<4sI", b"data", 4000) + bytes(range(200)) * 20
    assert len(decoded(wav_bytes(sound(), after=chunk), "more data follows")) == LENGTH


@pytest.mark.parametrize("total", [0, 4096, LENGTH - 1, LENGTH + 44, 0x3FFFF800])
def test_a_wrong_length_in_a_flac_header_loses_nothing(total):
    data = bytearray(encoded("FLAC"))
    data[22:26] = struct.pack(">I", total)
    if total:
        return refused(data, "truncated or damaged")
    np.testing.assert_array_equal(decoded(data), sound())


def test_flac_frames_that_were_copied_under_one_header():
    data = encoded("FLAC")
    frames = data[data.index(b"\xff\xf8") :]
    np.testing.assert_array_equal(decoded(data + frames), np.tile(sound(), 2))
    second = frames.index(frames[:4] + b"\1")
    refused(data.removesuffix(frames) + frames[second:], "truncated or damaged")


def ogg_pages(subtype):
    return [b"OggS" + page for page in encoded("OGG", subtype, length=160000).split(b"OggS")[1:]]


@pytest.mark.parametrize("subtype", ["VORBIS", "OPUS"])
def test_ogg_as_recorders_leave_it(subtype):
    pages = ogg_pages(subtype)
    whole = decoded(b"".join(pages))
    unfinished = decoded(b"".join(pages[:-1]), "no mark of its end")
    assert len(unfinished) > len(whole) / 2
    np.testing.assert_array_equal(unfinished[:-50], whole[: len(unfinished) - 50])
    chain = decoded(b"".join(pages[:-1] + pages), "no mark of its end")
    np.testing.assert_array_equal(chain, np.r_[unfinished, whole])
    late = decoded(b"".join(pages[:2] + pages[3:]))
    tails = np.lib.stride_tricks.sliding_window_view(late[-2800:], 2000)  # with the codec's padding
    assert len(late) > len(whole) / 2 and (tails - whole[-2400:-400]).std(axis=1).min() < 10
    refused(b"".join(pages[:3] + pages[4:]), "truncated or damaged")
    refused(b"".join([*pages[:3], pages[3][:-9] + bytes(9), *pages[4:]]), "damaged")


@pytest.mark.parametrize("output", ["caf", "aiff", "au"])
def test_sox_adds_no_samples_on_a_pipe(output):
    need_binaries("sox")
    arguments = "-t", "raw", "-r", RATE, "-e", "signed", "-b", 16, "-", "-t", output, "-"
    data = program("sox", *arguments, input=sound().tobytes())
    np.testing.assert_array_equal(decoded(data), sound())
    np.testing.assert_array_equal(decoded(data * 2), np.tile(sound(), 2))


def test_lengths_that_are_wrong_in_whole_files():
    au = encoded("AU")
    np.testing.assert_array_equal(decoded(au[:8] + struct.pack(">I", 2000) + au[12:]), sound())
    refused(au[:8] + struct.pack(">I", len(au)) + au[12:], "truncated")
    sphere = sphere_bytes(sound())
    found = decoded(sphere.replace(b"48000", b"01000"), "more samples follow")
    np.testing.assert_array_equal(found, sound())
    stereo = sphere.replace(b"channel_count -i 1", b"channel_count -i 2")
    np.testing.assert_array_equal(decoded(stereo, "using the samples"), sound()[::2])
