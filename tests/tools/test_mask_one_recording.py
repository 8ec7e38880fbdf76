"""apply-speech-mask IN OUT, on files and live; and what it shares with stream-voicing-feats."""

import io
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from signals import babbling
from support import command, heed_signals, run

from kaldi_voicing import AudioMasker, compute
from kaldi_voicing.features import instruction_sets

TOOL = "apply-speech-mask"
SAMPLES = np.rint(babbling(1, 16000) + np.random.default_rng(0).normal(0, 200, 16000)).astype("i2")
STEREO = np.c_[SAMPLES, SAMPLES[::-1] // 2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", SAMPLES, 16000)


def masked(samples, rate=16000):
    return AudioMasker(speech_mask_version=3).apply(samples, rate)


@pytest.mark.parametrize(
    ("source", "subtype", "target", "kept", "step"),
    [
        ("a.wav", "PCM_16", "b.wav", "PCM_16", 1),
        ("a.wav", "PCM_24", "b.wav", "PCM_24", 1 / 256),
        ("a.wav", "PCM_32", "b.flac", "PCM_24", 1 / 256),
        ("a.wav", "FLOAT", "b.wav", "FLOAT", 0.01),
        ("a.flac", "PCM_24", "b.flac", "PCM_24", 1 / 256),
        ("a.flac", "PCM_16", "b", "PCM_16", 1),
        ("a.aiff", "PCM_16", "b.sph", "PCM_16", 1),
        ("a.wav", "ULAW", "b.wav", "ULAW", 1024),
        ("a.au", "ALAW", "b.au", "ALAW", 1024),
        ("a.wav", "ULAW", "b.flac", "PCM_16", 1),
        ("a.aiff", "PCM_S8", "b.wav", "PCM_U8", 1024),
    ],
)
def test_a_file_keeps_its_rate_channels_and_encoding(source, subtype, target, kept, step):
    soundfile.write(source, STEREO, 22050, subtype)
    run(TOOL, source, target)
    heard, made = (soundfile.read(name)[0] * 32768 for name in (source, target))
    assert (soundfile.info(target).subtype, soundfile.info(target).samplerate) == (kept, 22050)
    assert_allclose(made.T, [masked(channel, 22050) for channel in heard.T], atol=0.6 * step)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "FLOAT", "ULAW", "ALAW"])
def test_a_floor_of_one_gives_the_samples_back(subtype):
    soundfile.write("a.wav", np.random.default_rng(0).uniform(-1, 1, 8001), 8000, subtype)
    piped = run(TOOL, "--speech-mask-floor=1", "-", "-", input=Path("a.wav").read_bytes()).stdout
    assert_array_equal(soundfile.read(io.BytesIO(piped))[0], soundfile.read("a.wav")[0])


@pytest.mark.parametrize(
    ("encoding", "subtype"), [("s16le", "PCM_16"), ("mulaw", "ULAW"), ("alaw", "ALAW")]
)
def test_raw_audio_stays_raw_and_gets_no_digital_silence(encoding, subtype):
    layout = {"samplerate": 8000, "subtype": subtype, "format": "RAW"}
    hiss = np.random.default_rng(0).normal(0, 9, 8000).astype("i2")
    soundfile.write("a.raw", np.r_[hiss, SAMPLES, hiss], **layout)
    flags = "--raw-rate=8000", f"--raw-encoding={encoding}"
    data = run(TOOL, *flags, "-", "-", input=Path("a.raw").read_bytes()).stdout
    run(TOOL, *flags, "a.raw", "b")
    assert data == Path("b").read_bytes()
    heard, made = (
        soundfile.read(n, dtype="int16", channels=1, **layout)[0] for n in ("a.raw", "b")
    )
    assert_allclose(made, masked(heard, 8000), rtol=0.04, atol=25)
    assert np.ptp(made.reshape(-1, 80), axis=1).min() > 0


def test_one_channel_and_a_format_that_is_not_live():
    soundfile.write("a.flac", STEREO, 16000)
    run(TOOL, "--channel=1", "-", "b.wav", input=Path("a.flac").read_bytes())
    assert_array_equal(soundfile.read("b.wav", dtype="int16")[0], np.rint(masked(STEREO[:, 1])))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in.wav in.wav", "would be written over"),
        ("in.wav link.wav", "would be written over"),
        ("in.wav ark:out", "two files"),
        ("scp:wav.scp out", "two tables"),
        ("wav.scp out", "type scp:wav.scp"),
        ("none.wav out", "none.wav: cannot be opened"),
        ("in.wav out.m4a", "choose .wav"),
        ("--channel=1 in.wav out", "no channel 1"),
        ("--segments=s in.wav out", "is for a table"),
        ("--raw-rate=8000 scp:wav.scp ark:out", "not for a table"),
        ("--raw-rate=8000 in.wav out", "has one"),
        ("--raw-encoding=mulaw in.wav out", "need --raw-rate"),
    ],
)
def test_what_is_refused_leaves_nothing(arguments, cause):
    Path("link.wav").symlink_to("in.wav")
    before = Path("in.wav").read_bytes()
    assert cause in run(TOOL, *arguments.split(), status=255).stderr
    assert sorted(os.listdir()) == ["in.wav", "link.wav"] and Path("in.wav").read_bytes() == before


