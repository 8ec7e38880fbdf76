"""compute-voicing-feats and plot-voicing-feats, run as users run them."""

import io
import os
import pty
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from signals import babbling, harmonics
from support import ROOT, command, need_binaries, oracle, run, shared

from kaldi_voicing import compute
from kaldi_voicing.extraction.threads import ordered_map
from kaldi_voicing.formats import read_table

TOOL = "compute-voicing-feats"
AUDIO = {"a": babbling(1.0, 16000), "b": babbling(0.37, 16000)[::-1]}


@pytest.fixture(autouse=True)
def wav_scp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_audio(AUDIO)


def write_audio(audio, rate=16000):
    for key, samples in audio.items():
        soundfile.write(f"{key}.wav", samples, rate, "PCM_16")
    Path("wav.scp").write_text("".join(f"{key} {key}.wav\n" for key in audio))


def features(*flags, source="scp:wav.scp"):
    done = run(TOOL, *flags, source, "ark:out.ark")
    assert done.stdout == b""
    return dict(read_table("ark:out.ark")), done.stderr


def test_kaldis_own_reader_gets_what_the_library_gives():
    reader = oracle("kaldi_native_io").SequentialFloatMatrixReader
    done = run(
        TOOL, "--write-utt2dur=ark,t:dur", "--write-num-frames=ark,t:len", "scp:wav.scp", "ark:-"
    )
    Path("out.ark").write_bytes(done.stdout)
    with reader("ark:out.ark") as table:
        found = {key: np.array(rows) for key, rows in table}
    assert list(found) == ["a", "b"]
    for key, rows in found.items():
        assert_array_equal(rows, compute(AUDIO[key], 16000))
    assert Path("dur").read_text().split() == ["a", "1", "b", "0.37"]
    assert Path("len").read_text().split() == ["a", "98", "b", "35"]
    assert done.stderr.splitlines()[1:] == [f"LOG ({TOOL}) Done 2 out of 2 utterances."]


def test_an_mfcc_conf_sets_only_the_grid():
    Path("mfcc.conf").write_text(
        "--use-energy=false  # as in Kaldi\n--sample-frequency=16000\n--num-mel-bins=40\n"
        "--low-freq=40\n--high-freq=7600\n--frame-shift=30\n--snip-edges=false\n--dither=1\n"
    )
    found, _ = features("--config=mfcc.conf", "--features=mask", "--delta-order=1")
    expected = compute(AUDIO["a"], 16000, "mask", frame_shift=30, snip_edges=False, delta_order=1)
    assert_array_equal(found["a"], expected)
    assert "option of kaldi-plp" in run(TOOL, "--lpc-order=10", "scp:wav.scp", "ark:-").stderr


def test_a_wrong_sample_frequency_is_a_warning_per_key_and_no_output():
    done = run(TOOL, "--sample-frequency=8000", "scp:wav.scp", "ark:-", status=1)
    assert "key a (a.wav)" in done.stderr
    assert "--allow-downsample" in done.stderr
    assert "Done 0 out of 2" in done.stderr
    assert len(features("--sample-frequency=8000", "--allow-downsample")[0]["a"]) == 98


def test_channels():
    write_audio({"stereo": np.c_[AUDIO["a"], AUDIO["a"][::-1]], "b": AUDIO["b"]})
    found, log = features("--channel=1")
    assert_array_equal(found.pop("stereo"), compute(AUDIO["a"][::-1], 16000))
    assert not found
    assert "No output for key b" in log


def test_audio_too_short_for_a_frame():
    write_audio({"none": AUDIO["a"][:399], "one": AUDIO["a"][:400]})
    found, log = features()
    assert [len(rows) for rows in found.values()] == [0, 1]
    assert "No frame fits in key none" in log
    assert list(features("--min-duration=0.025")[0]) == ["one"]


@pytest.mark.parametrize("threads", [1, 2])
def test_nan_in_the_audio_names_the_key(threads):
    soundfile.write("a.wav", np.r_[np.zeros(16000 * 90), np.nan], 16000, "FLOAT")
    flag = f"--num-threads={threads}"
    assert "key a (a.wav)" in run(TOOL, flag, "scp:wav.scp", "ark:out.ark", status=255).stderr
    assert not Path("out.ark").exists()
    found, log = features(flag, source="scp,p:wav.scp")
    assert_array_equal(found.pop("b"), compute(AUDIO["b"], 16000))
    assert not found
    assert "Done 1 out of 2" in log


def test_append_to_pastes_as_paste_feats_does():
    def text(key, frames):
        return f"{key} [\n" + "7 8\n" * frames + "]\n"

    Path("base").write_text(text("b", 35) + text("a", 97))
    found, log = features("--append-to=ark:base", "--features=pitch")
    assert list(found) == ["b"]
    assert "Length mismatch for utt a: 97 frames" in log
    found, _ = features("--append-to=ark:base", "--features=pitch", "--length-tolerance=1")
    assert_array_equal(found["a"], np.c_[[[7, 8]] * 97, compute(AUDIO["a"], 16000, "pitch")[:97]])
    Path("base").write_text(text("b", 35))
    assert "Missing utt a" in features("--append-to=ark:base")[1]


