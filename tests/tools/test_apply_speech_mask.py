"""apply-speech-mask, for Kaldi's tables and for HCopy."""

import io
import os
import re
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal
from signals import babbling
from support import need_binaries, run

from kaldi_voicing import formats
from kaldi_voicing.masking.maskers import AudioMasker

TOOL = "apply-speech-mask"
SAMPLES = np.rint(babbling(1.5)).astype(np.int16)
CODING = "TARGETKIND = MFCC_0_D_A\nTARGETRATE = 100000.0\nHPARM: NUMCEPS = 10 # few\nUSEPOWER = T\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("raw").mkdir()
    SAMPLES.astype(">i2").tofile("raw/a.raw")
    Path("code.scp").write_text("raw/a.raw mfc/one.mfc\n")
    Path("config").write_text(
        f"SOURCEFORMAT = NOHEAD\nSOURCERATE = 1250\nBYTEORDER = BIG\n{CODING}"
    )


def wanted(output="clean-trained"):
    return np.rint(AudioMasker(speech_mask_for=output).apply(SAMPLES, 8000))


@pytest.mark.parametrize("threads", [1, 3])
def test_a_table_with_a_bad_entry(threads):
    soundfile.write("a.wav", SAMPLES, 8000)
    Path("wav.scp").write_text("a a.wav\nb nowhere.wav\nc cat a.wav |\n")
    assert "key b (nowhere.wav)" in run(TOOL, "scp:wav.scp", "ark:out", status=255).stderr
    assert not Path("out").exists()
    run(TOOL, f"--num-threads={threads}", "scp,p:wav.scp", "ark:out")
    found = {key: audio.read() for key, audio in formats.read_audio_table("ark:out")}
    assert list(found) == ["a", "c"]
    assert_array_equal(found["c"], wanted("noise-trained"))


def test_a_directory_for_hcopy_can_be_made_again():
    for _ in range(2):
        run(TOOL, "--htk-config=config", "htk:code.scp", "my masked")
    assert_array_equal(soundfile.read("my masked/one.wav", dtype="int16")[0], wanted())
    assert Path("my masked/hcopy.scp").read_text() == '"my masked/one.wav" "my masked/one.mfc"\n'
    config = Path("my masked/hcopy.conf").read_text()
    assert "HPARM: NUMCEPS = 10\n" in config and "BYTEORDER" not in config


def test_real_hcopy_codes_it_as_the_config_says():
    need_binaries("HCopy")
    run(TOOL, "--htk-config=config", "htk:code.scp", "masked")
    wanted().astype(">i2").tofile("direct.raw")
    subprocess.run(["HCopy", "-C", "masked/hcopy.conf", "-S", "masked/hcopy.scp"], check=True)
    subprocess.run(["HCopy", "-C", "config", "direct.raw", "direct.mfc"], check=True)
    assert Path("masked/feats.scp").read_text() == "masked/one.mfc\n"
    assert Path("masked/one.mfc").read_bytes() == Path("direct.mfc").read_bytes()


