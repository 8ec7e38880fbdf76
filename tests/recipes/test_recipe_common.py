"""What the recipes share: digit strings, noisy data directories, tuning, scoring, the report."""

import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from support import ROOT, need_binaries

sys.path.insert(0, str(ROOT / "egs" / "common"))

import scoring
from datadir import read_map, write_map
from scoring import Count, Result
from tune import descend

from kaldi_voicing.errors import InputError
from kaldi_voicing.noise import active_power

HERTZ = {"one": 300, "two": 700}


def script(name, *args, cwd, status=0):
    path = next(p for p in (ROOT / "egs").glob(f"**/{name}.py") if os.access(p, os.X_OK))
    done = subprocess.run(
        [sys.executable, path, *map(str, args)], cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done


def samples(path):
    return soundfile.read(path, dtype="int16")[0].astype(float)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """Strings of half-second tones by two speakers, and a noise whose thirds are three tones."""
    work = tmp_path_factory.mktemp("recipe")
    time = np.arange(4000) / 8000
    for word, hertz in HERTZ.items():
        (work / "corpus" / word).mkdir(parents=True)
        for name in (f"{speaker}_{n}.flac" for speaker in ("a", "a1") for n in range(14)):
            tone = 0.6 * np.sin(2 * np.pi * hertz * time)
            soundfile.write(work / "corpus" / word / name, tone, 8000)
    (work / "recorded").mkdir()
    thirds = np.concatenate([np.sin(2 * np.pi * hertz * time) for hertz in (1000, 2000, 3000)])
    soundfile.write(work / "recorded" / "three tones.wav", 0.5 * thirds, 8000)
    script("make_strings", "corpus", "clean", cwd=work)
    script("make_noises", "clean", "recorded", "noises", cwd=work)
    return work


def test_strings_use_each_recording_once_and_match_their_text(work):
    text, waves = read_map(work / "clean/text"), read_map(work / "clean/wav.scp")
    assert sorted(" ".join(text.values()).split()) == ["one"] * 28 + ["two"] * 28
    for key, words in text.items():
        heard = 2 * np.abs(np.fft.rfft(samples(waves[key]).reshape(-1, 4000))).argmax(axis=1)
        assert list(heard) == [HERTZ[word] for word in words.split()]


@pytest.mark.parametrize(("part", "hertz"), [("train", 1000), ("dev", 2000), ("test", 3000)])
def test_noisy_data_has_its_snr_and_its_own_third_of_the_noise(work, part, hertz):
    options = ["--part", part, "--snrs", "10,-5", "--share", "1/2"]
    script("make_noisy_data", *options, "clean", "noises", part, cwd=work)
    conditions, noisy, clean = (
        read_map(work / part / n) for n in ("utt2cond", "wav.scp", "clean.scp")
    )
    assert len(conditions) == 14 + 3 * 2 * 7
    for key, (noise, snr, _) in ((key, line.split()) for key, line in conditions.items()):
        added = samples(noisy[key]) - samples(clean[key])
        if noise == "clean":
            assert not added.any()
            continue
        measured = 10 * np.log10(active_power(samples(clean[key]), 8000) / added.var())
        assert measured == pytest.approx(float(snr), abs=0.05)
        if noise == "three-tones":
            assert np.abs(np.fft.rfft(added)).argmax() * 8000 / len(added) == hertz


def test_small_shares_make_a_training_set_with_each_string_once(work):
    options = ["--part", "train", "--snrs", "10,5", "--share", "1/8", "--clean-share", "1/4"]
    script("make_noisy_data", *options, "clean", "noises", "multi", cwd=work)
    sources = [line.split()[2] for line in read_map(work / "multi/utt2cond").values()]
    assert sorted(sources) == sorted(read_map(work / "clean/text"))


def test_a_corpus_in_another_layout_is_refused(work):
    assert "has no <word>/" in script("make_strings", "recorded", "x", cwd=work, status=1).stderr


def test_errors_equal_compute_wer(tmp_path):
    need_binaries("compute-wer")
    random = np.random.default_rng(0)
    for name in ("text", "hyp"):
        lines = {
            f"u{n}": " ".join(random.choice(list("abc"), random.integers(8))) for n in range(99)
        }
        write_map(tmp_path / name, lines)
    counts = scoring.count_errors(tmp_path, read_map(tmp_path / "hyp"))
    command = ["compute-wer", "--text", "ark:text", "ark:hyp"]
    kaldi = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert f"[ {sum(c.errors for c in counts)} / {sum(c.words for c in counts)}," in kaldi


def test_missing_hypotheses_are_errors_and_unknown_ones_are_refused(tmp_path):
    write_map(tmp_path / "text", {"a": "x y z", "b": "x y"})
    assert [c.errors for c in scoring.count_errors(tmp_path, {"a": "y z z z"})] == [3, 2]
    assert [c[4:] for c in scoring.count_errors(tmp_path, {"b": "x y"}, "string")] == [
        (1, 1),
        (0, 1),
    ]
    with pytest.raises(InputError, match="has no c"):
        scoring.count_errors(tmp_path, {"c": "x"})


def coin_tosses(copies):
    counts = [
        Count(f"{n}-{c}", "white", 10, f"{n}", n % 2, 1) for n in range(400) for c in range(copies)
    ]
    return scoring.error_rate(Result("", "", counts), scoring.is_noisy)


def test_the_interval_is_the_binomial_one_and_copies_do_not_narrow_it():
    assert coin_tosses(1) == pytest.approx((50, 50 - 4.9, 50 + 4.9), abs=0.4)
    assert coin_tosses(5) == pytest.approx(coin_tosses(1))


def test_the_search_follows_a_valley_and_tries_no_point_twice():
    tried = []

    def cost(point):
        tried.append(point)
        return (point[0] - 7) ** 2 + (point[1] - 1) ** 2 + 0.4 * (point[0] - 7) * (point[1] - 1)

    assert descend(cost, (9, 9), (2, 6)) == (7, 1)
    assert len(tried) == len(set(tried)) < 25


@pytest.mark.parametrize(
    ("axis", "best", "warns"), [("0,1,2,3,4,5,6", 2, False), ("3,4,5", 3, True)]
)
def test_tune_writes_the_best_setting_and_warns_at_an_edge(tmp_path, axis, best, warns):
    write_map(tmp_path / "text", {"a": "x x"})
    decoder = [sys.executable, "-c", "print('a' + ' x' * {n})"]
    done = script("tune", "--axis", f"n={axis}", ".", "out", "--", *decoder, cwd=tmp_path)
    assert (tmp_path / "out/best").read_text() == f"n={best}\n"
    assert ("edge" in done.stderr) == warns


def test_a_result_file_of_version_1_is_read(tmp_path):
    frozen = """{"version": 1, "corpus": "C", "title": "T",
        "utterances": [["k", "clean", "inf", "s", 1, 4]]}"""
    (tmp_path / "r.json").write_text(frozen)
    assert Result.read(tmp_path / "r.json") == Result(
        "C", "T", [Count("k", "clean", np.inf, "s", 1, 4)]
    )
    (tmp_path / "r.json").write_text(frozen.replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="version"):
        Result.read(tmp_path / "r.json")


def test_the_report_names_harm_and_keeps_the_text_around_it(tmp_path):
    # Errors in four words, for the baseline and the new system. -5 dB is outside the mean.
    errors = {"clean inf": (0, 0), "white 10": (4, 0), "babble 0": (1, 2), "white -5": (4, 4)}
    keys = {f"{c.replace(' ', '_')}-{n}": (c, n) for c in errors for n in range(10)}
    write_map(tmp_path / "text", dict.fromkeys(keys, "a a a a"))
    write_map(tmp_path / "utt2cond", {key: f"{c} {n}" for key, (c, n) in keys.items()})
    for index, (name, *options) in enumerate([["old"], ["new", "--baseline=old", "--plot"]]):
        write_map(
            tmp_path / "hyp", {k: "a " * (4 - errors[c][index]) for k, (c, _) in keys.items()}
        )
        options += ["--corpus=C", f"--title={name}", f"--order={index}"]
        script("record", *options, ".", "hyp", f"results/{name}.json", cwd=tmp_path)
    page = tmp_path / "page.md"
    script("report", page, "results", cwd=tmp_path)
    row = "| new | 0.0 [0.0, 0.0] | 25.0 [25.0, 25.0] | 1 | 60.0 [60.0, 60.0] |  | "
    assert row + "helps; **worse** in babble |" in page.read_text()
    assert (tmp_path / "page.png").read_bytes().startswith(b"\x89PNG")
    edited = "Before.\n" + page.read_text() + "After.\n"
    page.write_text(edited)
    script("report", page, "results", cwd=tmp_path)
    assert page.read_text() == edited