def test_append_to_the_reference_mfcc(monkeypatch, tmp_path):
    monkeypatch.chdir(shared("reference/kaldi"))
    run(TOOL, "--append-to=scp:tables/float.scp", "scp:wav.scp", f"ark:{tmp_path}/out.ark")
    pasted = dict(read_table(f"ark:{tmp_path}/out.ark"))
    for key, mfcc in read_table("ark:tables/float.ark"):
        assert pasted[key].shape[1] == 23
        assert_array_equal(pasted[key][:, :13], mfcc)


@pytest.mark.parametrize("snip", ["true", "false"])
@pytest.mark.parametrize(("rate", "grid"), [(16000, 16000), (22050, 22050), (44100, 16000)])
def test_real_paste_feats_needs_no_tolerance(rate, grid, snip):
    need_binaries("compute-mfcc-feats", "paste-feats")
    long = babbling(0.2, rate)
    write_audio({f"u{n}": long[:n] for n in range(1200, 1200 + rate // 100 + 1)}, rate)
    flags = [f"--sample-frequency={grid}", "--allow-downsample", f"--snip-edges={snip}"]
    subprocess.run(["compute-mfcc-feats", *flags, "scp:wav.scp", "ark:mfcc.ark"], check=True)
    ours, _ = features(*flags)
    subprocess.run(["paste-feats", "ark:mfcc.ark", "ark:out.ark", "ark:both.ark"], check=True)
    assert [key for key, _ in read_table("ark:both.ark")] == list(ours)


def test_deltas_equal_real_add_deltas():
    need_binaries("add-deltas")
    features()
    subprocess.run(["add-deltas", "ark:out.ark", "ark:deltas.ark"], check=True)
    ours, _ = features("--delta-order=2")
    for key, expected in read_table("ark:deltas.ark"):
        assert_allclose(ours[key], expected, atol=1e-6)


def test_threads_keep_the_order_and_the_bytes():
    write_audio(
        {"long": babbling(125, 8000)} | {f"u{n}": babbling(n / 10) for n in range(30)}, 8000
    )
    flags = ["--features=periodicity,pitch,alphas,mask,pwcc", "scp:wav.scp", "ark:-"]
    assert run(TOOL, "--num-threads=3", *flags).stdout == run(TOOL, *flags).stdout


@pytest.mark.parametrize("threads", [1, 2])
def test_an_entry_comes_out_while_the_input_stalls(threads):
    arguments = command(TOOL, f"--num-threads={threads}", "scp:-", "ark,f:-")
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(b"a a.wav\n")
        process.stdin.flush()
        assert process.stdout.read(7) == b"a \0BFM "
        process.stdin.close()
        assert process.wait() == 0


def test_ordered_map_raises_an_error_in_its_place():
    def slow_inverse(n):
        time.sleep(n / 1000)
        return 6 // n

    results = ordered_map(slow_inverse, [6, 3, 1, 0, 2], 3)
    assert [next(results) for _ in range(3)] == [1, 2, 6]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_a_progress_bar_on_a_terminal_only():
    ours, theirs = pty.openpty()
    subprocess.run(command(TOOL, "scp:wav.scp", "ark:out.ark"), stderr=theirs, check=True)
    assert b"/2" in os.read(ours, 65536)
    os.close(ours), os.close(theirs)
    assert "\r" not in features()[1]


def test_the_picture():
    from matplotlib.image import imread

    from kaldi_voicing.plotting.voicing import draw

    done = run("plot-voicing-feats", "--start=1", "--end=2", ROOT / "egs/demo/synthetic.wav", "-")
    assert imread(io.BytesIO(done.stdout)).shape[:2] == (800, 1000)
    pitch_panel = draw(AUDIO["a"], 16000, start=3).axes[2]
    times, pitch = pitch_panel.lines[0].get_data()
    assert times[0] == pytest.approx(3.0125)
    assert_array_equal(np.nan_to_num(pitch), compute(AUDIO["a"], 16000, "pitch")[:, 0])


def test_pictures_that_cannot_be_drawn():
    assert "png" in run("plot-voicing-feats", "a.wav", "b.wav", status=255).stderr
    assert (
        "a.wav: no frame"
        in run("plot-voicing-feats", "--start=9", "a.wav", "a.png", status=255).stderr
    )


def test_the_masking_view_has_a_pitch_axis_that_fits_the_voice():
    from kaldi_voicing.plotting.masking import draw_masking

    run("plot-voicing-feats", "--view=masking", "a.wav", "a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    for f0 in 90, 600:
        low, high = draw_masking(harmonics(f0), 8000).axes[3].get_ylim()
        assert 0.7 * f0 < low < f0 < high < 1.3 * f0