def test_a_pipe_that_ends_badly_keeps_its_audio():
    done = run(TOOL, "--raw-rate=16000", "-", "b.wav", input=SAMPLES.tobytes() + b"\1", status=255)
    assert "last sample" in done.stderr
    assert_array_equal(soundfile.read("b.wav", dtype="int16")[0], np.rint(masked(SAMPLES)))


LIVE = {
    TOOL: (["-", "-"], lambda x: np.rint(masked(x)).astype("<i2").tobytes()),
    "stream-voicing-feats": (
        ["--features=masked-fbank", "--num-mel-bins=80", "--raw-output"],
        lambda x: compute(x, 16000, "masked-fbank", num_mel_bins=80).tobytes(),
    ),
}


def start(tool, **pipes):
    return subprocess.Popen(
        command(tool, "--raw-rate=16000", *LIVE[tool][0]),
        preexec_fn=heed_signals,
        **{"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **pipes},
    )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("tool", LIVE)
def test_output_comes_while_the_input_is_open_and_the_rest_on_a_signal(tool, number):
    wanted = LIVE[tool][1](SAMPLES)
    with start(tool) as process:
        process.stdin.write(SAMPLES.tobytes() + b"\1")  # it stops within a sample
        process.stdin.flush()
        early = process.stdout.read(len(wanted) * 85 // 100)
        process.send_signal(number)
        assert early + process.stdout.read() == wanted
        assert process.wait() == 128 + number and b"ERROR" not in process.stderr.read()


@pytest.mark.parametrize("tool", LIVE)
def test_slow_and_non_blocking_pipes_are_waited_for(tool):
    samples = np.tile(SAMPLES, 3)  # its output overfills a pipe
    (source, feed), (drain, sink) = os.pipe(), os.pipe()
    os.set_blocking(source, False), os.set_blocking(sink, False)
    with start(tool, stdin=source, stdout=sink) as process, open(drain, "rb") as output:
        os.close(source), os.close(sink)
        with open(feed, "wb", 0) as writer:
            process.stderr.readline()
            for piece in (data := samples.tobytes())[:5], data[5:40_001], data[40_001:]:
                time.sleep(0.2)
                writer.write(piece)
        time.sleep(0.3)
        assert output.read() == LIVE[tool][1](samples) and process.wait() == 0


def test_an_endless_wav_gets_its_length_when_a_signal_ends_it():
    header = Path("in.wav").read_bytes()[:40] + b"\0\0\0\x80"  # as arecord writes it
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command(TOOL, "-", "b.wav"), **pipes) as process:
        process.stdin.write(header + np.tile(SAMPLES, 5).tobytes())  # it waits for the reader
        process.stdin.flush()
        process.terminate()
        assert process.wait() == 128 + signal.SIGTERM
    assert Path("b.wav").read_bytes().partition(b"data")[2][:4] == (160_000).to_bytes(4, "little")
    assert soundfile.info("b.wav").frames == 80_000


@pytest.mark.parametrize("arguments", ["- /dev/null", "scp:wav.scp ark:/dev/null"])
def test_memory_does_not_grow_with_the_length(arguments):
    def peak(minutes):
        soundfile.write("a.wav", np.resize(SAMPLES, minutes * 60 * 48000), 48000)
        Path("wav.scp").write_text("a cat a.wav |\n")
        script = f'cat a.wav | /usr/bin/env "$@" {arguments}'
        process = subprocess.Popen(["sh", "-c", script, "sh", *command(TOOL)])
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        assert status == 0
        return usage.ru_maxrss

    assert peak(8) < peak(1) + 8000  # kB; the audio alone is 40,000 more


@pytest.mark.parametrize("name", instruction_sets())
def test_the_instruction_set_that_is_named_masks_the_audio(name):
    soundfile.write("a.wav", SAMPLES / 32768, 16000, "FLOAT")
    run(TOOL, f"--instruction-set={name}", "a.wav", "b.wav")
    wanted = AudioMasker(speech_mask_version=3, instruction_set=name).apply(SAMPLES, 16000)
    assert_array_equal(soundfile.read("b.wav", dtype="float32")[0] * 32768, wanted)
