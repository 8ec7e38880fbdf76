"""The pipes that are done in our process, beside the programs themselves."""

import io
import subprocess
import warnings

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal
from support import ROOT, need_binaries

from kaldi_voicing import InputError
from kaldi_voicing.formats import SegmentOptions, read_audio_table
from kaldi_voicing.formats.audio import inline_pipes
from kaldi_voicing.formats.audio.inline_pipes import inline_pipe

SPEECH = soundfile.read(ROOT / "egs/demo/synthetic.wav", dtype="int16", frames=20000)[0]
SPEED, VOLUME = "sox -t wav - -t wav - speed {} |", "sox --vol {} -t wav - -t wav - |"
FLAC = "flac -c -d -s a.flac |"
PIPES = [
    f"{FLAC} {SPEED.format(0.9)}",
    f"{FLAC}  {SPEED.format(1.1)} {VOLUME.format(1.9876543210123)}",
    f"{FLAC} {VOLUME.format(0.125)}",
    f"sox -t wav a.wav -t wav - speed 0.9 | {VOLUME.format(0.7)}",
    "sox --vol 3.5 -t wav a.wav -t wav - |",
    "cat a.wav | sox -t wav - -c 1 -b 16 -t wav - rate 8000 |",
    f"cat a.wav | sox -t wav - -c 1 -b 16 -t wav - rate 22050 | {SPEED.format(1.1)}",
]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(SPEECH)


def write(samples):
    for name in "a.wav", "a.flac":
        soundfile.write(name, samples, 16000)


def heard(command, **options):
    with open("wav.scp", "w") as file:
        print("a", command, file=file)
    with (
        warnings.catch_warnings(),
        read_audio_table("scp:wav.scp", None, SegmentOptions(**options)) as table,
    ):
        warnings.simplefilter("ignore")
        ((_, audio),) = list(table)
        return np.concatenate([*audio.frames()]).astype(float), audio.sample_rate


@pytest.mark.parametrize("command", PIPES)
def test_the_samples_differ_as_two_runs_of_sox_do(command):
    need_binaries("sox", "flac")
    assert inline_pipe(command, "a") is not None
    (ours, rate), (theirs, their_rate) = heard(command, inline_pipes=True), heard(command)
    assert (ours.shape, rate) == (theirs.shape, their_rate)
    assert np.std(ours - theirs) < 1.2 * np.std(heard(command)[0] - theirs) + 0.001 * theirs.std()
    assert abs((abs(ours) > 32700).sum() - (abs(theirs) > 32700).sum()) <= 2


@pytest.mark.parametrize("command", [PIPES[n] for n in (0, 1, 3, 5, 6)])
def test_any_length_gives_the_pipes(command):
    need_binaries("sox", "flac")
    for length in [*range(1000, 1012), *np.random.default_rng(0).integers(10, 20000, 4)]:
        write(SPEECH[:length])
        assert inline_pipe(command, "a").num_samples == len(heard(command)[0]), length


def test_silence_is_dithered_as_by_sox_and_always_alike():
    need_binaries("sox", "flac")
    write(np.zeros(16000, np.int16))
    first, again = (heard(PIPES[0], inline_pipes=True)[0] for _ in range(2))
    assert_array_equal(first, again)
    assert first.std() == pytest.approx(heard(PIPES[0])[0].std(), rel=0.05)


def test_long_audio_comes_in_blocks_with_the_same_samples(monkeypatch):
    write(np.tile(SPEECH, 60))
    held = inline_pipe(PIPES[1], "a")
    monkeypatch.setattr(inline_pipes, "_HELD_SAMPLES", 1000)
    blocks = list(inline_pipe(PIPES[1], "a").blocks())
    assert len(blocks) > 2
    assert_array_equal(np.concatenate(blocks), held.read())


@pytest.mark.parametrize("subtype", ["PCM_16", "ULAW"])
def test_a_channel_of_a_sphere_file(subtype):
    soundfile.write("a.sph", np.c_[SPEECH, SPEECH[::-1]], 8000, subtype, format="NIST")
    found = inline_pipe("/tools/sph2pipe -f wav -p -c 2 a.sph |", "a")
    assert_array_equal(found.read(), soundfile.read("a.sph", dtype="int16")[0][:, 1])


@pytest.mark.parametrize("flags", ["", "-p", "-c 1", "-p -c 2"])
@pytest.mark.parametrize("endian", ["LITTLE", "BIG"])
@pytest.mark.parametrize("subtype", ["PCM_16", "ULAW", "ALAW"])
def test_sph2pipe_gives_the_same(subtype, endian, flags):
    need_binaries("sph2pipe")
    pair = np.c_[SPEECH, SPEECH[::-1]]
    soundfile.write("a.sph", pair, 8000, subtype, endian if subtype == "PCM_16" else None, "NIST")
    command = f"sph2pipe -f wav {flags} a.sph |"
    found = inline_pipe(command, "a")
    if subtype == "PCM_16" or (subtype == "ULAW" and "-p" in flags):
        theirs = subprocess.run(command.split()[:-1], capture_output=True, check=True).stdout
        wanted = soundfile.read(io.BytesIO(theirs), dtype="int16", always_2d=True)[0]
        assert found.num_channels == wanted.shape[1]
        assert_array_equal(found.read(channel=0), wanted[:, 0])
    else:
        assert found is None


@pytest.mark.parametrize(
    "command",
    [
        "flac -c -d -s a.wav |",
        "flac -c -d -s missing.flac |",
        "flac -c -d -s deep.flac |",
        "flac -c -d -s cut.flac |",
        "flac -c -d -s $HOME/a.flac |",
        "flac -c -d -s a.flac; true |",
        "flac -c -d -s a.fla? |",
        "flac -c -d -s a.flac || true |",
        "myflac -c -d -s a.flac |",
        f"{FLAC} sox -t wav - -t wav - speed 0.9 reverb |",
        f"{FLAC} {SPEED.format(30)}",
        "sph2pipe -f wav -p -t 0:1 a.sph |",
    ],
)
def test_any_doubt_is_left_to_the_shell(command, tmp_path):
    soundfile.write("deep.flac", SPEECH, 16000, "PCM_24")
    (tmp_path / "cut.flac").write_bytes((tmp_path / "a.flac").read_bytes()[:5000])
    assert inline_pipe(command, "a") is None


def test_sox_with_options_in_the_environment_is_left_to_the_shell(monkeypatch):
    monkeypatch.setenv("SOX_OPTS", "-D")
    assert inline_pipe(PIPES[0], "a") is None


def test_a_ban_on_pipes_holds():
    with pytest.raises(InputError, match="forbids"):
        heard(FLAC, inline_pipes=True, allow_pipes=False)


def test_a_whole_volume_has_no_dither_and_no_dither_repeats():
    write(np.zeros(300_000, np.int16))
    assert not inline_pipe("sox --vol 2 -t wav a.wav -t wav - |", "a").read().any()
    dither = inline_pipe("sox --vol 0.5 -t wav a.wav -t wav - |", "a").read().astype(float)
    echoes = np.fft.irfft(np.abs(np.fft.rfft(dither, 2 * len(dither))) ** 2)
    assert np.abs(echoes[1:]).max() < 0.02 * echoes[0]


def test_a_sphere_file_with_padding_goes_to_sph2pipe():
    soundfile.write("a.sph", SPEECH, 8000, format="NIST")
    with open("a.sph", "ab") as file:
        file.write(bytes(100))
    assert inline_pipe("sph2pipe -f wav a.sph |", "a") is None
