"""Audio from phones, browsers and cameras, and what is no audio."""

import gzip
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from samples import program, wav_bytes
from scipy import signal
from support import need_binaries

from kaldi_voicing import InputError
from kaldi_voicing.formats import read_audio

GLIDE = (9000 * np.sin(0.07 * np.arange(48000) ** 1.05)).astype(np.int16)
VIDEO = "-map 0 -map 1 -shortest "
FORMS = {
    "a.m4a": "",
    "fast.m4a": "-movflags faststart",
    "alac.m4a": "-c:a alac",
    "a.3gp": "-c:a aac",
    "a.webm": "",
    "live.webm": "-live 1",
    "a.mka": "-c:a flac",
    "a.aac": "",
    "a.wma": "-b:a 32k",
    "a.ac3": "-ar 48000",
    "a.wv": "",
    "a.opus": "",
    "a.oga": "",
    "g722.wav": "-c:a g722",
    "v.mp4": VIDEO + "-c:v mpeg4",
    "v.avi": VIDEO + "-c:a libmp3lame",
    "v.ts": VIDEO,
    "v.ogv": VIDEO + "-c:v libtheora",
    "mute.mp4": VIDEO + "-an -c:v mpeg4",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need_binaries("ffmpeg")
    folder = tmp_path_factory.mktemp("containers")
    (folder / "in.wav").write_bytes(wav_bytes(GLIDE, 16000))
    outputs = " ".join(
        f"{flags if VIDEO in flags else '-vn ' + flags} {name}" for name, flags in FORMS.items()
    )
    inputs = "-i", "in.wav", "-f", "lavfi", "-i", "color=s=16x16:d=3"
    program("ffmpeg", "-nostdin", *inputs, *outputs.split(), cwd=folder)
    return folder


def message(data):
    Path("a").write_bytes(data)
    with pytest.raises(InputError) as caught:
        read_audio("a").read()
    return str(caught.value)


@pytest.mark.parametrize("name", list(FORMS)[:-1])
def test_the_sound_is_read_from_a_file_and_from_a_pipe(folder, name):
    audio = read_audio(folder / name)
    assert audio.sample_rate == (48000 if name == "a.ac3" else 16000)
    samples = audio.read()
    np.testing.assert_array_equal(read_audio(f"cat {folder / name} |").read(), samples)
    found = signal.resample_poly(samples.astype(float), 16000, int(audio.sample_rate))
    assert abs(len(found) - len(GLIDE)) < 2400
    assert signal.correlate(found, GLIDE.astype(float)).max() > 0.9 * np.sum(GLIDE**2.0)


@pytest.mark.parametrize("name", ["a.m4a", "fast.m4a", "a.webm", "a.mka", "v.mp4", "a.opus"])
def test_a_cut_file_is_an_error_and_joined_ones_are_whole(folder, name):
    data = (folder / name).read_bytes()
    assert "truncated" in message(data[: len(data) * 7 // 10])
    Path("a").write_bytes(data * 2)
    np.testing.assert_array_equal(
        read_audio("a").read(), np.tile(read_audio(folder / name).read(), 2)
    )


def test_what_is_no_audio(folder):
    assert "no sound" in message((folder / "mute.mp4").read_bytes())
    for data in b"<html>not found</html>", GLIDE.tobytes(), gzip.compress(wav_bytes(GLIDE)):
        assert "this is not audio" in message(data)


def test_a_playlist_leads_to_no_other_file_and_no_server(folder):
    Path("b.ts").write_bytes((folder / "v.ts").read_bytes())
    with socket.create_server(("127.0.0.1", 0)) as server:
        for target in "b.ts", f"http://127.0.0.1:{server.getsockname()[1]}/b.ts":
            hls = f"#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\n{target}\n#EXT-X-ENDLIST\n"
            for text in hls, f"ffconcat version 1.0\nfile {target}\n":
                assert "this is not audio" in message(text.encode())
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_wav_and_flac_do_not_load_pyav():
    for name in "a.wav", "a.flac":
        soundfile.write(name, GLIDE, 16000)
    script = (
        "import sys; from kaldi_voicing.formats import read_audio\n"
        "assert len(read_audio('a.wav').read()) == len(read_audio('a.flac').read()) == 48000\n"
        "assert 'av' not in sys.modules"
    )
    program(sys.executable, "-c", script)
