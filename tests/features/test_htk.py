"""The feature htk and the stand-in for HCopy, against HCopy's files and against HCopy itself."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from samples import program, read
from scipy import signal
from signals import noise
from support import need_binaries, run, shared

from kaldi_voicing import Extractor, compute
from kaldi_voicing.extraction import extract_table
from kaldi_voicing.formats import read_hcopy_config

BASE = "SOURCEFORMAT = WAV\nTARGETRATE = 100000\n"
KINDS = ("MFCC", "PLP", "FBANK", "MELSPEC", "LPC", "LPREFC", "LPCEPSTRA")


def speech(rate=16000):
    """Noise fills the band that resampling leaves empty, where HCopy's own rounding would rule."""
    samples = soundfile.read(shared("reference/kaldi/wav/an406-fcaw-b.wav"), dtype="int16")[0]
    samples = signal.resample_poly(samples[:32000].astype(float), rate, 16000)
    return np.int16(samples + np.random.default_rng(0).normal(30, 8, len(samples)))


def coded(config, *flags, features="htk", output="htk:out", status=0):
    Path("config").write_text(config)
    Path("wav.scp").write_text("a a.wav\n")
    flags = "--htk-config=config", f"--features={features}", *flags
    return run("compute-voicing-feats", *flags, "scp:wav.scp", output, status=status).stderr


def assert_like_hcopys(ours, theirs):
    assert Path(ours).read_bytes()[:12] == Path(theirs).read_bytes()[:12]
    (found,), (wanted,) = read(f"htk:{ours}").values(), read(f"htk:{theirs}").values()
    assert_allclose(found, wanted, atol=max(0.02, 2e-5 * np.abs(wanted).max()))  # MELSPEC is huge


@pytest.mark.parametrize(
    "name", ["plain", "compressed", "crc", "fbank", "little-endian", "zero-mean"]
)
def test_hcopys_files(name):
    Path("a.wav").symlink_to(shared("reference/kaldi/wav/an406-fcaw-b.wav"))
    coded(shared(f"reference/htk/params/{name}.conf").read_text())
    assert_like_hcopys("out/a.htk", shared(f"reference/htk/params/{name}.htk"))


def random_config(random, base, rate):
    def pick(*values):
        return values[random.integers(len(values))]

    energy = pick("", "_E", "_0", "_E") if base in ("MFCC", "PLP") else pick("", "_E")
    values = {
        "TARGETKIND": base + energy + pick("", "_D", "_D_A", "_D_A_T") + pick("", "_Z"),
        "WINDOWSIZE": pick(200000, 250000, 256000.0),
        "PREEMCOEF": pick(0.97, 0.9, 0.95),
        "NUMCHANS": pick(16, 20, 26),
        "LPCORDER": pick(12, 14),
        "NUMCEPS": pick(8, 12),
        "CEPLIFTER": pick(0, 22, 15),
        "CEPSCALE": pick(1, 2.5),
        "COMPRESSFACT": pick(0.33, 0.2),
        "ESCALE": pick(0.1, 1.0),
        "SILFLOOR": pick(50, 20),
        "DELTAWINDOW": pick(1, 2, 3),
        **pick({}, {"LOFREQ": 300, "HIFREQ": 3400}, {"HIFREQ": rate * 0.45}),
        **pick({}, {"WARPFREQ": pick(0.9, 1.1), "WARPLCUTOFF": 500, "WARPUCUTOFF": 2800}),
    }
    switches = "USEPOWER USEHAMMING RAWENERGY ENORMALISE DOUBLEFFT SIMPLEDIFFS SAVEWITHCRC"
    values |= {
        name: pick("T", "F") for name in [*switches.split(), pick("V1COMPAT", "ZMEANSOURCE")]
    }
    return BASE + "".join(f"{name} = {value}\n" for name, value in values.items())


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100])
def test_random_configs_against_real_hcopy(rate):
    need_binaries("HCopy")
    soundfile.write("a.wav", speech(rate), rate)
    Path("wav.scp").write_text("a a.wav\n")
    random = np.random.default_rng(rate)
    for base in KINDS * 6:
        Path("config").write_text(config := random_config(random, base, rate))
        program("HCopy", "-C", "config", "a.wav", "a.htk")
        found = dict(
            extract_table("scp:wav.scp", Extractor("htk"), hcopy=read_hcopy_config("config"))
        )
        wanted = read("htk:a.htk")["a"]
        limit = 2e-5 * np.abs(wanted).max() if base == "MELSPEC" else 0.02
        assert_allclose(found["a"], wanted, atol=limit, rtol=0, err_msg=config)


@pytest.mark.parametrize("kind", ["MFCC_E_D_N_Z", "PLP_0_D_A_N"])
def test_no_static_energy_as_hlist_gives_it(kind):
    need_binaries("HList")
    soundfile.write("a.wav", speech(), 16000)
    coded(f"{BASE}TARGETKIND = {kind}\nUSEPOWER = T\n", output="ark:out.ark")
    wanted = np.loadtxt(program("HList", "-C", "config", "-r", "a.wav").splitlines())
    assert_allclose(read("ark:out.ark")["a"], wanted, atol=0.02)


def test_digital_silence_has_hcopys_energy():
    soundfile.write("a.wav", np.r_[np.zeros(1000, np.int16), speech()], 16000)
    coded(f"{BASE}TARGETKIND = LPC_E\nENORMALISE = F\n")
    assert_array_equal(read("htk:out")["a"][0], [0] * 12 + [-1e10])


