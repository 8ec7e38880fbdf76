"""stream-voicing-feats, and --online in compute-voicing-feats."""

import io
import signal
import subprocess

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal
from signals import babbling
from support import command, heed_signals, run

from kaldi_voicing import Extractor, OnlineExtractor, compute, extraction, formats

FEATURES = "--features=pitch,pwcc"
SAMPLES = babbling(1.5, 16000)
EXPECTED = compute(SAMPLES, 16000, "pitch,pwcc", online=True)


def encoded(samples, **how):
    file = io.BytesIO()
    soundfile.write(file, samples, 16000, **{"format": "WAV", **how})
    return file.getvalue()


def rows_of(data, *flags, **expected):
    done = run("stream-voicing-feats", FEATURES, "--raw-output", *flags, input=data, **expected)
    return np.frombuffer(done.stdout, "<f4").reshape(-1, 14), done.stderr


def test_text_gives_the_floats_back():
    text = run("stream-voicing-feats", FEATURES, input=encoded(SAMPLES)).stdout
    assert_array_equal(np.loadtxt(io.BytesIO(text), np.float32), EXPECTED)


@pytest.mark.parametrize(
    ("data", "flags"),
    [
        (encoded(SAMPLES)[:40] + b"\0\0\0\x80" + SAMPLES.tobytes(), ""),  # as arecord writes it
        (encoded(np.c_[0 * SAMPLES, SAMPLES], subtype="PCM_24"), "--channel=1"),
        (SAMPLES.astype("<i2").tobytes(), "--raw-rate=16000"),
        (SAMPLES.astype(">i2").tobytes(), "--raw-rate=16000 --raw-byte-order=big"),
        (
            (np.c_[SAMPLES, 0 * SAMPLES] / 32768).astype("<f4").tobytes(),
            "--raw-rate=16000 --raw-encoding=f32 --raw-channels=2 --channel=0",
        ),
    ],
    ids=["endless", "24-bit", "raw", "big-endian", "floats"],
)
def test_forms_of_input(data, flags):
    rows, log = rows_of(data, *flags.split())
    assert_array_equal(rows, EXPECTED)
    assert "WARNING" not in log


@pytest.mark.parametrize(
    ("data", "flags", "cause"),
    [
        (b"", "", "empty"),
        (SAMPLES.tobytes(), "", "give --raw-rate"),
        (SAMPLES.tobytes(), "--raw-encoding=ulaw", "need --raw-rate"),
        (encoded(SAMPLES), "--raw-rate=16000", "no header"),
        (encoded(SAMPLES, format="FLAC"), "", "ffmpeg -i -"),
        (encoded(SAMPLES), "--sample-frequency=8000", "input: the audio is at 16000 Hz"),
        (encoded(SAMPLES), "--channel=1", "no channel 1"),
        (encoded(SAMPLES), "--online=false", "always online"),
    ],
    ids=range(8),
)
def test_bad_input(data, flags, cause):
    rows, log = rows_of(data, *flags.split(), status=255)
    assert cause in log and len(rows) == 0


def test_audio_that_ends_badly_keeps_its_rows():
    rows, log = rows_of(SAMPLES.tobytes() + b"\1", "--raw-rate=16000", status=255)
    assert_array_equal(rows, EXPECTED)
    assert "last sample" in log
    assert "WARNING" in rows_of(encoded(SAMPLES)[:-2000])[1]
    assert "more data follows" in rows_of(encoded(SAMPLES) + SAMPLES.tobytes())[1]


def test_rows_come_while_the_input_is_open_and_the_rest_on_an_interrupt():
    ready = len(OnlineExtractor(16000, "pitch,pwcc").accept_waveform(SAMPLES))
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(
        command("stream-voicing-feats", FEATURES, "--raw-rate=16000"),
        preexec_fn=heed_signals,
        **pipes,
    ) as tool:
        for start in range(0, SAMPLES.nbytes, 4001):  # cuts inside samples too
            tool.stdin.write(SAMPLES.tobytes()[start : start + 4001])
            tool.stdin.flush()
        lines = [tool.stdout.readline() for _ in range(ready)]
        tool.send_signal(signal.SIGINT)
        lines += tool.stdout.readlines()
        assert tool.wait() == 130
    assert_array_equal(np.loadtxt(lines, np.float32), EXPECTED)


@pytest.fixture
def recordings(tmp_path):
    """Two speakers. One recording is long enough to be read in several blocks."""
    lengths = {"a-1": 1, "a-2": 70, "a-3": 0.5, "b-1": 1.2, "b-2": 0.8}
    samples = {key: babbling(s, 16000) // (1 + i) for i, (key, s) in enumerate(lengths.items())}
    for key, each in samples.items():
        (tmp_path / key).write_bytes(encoded(each))
    (tmp_path / "wav.scp").write_text("".join(f"{key} {tmp_path / key}\n" for key in samples))
    (tmp_path / "utt2spk").write_text("".join(f"{key} {key[0]}\n" for key in samples))
    return samples


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("carry", [False, True])
def test_the_batch_tool_gives_the_streams_bytes(recordings, tmp_path, threads, carry):
    flags = [
        FEATURES,
        "--online",
        f"--num-threads={threads}",
        *["--carry-levels=ark:utt2spk"] * carry,
    ]
    run("compute-voicing-feats", *flags, "scp:wav.scp", "ark:out.ark", cwd=tmp_path)
    table = dict(formats.read_table(f"ark:{tmp_path}/out.ark"))
    extractor = OnlineExtractor(16000, "pitch,pwcc")
    assert list(table) == list(recordings)
    for key, samples in recordings.items():
        extractor.reset(keep_levels=carry and not key.endswith("1"))
        parts = [*map(extractor.accept_waveform, np.array_split(samples, 17))]
        assert table[key].tobytes() == np.vstack([*parts, extractor.input_finished()]).tobytes()


def test_carrying_levels_needs_online_and_every_speaker(recordings, tmp_path):
    (tmp_path / "utt2spk").write_text("a-1 a\n")
    for flags, cause in (
        ([], "needs --online"),
        (["--online"], "no speaker for the utterance a-2"),
    ):
        arguments = ["--carry-levels=ark:utt2spk", *flags, "scp:wav.scp", "ark:out.ark"]
        assert cause in run("compute-voicing-feats", *arguments, cwd=tmp_path, status=255).stderr


def test_the_library_extracts_a_table(recordings, tmp_path):
    extractor = Extractor("jitter")
    table = dict(extraction.extract_table(f"scp:{tmp_path}/wav.scp", extractor, num_threads=2))
    assert list(table) == list(recordings)
    for key, samples in recordings.items():
        assert_array_equal(table[key], extractor.compute(samples, 16000))
