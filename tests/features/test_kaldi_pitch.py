"""kaldi-pitch-raw and kaldi-pitch beside Kaldi's stored output, and Kaldi itself."""

import subprocess

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from signals import babbling, harmonics
from streams import assert_same_bytes, pieces_of, streamed
from support import need_binaries, run, shared

from kaldi_voicing import OnlineExtractor, OptionError, compute, formats

FIRST_PASS = "--frames-per-chunk=10 --simulate-first-pass-online=true"
NO_NOISE = "--delta-pitch-noise-stddev=0"


def ours(folder, features, *flags, **where):
    output = folder / "ours.ark"
    flags = (f"--features={features}", *flags, "scp:wav.scp", f"ark:{output}")
    run("compute-voicing-feats", *flags, **{"cwd": folder, **where})
    return dict(formats.read_table(f"ark:{output}"))


def paired(mine, path):
    """Both tables' rows, each utterance cut to the shorter of the two."""
    pairs = [(mine[key], theirs) for key, theirs in formats.read_table(f"ark:{path}")]
    return np.concatenate([[a[: len(b)], b[: len(a)]] for a, b in pairs], axis=1)


def assert_raw_agrees(mine, theirs):
    assert np.mean(abs(mine[:, 0] - theirs[:, 0]) < 0.01) >= 0.99
    assert np.mean(abs(mine[:, 1] / theirs[:, 1] - 1) < 0.01) >= 0.99


def write_config(path, flags):
    path.write_text("".join(f"{flag}\n" for flag in flags.split()))
    return path