def test_through_an_archive_and_beside_other_features():
    soundfile.write("a.wav", speech(), 16000)
    coded(config := f"{BASE}TARGETKIND = MFCC_E_D\n")
    coded(config, output="ark:feats.ark")
    run("convert-feats", "ark:feats.ark", "htk:back")
    assert Path("back/a.htk").read_bytes() == Path("out/a.htk").read_bytes()
    coded(config, features="periodicity,htk,jitter", output="both.csv")
    table = np.genfromtxt("both.csv", delimiter=",", names=True, deletechars="")
    assert table.dtype.names[-3:] == ("delta-htk-12", "delta-htk-energy", "jitter")
    assert_allclose(table["delta-htk-energy"], read("htk:out")["a"][:, -1], atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_the_mask_brings_noisy_features_nearer_to_the_clean_ones(kind, isa):
    clean = speech()
    noisy = clean + noise(2, 16000) * (clean.std() / noise(2, 16000).std() / 3)
    options = {"hcopy_kind": kind.lower(), "hcopy_energy": True, "instruction_set": isa}
    wanted, plain = (compute(x, 16000, "htk", **options) for x in (clean, noisy))
    masked = compute(noisy, 16000, "masked-htk", **options)
    assert np.mean((masked - wanted) ** 2) < 0.8 * np.mean((plain - wanted) ** 2)
    unmasked = compute(noisy, 16000, "masked-htk", speech_mask_floor=1, **options)
    assert_allclose(unmasked, plain, atol=0.01, rtol=1e-4)


REFUSED = {
    "LOFREQ = 300": "LOFREQ needs a HIFREQ",
    "HIFREQ = 9000": "HIFREQ = 9000 is over half",
    "NUMCHANS = 26.0": "no decimal point",
    "WARPFREQ = 1.1": "WARPLCUTOFF",
    "CEPLIFTER = -1": "CEPLIFTER = -1",
    "NUMCEPS = 21": "no more than NUMCHANS",
    "TARGETKIND = IREFC": "not a kind that HCopy makes",
    "TARGETKIND = LPC_0": "only MFCC and PLP",
    "TARGETKIND = MFCC_A": "_A needs _D",
    "USEPOWER = 1": "is not T or F",
}


@pytest.mark.parametrize("line", REFUSED)
def test_a_config_that_hcopy_refuses_is_refused(line):
    soundfile.write("a.wav", speech(), 16000)
    said = coded(f"{BASE}TARGETKIND = MFCC_0\n{line}\n", status=1 if "HIFREQ" in line else 255)
    assert REFUSED[line] in said
    masking = run("apply-speech-mask", "--htk-config=config", "scp:wav.scp", "masked", status=255)
    assert REFUSED[line] in masking.stderr
    need_binaries("HCopy")
    assert subprocess.run(
        ["HCopy", "-C", "config", "a.wav", "a.htk"], capture_output=True
    ).returncode


def test_hconfig_must_not_describe_the_old_audio(monkeypatch):
    Path("site").write_text("BYTEORDER = NONVAX\n")
    Path("config").write_text(f"{BASE}TARGETKIND = MFCC\n")
    monkeypatch.setenv("HCONFIG", "site")
    said = run(
        "apply-speech-mask", "--htk-config=config", "scp:/dev/null", "out", status=255
    ).stderr
    assert "site, line 1: BYTEORDER" in said


def stand_in(*arguments):
    return subprocess.run(["bin/HCopy", *arguments], capture_output=True, text=True)


def test_the_stand_in():
    run("link-voicing-steps", "--bin", "bin")
    wav, params = shared("reference/kaldi/wav/an406-fcaw-b.wav"), shared("reference/htk/params")
    Path("other").write_text("SOURCEFORMAT = NOHEAD\n")
    Path("code.scp").write_text(f'{wav}\n"my a.htk"\r\n{wav} b|\n')
    flags = "-A", "-D", "-T", "1", "-C", params / "crc.conf", "-C", "other", "-F", "WAV"
    done = stand_in(*flags, "-S", "code.scp", wav, "c.htk")
    assert done.returncode == 0 and "-> c.htk" in done.stdout, done.stderr
    assert Path("my a.htk").read_bytes() == Path("b|").read_bytes() == Path("c.htk").read_bytes()
    assert_like_hcopys("c.htk", params / "crc.htk")

    soundfile.write("a.wav", speech(), 16000)
    for arguments, cause in {
        ("-s", "100", wav, "c.htk"): "-s is not supported",
        (wav, "+", wav, "c.htk"): "+ is not supported",
        (wav,): "pairs",
        (wav, "a.wav"): "would be lost",
        ("nowhere.wav", "c.htk"): "nowhere.wav: cannot be opened",
    }.items():
        done = stand_in("-C", params / "crc.conf", *arguments)
        assert done.returncode == 255 and cause in done.stderr, done.stderr


def test_audio_is_resampled_to_the_models_rate():
    soundfile.write("a.wav", speech(), 16000)
    coded(config := f"{BASE}TARGETKIND = FBANK\nHIFREQ = 7000\n")
    soundfile.write("a.wav", signal.resample_poly(speech() / 32768, 3, 1), 48000, "FLOAT")
    coded(config, "--sample-frequency=16000", "--allow-downsample", output="htk:again")
    assert_allclose(read("htk:again")["a"][1:], read("htk:out")["a"][1:], atol=0.2)
