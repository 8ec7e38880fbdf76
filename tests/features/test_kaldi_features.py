"""kaldi-mfcc and kaldi-fbank beside kaldi-native-fbank, Kaldi's stored output, and Kaldi itself."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from support import ROOT, need_binaries, oracle, run, shared

from kaldi_voicing import FeatureOptions, OptionError, compute, formats
from kaldi_voicing.tools.cli import flags

# Each distinct setting in the conf/ folders of Kaldi's egs:
# tool, rate, mel bins, cepstra, low and high edge, energy, and anything else.
IN_RECIPES = """
fbank  8000 15 13  64 3800 0 htk-compat=true window-type=hamming
fbank  8000 36 13  64 3800 0 window-type=hamming
fbank 16000 23 13  20    0 0
fbank 16000 23 13  20    0 0 htk-compat=true window-type=hamming
fbank 16000 30 13  20    0 0
fbank 16000 40 13  20    0 0
fbank 16000 40 13  20    0 0 htk-compat=true window-type=hamming
fbank 16000 40 13  64 8000 0 htk-compat=true window-type=hamming
fbank 16000 40 13  64 8000 0 window-type=hamming
fbank 16000 71 13  20    0 0 window-type=hamming
mfcc   8000 23  7  20 3700 1 frame-length=20
mfcc   8000 23 13  20    0 0
mfcc   8000 23 13  20    0 0 snip-edges=false
mfcc   8000 23 13  20 3700 0
mfcc   8000 23 13  20 3700 1 frame-length=20
mfcc   8000 23 20  20 3700 1 frame-length=20
mfcc   8000 23 20  20 3700 1 frame-length=25 snip-edges=false
mfcc   8000 23 23  20 3700 1 frame-length=25 snip-edges=false
mfcc   8000 28 28 330 3000 0
mfcc   8000 40 10  40 -200 0 frame-length=17 frame-shift=5 window-type=hanning
mfcc   8000 40 40  20 -400 0
mfcc   8000 40 40  40 -200 0
mfcc   8000 40 40  40 -200 0 frame-length=20 frame-shift=5
mfcc   8000 40 40  40 -200 0 frame-length=25 frame-shift=7.5
mfcc   8000 40 40  40 -200 0 frame-shift=5
mfcc   8000 40 40  40 -200 0 snip-edges=false
mfcc  16000 23 13  20 -400 0
mfcc  16000 23 13  20    0 0
mfcc  16000 23 13  20    0 0 snip-edges=false
mfcc  16000 23 20  20 3700 1 frame-length=25 snip-edges=false
mfcc  16000 23 20  20 7600 1 snip-edges=false
mfcc  16000 30 24  20 7600 1 frame-length=25 snip-edges=false
mfcc  16000 30 30  20 7600 1 frame-length=25 snip-edges=false
mfcc  16000 40 20  20    0 1
mfcc  16000 40 40  20 -400 0
mfcc  16000 40 40  20 7600 0 snip-edges=false
mfcc  16000 40 40  40 -400 0
mfcc  16000 40 40  40 -200 0
mfcc  16000 80 80  20 -400 0
mfcc  20000 23 13  20    0 0
"""
OTHERS = [
    *(f"window-type={name}" for name in ("hamming", "hanning", "rectangular", "sine", "blackman")),
    "window-type=blackman blackman-coeff=0.4 preemphasis-coefficient=0 remove-dc-offset=false",
    "round-to-power-of-two=false",
    "frame-length=25.0625 snip-edges=false",
    "frame-length=32 frame-shift=40 raw-energy=false use-energy=true",
    "frame-length=2 num-mel-bins=3 num-ceps=3",
    "use-energy=true htk-compat=true energy-floor=1e6",
    "use-energy=false htk-compat=true cepstral-lifter=0",
    "use-power=false",
]
ONLY_WITH_KALDI = [
    "vtln-warp=0.87",
    "vtln-warp=1.13 vtln-low=200 vtln-high=6000 high-freq=-200",
    "sample-frequency=8000 allow-downsample=true snip-edges=false",
    "sample-frequency=11025 allow-downsample=true",
    "sample-frequency=22050 allow-upsample=true high-freq=7000 snip-edges=false",
    "subtract-mean=true",
]
OTHER_TOOLS = {"mfcc": ("use-power", "use-log-fbank"), "fbank": ("num-ceps", "cepstral-lifter")}
SAMPLE = ROOT / "egs/demo/synthetic.wav"


def arguments(kind, text):
    return [f"--{each}" for each in text.split() if not each.startswith(OTHER_TOOLS[kind])]


def cases():
    for kind, *values in map(str.split, IN_RECIPES.strip().splitlines()):
        names = ["sample-frequency", "num-mel-bins", "num-ceps"]
        names += ["low-freq", "high-freq", "use-energy"]
        yield kind, " ".join([*map("{}={}".format, names, values), *values[len(names) :]])
    yield from ((kind, text) for kind in OTHER_TOOLS for text in OTHERS)


def recording(rate=16000):
    speech = soundfile.read(SAMPLE, dtype="int16")[0][:20011]
    speech = signal.resample_poly(speech.astype(float), rate, 16000)
    return (speech + np.random.default_rng(0).normal(300, 20, len(speech))).astype(np.int16)


def by_oracle(kind, samples, rate, options):
    knf = oracle("kaldi_native_fbank")
    theirs = knf.MfccOptions() if kind == "mfcc" else knf.FbankOptions()
    names = {"sample_frequency": "samp_freq", "preemphasis_coefficient": "preemph_coeff"}
    names |= {"frame_length": "frame_length_ms", "frame_shift": "frame_shift_ms"}
    for name, value in options.items():
        name = (names | {"num_mel_bins": "num_bins"}).get(name, name)
        owner = next(o for o in (theirs, theirs.frame_opts, theirs.mel_opts) if hasattr(o, name))
        setattr(owner, name, value)
    computer = (knf.OnlineMfcc if kind == "mfcc" else knf.OnlineFbank)(theirs)
    computer.accept_waveform(rate, samples.tolist())
    computer.input_finished()
    return np.array([computer.get_frame(t) for t in range(computer.num_frames_ready)])


@pytest.mark.parametrize(("kind", "text"), list(cases()))
@pytest.mark.filterwarnings("ignore:.* changes nothing in ")
def test_against_kaldi_native_fbank(kind, text, isa):
    fields = flags.collect_fields([FeatureOptions])
    options = dict(flags.parse_flag(flag, fields) for flag in arguments(kind, f"{text} dither=0"))
    rate = int(options.get("sample_frequency", 16000))
    ours = compute(recording(rate), rate, f"kaldi-{kind}", instruction_set=isa, **options)
    assert_allclose(ours, by_oracle(kind, recording(rate), rate, options), rtol=0, atol=0.01)


def test_linear_filter_banks():
    options = {"use_log_fbank": False, "use_energy": True, "dither": 0}
    ours = compute(recording(), 16000, "kaldi-fbank", **options)
    assert_allclose(ours, by_oracle("fbank", recording(), 16000, options), rtol=0.001)


@pytest.mark.parametrize("warp", [0.85, 1.15])
def test_warped_bins_are_the_oracles(warp):
    knf = oracle("kaldi_native_fbank")
    bins = knf.MelBanksOptions()
    bins.num_bins = 23
    triangles = knf.MelBanks(bins, knf.FrameExtractionOptions(), warp).get_matrix()
    plain = {"window_type": "rectangular", "preemphasis_coefficient": 0, "remove_dc_offset": False}
    ours = compute(recording(), 16000, "kaldi-fbank", vtln_warp=warp, dither=0, **plain)
    frames = np.lib.stride_tricks.sliding_window_view(recording(), 400)[::160]
    power = np.abs(np.fft.rfft(frames, 512)) ** 2
    assert_allclose(ours, np.log(power[:, : triangles.shape[1]] @ triangles.T), atol=0.01)


def test_against_the_archive_that_kaldi_wrote(tmp_path):
    folder = shared("reference/kaldi")
    output = f"ark:{tmp_path}/ours.ark"
    run(
        "compute-voicing-feats",
        "--features=kaldi-mfcc",
        "--dither=0",
        "scp:wav.scp",
        output,
        cwd=folder,
    )
    ours, theirs = (dict(formats.read_table(t)) for t in (output, f"ark:{folder}/tables/float.ark"))
    assert list(ours) == list(theirs)
    for key, rows in theirs.items():
        assert_allclose(ours[key], rows, rtol=0, atol=0.01)


def test_dither_is_seeded_white_and_as_strong_as_kaldis():
    silence, options = np.zeros(320000, np.int16), {"use_energy": True, "dither": 3.0}
    rows = compute(silence, 16000, "kaldi-fbank", **options)
    assert_array_equal(rows, compute(silence, 16000, "kaldi-fbank", **options))
    assert (rows != compute(silence, 16000, "kaldi-fbank", dither_seed=1, **options)).mean() > 0.99
    gaussian = np.random.default_rng(0).normal(0, 3, len(silence))
    expected = compute(
        gaussian, 16000, "kaldi-fbank", unit_scale=False, use_energy=True, dither=0, frame_shift=25
    )
    assert_allclose(rows.mean(axis=0), expected.mean(axis=0), atol=0.1)
    assert_allclose(rows.std(axis=0), expected.std(axis=0), rtol=0.15)
    assert abs(np.corrcoef(rows[1:, 0], rows[:-1, 0])[0, 1]) < 0.08


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"num_ceps": 24}, "no more than --num-mel-bins"),
        ({"num_mel_bins": 200}, "too many"),
        ({"high_freq": 9000}, "Nyquist"),
        ({"vtln_warp": 1.1, "low_freq": 330}, "VTLN needs"),
        ({"round_to_power_of_two": False, "frame_length": 25.0625}, "even"),
    ],
)
def test_options_that_kaldi_refuses(options, cause):
    with pytest.raises(OptionError, match=cause):
        compute(recording(), 16000, "kaldi-mfcc", **options)


@pytest.fixture
def folder(tmp_path):
    soundfile.write(tmp_path / "a.wav", recording(), 16000)
    (tmp_path / "wav.scp").write_text("a-1 a.wav\nb-1 a.wav\nc-1 a.wav\n")
    (tmp_path / "utt2spk").write_text("a-1 a\nb-1 b\nc-1 c\n")
    (tmp_path / "warps").write_text("a 0.9\nc 1.1\n")
    return tmp_path


def table(folder, features, *options):
    tables = ["scp:wav.scp", "ark:ours.ark"]
    done = run("compute-voicing-feats", f"--features={features}", *options, *tables, cwd=folder)
    return dict(formats.read_table(f"ark:{folder}/ours.ark")), done.stderr


def test_table_options_touch_only_the_features_like_kaldis(folder):
    (folder / "conf").write_text("--vtln-map=ark:warps\n--utt2spk=ark:utt2spk\n--subtract-mean\n")
    rows, log = table(folder, "pitch,kaldi-mfcc", "--config=conf")
    assert list(rows) == ["a-1", "c-1"] and "--vtln-map has no entry" in log
    for key, warp in (("a-1", 0.9), ("c-1", 1.1)):
        expected = compute(recording(), 16000, "pitch,kaldi-mfcc", vtln_warp=warp)
        expected[:, 1:] -= expected[:, 1:].mean(axis=0)
        assert_allclose(rows[key], expected, atol=1e-4)
    rows, _ = table(folder, "pitch", "--config=conf", "--output-format=htk")
    assert_array_equal(rows["b-1"], compute(recording(), 16000, "pitch"))


def test_a_config_that_allows_resampling_and_names_no_rate_means_16000():
    def frames(rate, **options):
        return len(compute(np.zeros(60 * rate, np.int16), rate, "kaldi-fbank", **options))

    assert frames(22050) == frames(22050, allow_upsample=True) == 6012  # a shift of 220 samples
    assert frames(22050, allow_downsample=True) == frames(11025, allow_upsample=True) == 5998
    assert frames(11025, allow_downsample=True) == 6012


def assert_as_kaldi(folder, kind, options):
    need_binaries(f"compute-{kind}-feats")
    command = [f"compute-{kind}-feats", *options, "--dither=0", "scp:wav.scp", "ark:theirs.ark"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    ours, _ = table(folder, f"kaldi-{kind}", *options, "--dither=0")
    theirs = dict(formats.read_table(f"ark:{folder}/theirs.ark"))
    assert list(ours) == list(theirs)
    for key, rows in theirs.items():
        assert_allclose(ours[key], rows, rtol=0, atol=0.01, err_msg=str(options))


@pytest.mark.parametrize("kind", OTHER_TOOLS)
@pytest.mark.parametrize("text", ONLY_WITH_KALDI)
def test_against_kaldi(folder, kind, text):
    assert_as_kaldi(folder, kind, arguments(kind, text))


def test_warps_by_speaker_against_kaldi(folder):
    assert_as_kaldi(folder, "mfcc", ["--vtln-map=ark:warps", "--utt2spk=ark:utt2spk"])


@pytest.mark.parametrize("kind", OTHER_TOOLS)
def test_htk_entries_are_kaldis(folder, kind):
    need_binaries(f"compute-{kind}-feats")
    options = ["--output-format=htk", "--dither=0", "scp:wav.scp", "ark:-"]
    theirs = subprocess.check_output([f"compute-{kind}-feats", *options], cwd=folder)
    ours = run("compute-voicing-feats", f"--features=kaldi-{kind}", *options, cwd=folder).stdout
    assert len(ours) == len(theirs) and ours[:16] == theirs[:16]
    assert_allclose(*(np.frombuffer(each, ">f4", 900, 16) for each in (ours, theirs)), atol=0.01)


def test_the_config_files_of_kaldis_recipes(folder):
    root = Path(os.environ.get("KALDI_ROOT", "/nowhere"))
    paths = [(kind, p) for kind in OTHER_TOOLS for p in root.glob(f"egs/*/*/conf/*{kind}*.conf")]
    distinct = {
        (
            kind,
            frozenset(line.split("#")[0].strip() for line in path.read_text().splitlines()),
        ): path
        for kind, path in paths
        if path.exists()
    }
    if not distinct:
        pytest.skip("needs KALDI_ROOT")
    for (kind, lines), path in distinct.items():
        rate = next((int(x.split("=")[1]) for x in lines if x.startswith("--sample-freq")), 16000)
        soundfile.write(folder / "a.wav", recording(rate), rate)
        assert_as_kaldi(folder, kind, [f"--config={path}"])
