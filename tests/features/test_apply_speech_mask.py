"""apply-speech-mask, for Kaldi's tables and for HCopy."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal
from signals import babbling
from support import need_binaries, run

from kaldi_voicing import formats
from kaldi_voicing.masked_audio import AudioMasker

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


def wanted():
    return np.rint(AudioMasker().apply(SAMPLES, 8000))


@pytest.mark.parametrize("threads", [1, 3])
def test_a_table_with_a_bad_entry(threads):
    soundfile.write("a.wav", SAMPLES, 8000)
    Path("wav.scp").write_text("a a.wav\nb nowhere.wav\nc cat a.wav |\n")
    assert "key b (nowhere.wav)" in run(TOOL, "scp:wav.scp", "ark:out", status=255).stderr
    assert not Path("out").exists()
    run(TOOL, f"--num-threads={threads}", "scp,p:wav.scp", "ark:out")
    found = {key: audio.read() for key, audio in formats.read_audio_table("ark:out")}
    assert list(found) == ["a", "c"]
    assert_array_equal(found["c"], wanted())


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