@pytest.mark.parametrize(
    ("target", "cause"), [("raw", "holds other files"), ("htk:out", "is a directory")]
)
def test_no_audio_is_overwritten(target, cause):
    assert cause in run(TOOL, "--htk-config=config", "htk:code.scp", target, status=255).stderr
    assert [path.name for path in Path("raw").iterdir()] == ["a.raw"]


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("listed", "source", "target"),
    [
        ("a a.wav", "scp:wav.scp", "scp:out.scp"),
        ("a b.wav\nb a.wav", "scp,p:wav.scp", "scp:out.scp"),
        ("a cat './a.wav' |", "scp:wav.scp", "scp:out.scp"),
        ("a cat a.w* |", "scp:cat wav.scp |", "scp:out.scp"),
        ("a a.wav", "scp:-", "scp:out.scp"),
        ("a a.wav", "ark:wav-copy scp:wav.scp ark:- |", "scp:out.scp"),
        ("a a.wav", "scp:wav.scp", "ark:a.wav"),
        ("a a.wav", "scp:wav.scp", "ark,scp:new.ark,wav.scp"),
        ("a in.ark:2", "scp:wav.scp", "ark:in.ark"),
        ("", "ark:in.ark", "ark:in.ark"),
        ("a a.htk", "scp:wav.scp", "htk:."),
    ],
)
def test_no_output_goes_over_an_input(listed, source, target):
    for name in "a.wav", "b.wav":
        soundfile.write(name, SAMPLES, 8000)
    for table in "ark:in.ark", "htk:.":
        formats.write_table(table, {"a": (SAMPLES, 8000)}, "wave")
    Path("wav.scp").write_text(listed + "\n")
    Path("out.scp").write_text("a a.wav\nb new.wav\n")
    before = snapshot()
    done = run(TOOL, source, target, input=listed.encode(), status=255)
    assert (
        re.search("is an input, and would be written over|holds audio", done.stderr)
        and snapshot() == before
    )


def test_earlier_outputs_are_replaced_but_not_masked_again():
    soundfile.write("a.wav", SAMPLES, 8000)
    Path("out.scp").write_text("a masked.wav\n")
    for _ in range(2):
        run(TOOL, "scp:-", "scp:out.scp", input=b"a a.wav\n")
    assert_array_equal(soundfile.read("masked.wav", dtype="int16")[0], wanted("noise-trained"))
    run(TOOL, "--htk-config=config", "htk:code.scp", "masked")
    again = "--htk-config=masked/hcopy.conf", "htk:masked/hcopy.scp", "masked"
    assert "would be written over" in run(TOOL, *again, status=255).stderr


@pytest.mark.parametrize("target", ["ark:out", "htk:out"])
def test_every_channel_and_long_audio_are_kept_and_an_empty_recording_is_not(target):
    long = np.resize(SAMPLES, (1 if "htk" in target else 2, 1_200_001)).T
    soundfile.write("long.wav", long, 8000), soundfile.write("empty.wav", SAMPLES[:0], 8000)
    done = run(TOOL, "scp:-", target, input=b"a empty.wav\nb cat long.wav |\n")
    assert "key a: there are no samples" in done.stderr
    [(key, audio)] = formats.read_audio_table(target)
    assert (key, audio.num_channels) == ("b", long.shape[1])
    for channel, heard in enumerate(long.T):
        assert_array_equal(audio.read(channel), np.rint(AudioMasker().apply(heard, 8000)))


def test_targets_keep_their_directories_and_extensions():
    targets = ["s1/sa1.plp", "s2/sa1.plp", "s2/sa1.fbk", "s2/deep/b"]
    Path("code.scp").write_text("".join(f"raw/a.raw ../mfc/{name}\n" for name in targets))
    run(TOOL, "--htk-config=config", "htk:code.scp", "masked")
    sources, listed = np.loadtxt("masked/hcopy.scp", str).T.tolist()
    assert listed == [f"masked/{name}" for name in targets]
    assert len(set(sources)) == 4 and all(map(os.path.isfile, sources))
    assert sorted(os.listdir()) == ["code.scp", "config", "masked", "raw"]


def encoded(rate, samples=SAMPLES, **how):
    soundfile.write(file := io.BytesIO(), samples, rate, **how)
    return file.getvalue()


def waveform(period, order=">"):
    header = struct.pack(order + "iihh", len(SAMPLES), period, 2, 0)
    return header + SAMPLES.astype(order + "i2").tobytes()