@pytest.mark.parametrize("name", ["default", "online", "wide"])
def test_against_the_archives_that_kaldi_wrote(tmp_path, name, isa):
    reference = shared("reference/kaldi")
    quiet = write_config(tmp_path / "post.conf", NO_NOISE)
    flags = [f"--pitch-config=pitch/{name}.conf", f"--pitch-postprocess-config={quiet}"]
    flags += [f"--instruction-set={isa}"]
    raw, processed = (
        ours(tmp_path, f"kaldi-pitch{x}", *flags, cwd=reference) for x in ("-raw", "")
    )
    assert_raw_agrees(*paired(raw, reference / f"pitch/{name}.raw.ark"))
    mine, theirs = paired(processed, reference / f"pitch/{name}.ark")
    assert (np.mean(abs(mine - theirs) < 0.02, axis=0) >= 0.98).all()


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Sixteen utterances, some longer than the frame at which Kaldi revises its ballast."""
    folder = tmp_path_factory.mktemp("pitch")
    paths = sorted(shared("corpora/an4/wav/an4test_clstk").glob("*/*.flac"))[::4][:32]
    for n, pair in enumerate(zip(paths[::2], paths[1::2], strict=True)):
        samples = np.concatenate([soundfile.read(path, dtype="int16")[0] for path in pair])
        soundfile.write(folder / f"{n}.wav", samples[: len(samples) - 7 * n], 16000)
    (folder / "wav.scp").write_text("".join(f"u{n:02} {n}.wav\n" for n in range(16)))
    return folder


def by_kaldi(tool, folder, flags):
    need_binaries(tool)
    write_config(folder / "pitch.conf", flags)
    command = [tool, "--config=pitch.conf", "scp:wav.scp", "ark:theirs.ark"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "theirs.ark"


@pytest.mark.parametrize(
    "flags",
    [
        "--sample-frequency=16000",
        "--frame-shift=5 --frame-length=20 --preemphasis-coefficient=0.5 --nccf-ballast=100",
        "--resample-frequency=6000 --lowpass-cutoff=1500 --lowpass-filter-width=3",
        "--min-f0=30 --soft-min-f0=5 --delta-pitch=0.01 --upsample-filter-width=3",
        "--frames-per-chunk=7",
        FIRST_PASS,
        f"{FIRST_PASS} --max-frames-latency=30 --recompute-frame=100 --snip-edges=false",
    ],
)
def test_raw_against_kaldi(corpus, flags):
    theirs = by_kaldi("compute-kaldi-pitch-feats", corpus, flags)
    assert_raw_agrees(*paired(ours(corpus, "kaldi-pitch-raw", "--pitch-config=pitch.conf"), theirs))


@pytest.mark.parametrize(
    "flags",
    [
        "--pitch-scale=1 --pov-scale=3 --pov-offset=1 --delta-pitch-scale=5 --delta-window=3",
        f"{FIRST_PASS} --normalization-right-context=25",
        f"{FIRST_PASS} --nccf-ballast-online=true --normalization-left-context=100 "
        "--normalization-right-context=10 --delay=5 --add-raw-log-pitch=true",
    ],
)
def test_online_pitch_configs_against_kaldi(corpus, flags):
    path = by_kaldi("compute-and-process-kaldi-pitch-feats", corpus, f"{flags} {NO_NOISE}")
    table = ours(corpus, "kaldi-pitch", "--pitch-config=pitch.conf")
    assert all(len(table[key]) == len(rows) for key, rows in formats.read_table(f"ark:{path}"))
    mine, theirs = paired(table, path)
    assert (np.mean(abs(mine - theirs) < 0.02, axis=0) >= 0.99).all()


@pytest.mark.parametrize("rate", [8000, 16000, 22050, 44100])
@pytest.mark.parametrize("f0", [70, 180, 390])
def test_a_known_f0_on_the_frames_of_the_mfccs(rate, f0):
    samples = harmonics(f0, 0.731, rate)
    both = compute(samples, rate, "kaldi-pitch-raw,kaldi-mfcc")
    assert len(both) == len(compute(samples, rate, "kaldi-mfcc"))
    assert_allclose(both[:-3, 1], f0, rtol=0.01)
    assert (both[:-3, 0] > 0.95).all()


def test_the_deltas_noise_is_seeded():
    samples = babbling(20)
    quiet = compute(samples, 8000, "kaldi-pitch", kaldi_pitch_delta_pitch_noise_stddev=0)
    first, again, other = (
        compute(samples, 8000, "kaldi-pitch", kaldi_pitch_srand=seed) for seed in (0, 0, 1)
    )
    assert_array_equal(first, again)
    assert_array_equal(first[:, :2], quiet[:, :2])
    assert np.std(first[:, 2] - quiet[:, 2]) == pytest.approx(10 * 0.005, rel=0.1)
    assert np.std(first[:, 2] - other[:, 2]) == pytest.approx(10 * 0.005 * 2**0.5, rel=0.1)


@pytest.mark.parametrize("seconds", [0.03, 1.0, 1.6, 3.1416])
@pytest.mark.parametrize("joint", [False, True])
def test_the_first_pass_streams_as_it_is(seconds, joint, isa):
    options = {"frames_per_chunk": 10, "simulate_first_pass_online": True, "joint": joint}
    options |= {"recompute_frame": 150, "max_frames_latency": 8, "delay": 3}
    options |= {"normalization_right_context": 12}
    options = {f"kaldi_pitch_{k}": v for k, v in options.items()} | {"instruction_set": isa}
    samples, features = babbling(seconds, 16000), "kaldi-pitch,kaldi-pitch-raw"
    pieces = pieces_of(samples, np.random.default_rng(0), 400)
    whole = compute(samples, 16000, features, **options)
    assert_same_bytes(streamed(OnlineExtractor(16000, features, **options), pieces), whole)


def test_configs(tmp_path):
    soundfile.write(tmp_path / "a.wav", babbling(1), 8000)
    (tmp_path / "wav.scp").write_text("a a.wav\n")
    write_config(tmp_path / "mfcc.conf", "--frame-length=20 --snip-edges=false")
    write_config(tmp_path / "pitch.conf", "--sample-frequency=8000 --max-f0=300 --min-f0=70")
    flags = ["--config=mfcc.conf", "--pitch-config=pitch.conf", "--kaldi-pitch-min-f0=80"]
    options = {"frame_length": 25, "snip_edges": True, "min_f0": 80, "max_f0": 300}
    options = {f"kaldi_pitch_{name}": value for name, value in options.items()}
    expected = compute(
        babbling(1), 8000, "kaldi-pitch", frame_length=20, snip_edges=False, **options
    )
    assert_array_equal(ours(tmp_path, "kaldi-pitch", *flags)["a"], expected)

    tables = ["scp:wav.scp", "ark:/dev/null"]
    assert (
        "pitch.conf: not read" in run("compute-voicing-feats", *flags, *tables, cwd=tmp_path).stderr
    )
    for line, cause in [
        ("--frame-shift=5", "frames are 10 ms apart"),
        ("--max-f0=2", "pitch.conf: --max-f0=2.0 must be at least"),
        ("--max-fo=300", "pitch.conf, line 1"),
    ]:
        write_config(tmp_path / "pitch.conf", line)
        arguments = ["--features=kaldi-pitch", *flags, *tables]
        assert cause in run("compute-voicing-feats", *arguments, cwd=tmp_path, status=255).stderr


def test_a_first_pass_needs_chunks():
    with pytest.raises(OptionError, match="needs frames-per-chunk"):
        compute(babbling(1), 8000, "kaldi-pitch", kaldi_pitch_simulate_first_pass_online=True)
