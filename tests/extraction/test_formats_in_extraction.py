"""compute-voicing-feats as its users feed it: HTK features, any audio, and segments."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from samples import assert_same, noise, program, read, wav_bytes, write
from support import command, need_binaries, run, shared

from kaldi_voicing import Extractor
from kaldi_voicing.extraction import extract_table
from kaldi_voicing.formats import HtkHeader, read_hcopy_config, read_table

TOOL = "compute-voicing-feats"
HCOPY = "TARGETKIND=MFCC_0_D\nTARGETRATE=100000\n"


def voice(rate=8000, seconds=1.0):
    time = np.arange(int(rate * seconds)) / rate
    tone = sum(np.sin(2 * np.pi * 140 * k * time) / k for k in range(1, 9))
    return (6000 * tone + noise(len(time)) / 20).astype(np.int16)


def test_append_to_htk_with_no_kaldi_or_htk_on_path():
    params = shared("reference/htk/params")
    Path("wav.scp").write_text(f"compressed {shared('reference/kaldi/wav/an406-fcaw-b.wav')}\n")
    Path("train.scp").write_text(f"{params}/compressed.htk\n")
    flags = f"--htk-config={params}/compressed.conf", "--append-to=htk:train.scp"
    run(TOOL, *flags, "scp:wav.scp", "htk:out", env={**os.environ, "PATH": ""})
    run(TOOL, "scp:wav.scp", "ark:alone.ark")
    table = read_table("htk:out")
    expected = np.c_[np.loadtxt(params / "compressed.txt"), read("ark:alone.ark")["compressed"]]
    assert_same(dict(table), {"compressed": expected}, rtol=1e-6)
    assert table.htk == HtkHeader("USER", 100000)


@pytest.mark.parametrize("source", ["WAV", "HTK"])
def test_frames_and_period_equal_hcopys_at_any_rate(source):
    need_binaries("HCopy", "HList")
    Path("conf").write_text(f"SOURCEFORMAT={source}\n{HCOPY}")
    sounds = {f"r{rate}": (voice(rate, 2.5), rate) for rate in (8000, 11025, 22050, 44100, 48000)}
    write("htk:audio", sounds, "wave")
    if source == "WAV":
        for key, (samples, rate) in sounds.items():
            Path(f"audio/{key}.htk").write_bytes(wav_bytes(samples, rate))
    Path("mfc").mkdir()
    for key in sounds:
        program("HCopy", "-C", "conf", f"audio/{key}.htk", f"mfc/{key}.mfc")
    flags = "--htk-config=conf", "--features=periodicity"
    run(TOOL, *flags, "--append-to=htk:mfc", "htk:audio", "htk:out")
    run(TOOL, *flags, "htk:audio", "htk:alone")
    expected = [(key, len(matrix), 100000) for key, matrix in read_table("htk:mfc")]
    for table in map(read_table, ("htk:out", "htk:alone")):
        assert [(key, len(matrix), table.htk.period) for key, matrix in table] == expected
    assert len(program("HList", "-r", "out/r8000.htk").split()) == 27 * expected[-1][1]


def test_the_same_sound_gives_the_same_features():
    soundfile.write("ulaw.wav", voice(), 8000, "ULAW")
    samples = soundfile.read("ulaw.wav")[0]  # values that every format below holds exactly
    forms = [("WAV", f"PCM_{bits}") for bits in (16, 24, 32)]
    forms += [("WAV", "FLOAT"), ("WAVEX", "PCM_24"), ("FLAC", "PCM_16"), ("NIST", "PCM_16")]
    lines = ["ulaw ulaw.wav"]
    for container, subtype in forms:
        name = f"{container}-{subtype}"
        soundfile.write(f"my {name}", samples, 8000, subtype, format=container)
        lines += [f"{name} my {name}", f"{name}-pipe cat 'my {name}' |"]
    Path("wav.scp").write_bytes("\r\n".join(lines).encode("utf-16"))
    run(TOOL, "scp:wav.scp", "ark:out.ark")
    table = read("ark:out.ark")
    assert table["ulaw"][:, 0].mean() > 0.9
    assert_same(table, {line.split()[0]: table["ulaw"] for line in lines})


def test_segments_equal_extract_segments_in_a_pipe():
    need_binaries("extract-segments")
    Path("a.wav").write_bytes(wav_bytes(np.c_[voice(), noise(8000)]))
    Path("wav.scp").write_text("r cat a.wav |\n")
    Path("segments").write_text("a r 0.1234 0.5 0\nb r 0.5 -1 1\nc r 0.7 1.2 0\nd r 0 9 0\n")
    done = run(TOOL, "--segments=segments", "--write-utt2dur=ark,t:d", "scp:wav.scp", "ark:-")
    waves = program("extract-segments", "scp:wav.scp", "segments", "ark:-")
    assert done.stdout == run(TOOL, "ark:-", "ark:-", input=waves).stdout
    assert_same(read("ark:d", "float"), {"a": 0.376625, "b": 0.5, "c": 0.3}, atol=1e-6)
    assert "Done 3 out of 4" in done.stderr


@pytest.mark.parametrize("threads", [1, 3])
def test_bad_audio_stops_all_or_is_skipped(threads):
    Path("a.wav").write_bytes(wav_bytes(voice()))
    soundfile.write("b.flac", voice(), 8000)
    Path("cut.flac").write_bytes(Path("b.flac").read_bytes()[:-500])
    Path("wav.scp").write_text("a a.wav\ncut cut.flac\nfails cat a.wav; exit 1 |\nz b.flac\n")
    flag = f"--num-threads={threads}"
    assert "key cut" in run(TOOL, flag, "scp:wav.scp", "ark:out.ark", status=255).stderr
    assert not Path("out.ark").exists()
    assert "Done 2 out of 4" in run(TOOL, flag, "scp,p:wav.scp", "ark:out.ark").stderr
    assert list(read("ark:out.ark")) == ["a", "z"]


def test_an_error_ends_the_tool_while_its_input_stalls():
    arguments = command(TOOL, "--num-threads=2", "ark:-", "htk:out")
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(b"../a " + wav_bytes(voice()))
        process.stdin.flush()
        assert process.wait(60) == 255
        assert process.stderr.read().splitlines()[-1].startswith(b"ERROR")


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("SOURCEFORMAT=WAV STEREOMODE=RIGHT", wav_bytes(np.c_[noise(8000), voice()])),
        ("SOURCEFORMAT=NOHEAD SOURCERATE=1250 BYTEORDER=SUN", voice().astype(">i2").tobytes()),
    ],
    ids=["right", "bare"],
)
def test_the_config_chooses_the_samples(text, data):
    Path("conf").write_text(f"{text}\n{HCOPY}")
    Path("a.wav").write_bytes(data)
    Path("plain.wav").write_bytes(wav_bytes(voice()))
    Path("plain.conf").write_text(HCOPY)
    ours = run(TOOL, "--htk-config=conf", "scp:echo a a.wav |", "ark:-")
    plain = run(TOOL, "--htk-config=plain.conf", "scp:echo a plain.wav |", "ark:-")
    assert ours.stdout == plain.stdout and "WARNING" not in ours.stderr
    [(_, rows)] = extract_table("htk:a.wav", Extractor(), hcopy=read_hcopy_config("conf"))
    assert rows.tobytes() in plain.stdout and len(rows) == 98


def test_the_htk_books_static_features_get_their_deltas():
    need_binaries("HCopy", "HList")
    # HCopy cannot compress a column that hardly varies.
    Path("a.wav").write_bytes(wav_bytes((voice() * np.linspace(0.1, 1, len(voice()))).astype("i2")))
    Path("code").write_text("SOURCEFORMAT=WAV TARGETKIND=MFCC_0 TARGETRATE=100000 SAVECOMPRESSED=T")
    Path("train").write_text("TARGETKIND=MFCC_0_D_A_Z TARGETRATE=100000 DELTAWINDOW=3")
    Path("codetr.scp").write_text("a.wav a.mfc\n")
    program("HCopy", "-C", "code", "-S", "codetr.scp")
    theirs = np.array(program("HList", "-r", "-C", "train", "a.mfc").split(), float).reshape(-1, 39)
    rest = "--features=periodicity", "--append-to=htk:codetr.scp", "htk:codetr.scp", "htk:out"
    for flags in (["--htk-config=code", "--htk-train-config=train"], ["--htk-config=train"]):
        assert "WARNING" not in run(TOOL, *flags, *rest).stderr
        np.testing.assert_allclose(read("htk:out")["a"][:, :-1], theirs, atol=1e-4)
    assert "with no deltas" in run(TOOL, "--htk-config=code", *rest).stderr
    assert read("htk:out")["a"].shape == (98, 14)