SUN = encoded(8000, format="AU", subtype="ULAW")
SOURCES = [
    ("SOURCEFORMAT=WAV", [encoded(rate, format="WAV") for rate in (11025, 44100)]),
    ("SOURCEFORMAT=WAV", [encoded(8000, np.c_[SAMPLES, SAMPLES[::-1]], format="WAV")]),
    *(("SOURCEFORMAT=WAV", [encoded(8000, format="WAV", subtype=s)]) for s in ("ULAW", "ALAW")),
    ("SOURCEFORMAT=WAV", [encoded(8000, format="WAV", subtype="PCM_U8")]),
    ("SOURCEFORMAT=WAV SOURCERATE=600", [encoded(16000, format="WAV")]),
    ("SOURCEFORMAT=NIST", [encoded(22050, format="NIST")]),
    ("SOURCEFORMAT=NOHEAD SOURCERATE=226.7573", [SAMPLES.tobytes()]),
    ("SOURCEFORMAT=NOHEAD HWAVE:SOURCERATE=907", [SAMPLES.tobytes()]),
    ("SOURCEFORMAT=TIMIT", [struct.pack("<4hi", 6, 1, 1, 181, len(SAMPLES)) + SAMPLES.tobytes()]),
    (
        "SOURCEFORMAT=SUNAU8 BYTEORDER=NONVAX",
        [SUN[:4] + struct.pack(">I", 28) + SUN[8:24] + bytes(4) + SUN[24:]],
    ),
    ("", [waveform(453)]),
    ("", [waveform(700)]),
    ("", [waveform(period) for period in (226, 453, 625)]),
    ("NATURALREADORDER=T", [waveform(period, "<") for period in (208, 907)]),
]


@pytest.mark.parametrize(("source", "files"), SOURCES, ids=range(len(SOURCES)))
def test_with_a_floor_of_one_real_hcopy_gives_the_same_features(source, files):
    need_binaries("HCopy")
    Path("config").write_text(f"{source}\n{CODING}")
    Path("mfc").mkdir()
    for number, data in enumerate(files):
        Path(f"raw/{number}").write_bytes(data)
    Path("code.scp").write_text("".join(f"raw/{n} mfc/{n}.mfc\n" for n in range(len(files))))
    run(TOOL, "--speech-mask-floor=1", "--htk-config=config", "htk:code.scp", "masked")
    for config, script in ("config", "code.scp"), ("masked/hcopy.conf", "masked/hcopy.scp"):
        subprocess.run(["HCopy", "-C", config, "-S", script], check=True)
    for name in os.listdir("mfc"):
        assert Path("masked", name).read_bytes() == Path("mfc", name).read_bytes()


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("", "TARGETKIND is not set"),
        *((f"TARGETKIND={kind}", f"= {kind}") for kind in ("WAVEFORM", "USER", "MFCC_A", "LPC_0")),
        *((f"TARGETKIND={kind}", f"= {kind}") for kind in ("MFCC_E_0_D", "MFCC_E_D_N", "MFC")),
        ("TARGETKIND=PLP NUMCEPS=13", "no more than LPCORDER"),
        ("TARGETKIND=FBANK NUMCHANS=1", "NUMCHANS = 1"),
        ("TARGETKIND=MFCC WINDOWSIZE=50000", "WINDOWSIZE"),
        ("TARGETKIND=MFCC SOURCEKIND=FBANK", "SOURCEKIND"),
    ],
)
def test_a_config_that_cannot_code_audio_is_refused_before_any_work(setting, cause):
    Path("config").write_text(f"SOURCEFORMAT=NOHEAD SOURCERATE=1250 TARGETRATE=100000 {setting}\n")
    assert cause in run(TOOL, "--htk-config=config", "htk:code.scp", "masked", status=255).stderr
    assert not Path("masked").exists()
    need_binaries("HCopy")
    if subprocess.run(["HCopy", "-C", "config", "raw/a.raw", "a.mfc"]).returncode == 0:
        listing = subprocess.run(["HList", "-h", "-z", "a.mfc"], capture_output=True, text=True)
        assert listing.returncode or "WAVEFORM" in listing.stdout
