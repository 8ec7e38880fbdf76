"""What is not decoded is named, and the command in the message reads it."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from samples import program, wav_bytes
from support import need_binaries

from kaldi_voicing import InputError
from kaldi_voicing.formats import read_audio

TONE = (9000 * np.sin(np.arange(16000) * 0.07)).astype(np.int16)
VIDEO = "-map 0 -map 1 -shortest "
FORMS = {
    "a.m4a": ("M4A", ""),
    "a.3gp": ("3GP", "-c:a aac"),
    "a.webm": ("WebM", ""),
    "a.mka": ("Matroska", "-c:a libmp3lame"),
    "a.aac": ("AAC", ""),
    "a.wma": ("WMA", "-b:a 32k"),
    "a.ac3": ("AC-3", "-ar 48000"),
    "a.wv": ("WavPack", ""),
    "a.spx": ("Speex", ""),
    "a.oga": ("Ogg with FLAC", ""),
    "g722.wav": ("WAV with the codec 0x028f", "-c:a g722"),
    "v.mp4": ("MP4", VIDEO + "-c:v mpeg4"),
    "v.avi": ("AVI", VIDEO + "-c:a libmp3lame"),
    "v.ts": ("MPEG-TS", VIDEO),
    "v.mpg": ("MPEG-PS", VIDEO),
    "v.ogv": ("Vorbis and Theora video", VIDEO + "-c:v libtheora"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need_binaries("ffmpeg")
    folder = tmp_path_factory.mktemp("foreign")
    (folder / "in.wav").write_bytes(wav_bytes(TONE, 16000))
    outputs = " ".join(
        f"{flags if VIDEO in flags else '-vn ' + flags} {name}"
        for name, (_, flags) in FORMS.items()
    ).split()
    inputs = "-i", "in.wav", "-f", "lavfi", "-i", "color=s=16x16:d=1"
    program("ffmpeg", "-nostdin", *inputs, *outputs, cwd=folder)
    return folder


def message(data, name="a"):
    Path(name).write_bytes(data)
    with pytest.raises(InputError) as caught:
        read_audio(name).read()
    return str(caught.value)


def advised(text):
    return re.search("`(.*)`", text)[1]


@pytest.mark.parametrize("name", FORMS)
def test_the_container_is_named(folder, name):
    text = message((folder / name).read_bytes())
    assert FORMS[name][0] in text and "sox" not in text
    assert advised(text) == "ffmpeg -nostdin -v error -i a -f wav - |"


@pytest.mark.parametrize("name", ["v.ts", "a.aac"])
def test_a_broadcast_that_starts_inside_a_packet_is_named(folder, name):
    assert FORMS[name][0] in message((folder / name).read_bytes()[77:])


@pytest.mark.parametrize("path", ["it's $(my) take.m4a", "-y", "10:30.m4a"])
def test_the_command_works_for_any_path(folder, path):
    samples = read_audio(advised(message((folder / "a.m4a").read_bytes(), path))).read()
    assert np.corrcoef(samples[: len(TONE)], TONE)[0, 1] > 0.99


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"#!AMR\n" + bytes(64), "AMR.*ffmpeg"),
        (b"\0\0\0\x1cftypM4A " + bytes(64), "M4A.*ffmpeg"),
        (b"ID3\3\0\0\0\0\0\0" + b"\xff\xf1\x60\x40\x01\x1f\xfc\0" * 20, "AAC.*ffmpeg"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"<html>not found</html>", "text"),
        (np.random.default_rng(0).bytes(9000), "not WAV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_only_bare_samples_are_sent_to_sox(data, cause):
    text = message(data)
    assert re.search(cause, text) and "sox" not in text


@pytest.mark.parametrize("order", "<>")
def test_bare_samples(order):
    need_binaries("sox")
    command = advised(message(TONE.astype(order + "i2").tobytes(), "my take"))
    np.testing.assert_array_equal(read_audio(command.replace("RATE", "16000")).read(), TONE)


def test_gzip():
    command = advised(message(gzip.compress(wav_bytes(TONE)), "my take.gz"))
    np.testing.assert_array_equal(read_audio(command).read(), TONE)
