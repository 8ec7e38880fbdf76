"""The cache, outside commands and the recognisers, on a small corpus whose words are tones."""

import os
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from support import ROOT, need_binaries

from evaluation.datadir import read_map
from evaluation.yardstick.bench import Bench
from evaluation.yardstick.cache import Cache
from evaluation.yardstick.catalogue import SYSTEMS
from evaluation.yardstick.conditions import NOISES, ROOMS, Passes
from evaluation.yardstick.experiment import score
from evaluation.yardstick.hybrid import Hybrid
from evaluation.yardstick.intervals import error_rate
from evaluation.yardstick.language import Language
from evaluation.yardstick.papers.htk_models import HtkModels
from evaluation.yardstick.papers.phone_classes import PhoneClasses
from evaluation.yardstick.papers.pitch_networks import PitchNetworks
from evaluation.yardstick.papers.string_models import StringModels
from evaluation.yardstick.phone_models import PhoneModels, Stage
from evaluation.yardstick.report import of_kind
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.speech import Utterance
from evaluation.yardstick.systems import MFCC, System
from evaluation.yardstick.tasks import Task
from evaluation.yardstick.tonal_corpora import tones as spoken_tones
from evaluation.yardstick.tone_choice import ToneChoice
from evaluation.yardstick.word_models import WordModels
from kaldi_voicing.errors import VoicingError

TONES = {"low": 400, "mid": 1100, "high": 2500}
PHONES = PhoneModels(
    Language("tones", lambda _: {(word, word.upper()) for word in TONES}),
    (Stage("mono", 30),),
    (Stage("deltas", 40, 20),),
)
FRONT_END = """
import pathlib, sys, numpy as np, soundfile
from kaldi_voicing.formats import TableWriter
hidden = pathlib.Path(sys.argv[0]).with_name("hidden").read_text()
with TableWriter("ark:" + sys.argv[2]) as writer:
    for key, path in map(str.split, open(sys.argv[1])):
        matrix = np.ones((soundfile.info(path).frames // 80 - 2, 3), np.float32)
        exec(hidden)
"""


@pytest.fixture(scope="module")
def tones(tmp_path_factory):
    """Return a bench and a corpus."""
    root = tmp_path_factory.mktemp("tones")
    random = np.random.default_rng(0)
    for file in (file for noises in NOISES.values() for file in noises.values()):
        (root / file).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(root / file, random.normal(0, 0.1, 24000), 8000, format="WAV")
    splits = {}
    for split, count in ("train", 40), ("dev", 6), ("test", 6):
        for n in range(count):
            words = random.permutation(list(TONES))
            sounds = (np.sin(np.arange(2400) * TONES[w] * 2 * np.pi / 8000) for w in words)
            samples = np.concatenate([np.pad(0.1 * np.hanning(2400) * x, 800) for x in sounds])
            path = root / f"{split}{n}.wav"
            soundfile.write(path, samples + random.normal(0, 0.001, len(samples)), 8000)
            utterance = Utterance((path,), " ".join(words), str(n % 2), str(n % 2))
            splits.setdefault(split, []).append(utterance)
    passes = dict.fromkeys(("dev", "test"), Passes(clean=1))
    return Bench(root, root / "work"), Corpus("tones", 8000, lambda _, split: splits[split], passes)


@pytest.fixture
def kaldi():
    if "KALDI_ROOT" not in os.environ:
        pytest.skip("needs KALDI_ROOT")
    need_binaries("compute-mfcc-feats", "gmm-latgen-faster", "lattice-best-path", "fstcompile")


def outside_features(tones, directory, hidden):
    """Run a front end whose behaviour is in a file that its command does not name."""
    (directory / "front end.py").write_text(FRONT_END)
    (directory / "hidden").write_text(hidden)
    bench = Bench(tones[0].sources.root, tones[0].cache.root)
    command = f"{{python}} {shlex.quote(str(directory / 'front end.py'))} {{wav}} {{ark}}"
    return bench.features(command, bench.audio(tones[1], "dev"))


def test_runs_at_the_same_time_build_an_entry_once(tmp_path):
    built = []

    def ask(_):
        return Cache(tmp_path).entry("a/b", 1, lambda d: (time.sleep(0.05), built.append(d)))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(4))) == 4 * built


def test_what_a_failed_build_left_is_not_served(tmp_path):
    with pytest.raises(ZeroDivisionError):
        Cache(tmp_path).entry("a", 1, lambda directory: ((directory / "half").touch(), 1 / 0))
    entry = Cache(tmp_path).entry("a", 1, lambda directory: (directory / "whole").touch())
    assert sorted(path.name for path in entry.iterdir()) == ["done", "whole"]


def test_a_changed_front_end_is_not_served_from_the_cache(tones, tmp_path):
    need_binaries("compute-cmvn-stats")
    first, again, changed = (
        outside_features(tones, tmp_path, f"writer.write(key, {scale} * matrix)")
        for scale in (1, 1, 2)
    )
    assert first.directory == again.directory
    assert first.digest != changed.digest


@pytest.mark.parametrize(
    ("hidden", "message"),
    [
        ("writer.write(key, matrix[::2])", r"raw.ark: 00001_clean-\d+ has shape .* 148 frames"),
        ("writer.write(key, matrix * np.nan)", r"raw.ark: 00001_clean-\d+ .* not finite"),
        ("writer.write('x' + key, matrix)", r"raw.ark: x00001_clean-\d+ is not in wav.scp"),
        ("pass", r"raw.ark: has no features for 00001_clean"),
        ("sys.exit('no weights')", r"ended with status 1 \(see .*log\): no weights"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the table is empty")
def test_bad_output_of_a_command_is_named(tones, tmp_path, hidden, message):
    with pytest.raises(VoicingError, match=message):
        outside_features(tones, tmp_path, hidden)


def clean_errors(tones, recogniser, system):
    outcome = score(tones[0], Task("tones", "", tones[1], recogniser), system, "test")
    return error_rate(outcome, of_kind("clean"))


@pytest.mark.usefixtures("kaldi")
@pytest.mark.parametrize("recogniser", [WordModels(), PHONES], ids=["words", "phones"])
def test_foreign_features_need_retraining(tones, recogniser):
    turned = System("turned", "", MFCC.command.replace("scp:", "--htk-compat=true scp:"))
    assert clean_errors(tones, recogniser, MFCC) == 0
    assert clean_errors(tones, recogniser, turned) == 0
    assert clean_errors(tones, recogniser, turned.on_models_of(MFCC)) > 30
    narrow = replace(turned, command=MFCC.command.replace("scp:", "--num-ceps=5 scp:"))
    with pytest.raises(VoicingError, match="has 5 columns, but the models were trained on 13"):
        clean_errors(tones, recogniser, narrow.on_models_of(MFCC))


@pytest.mark.usefixtures("kaldi")
@pytest.mark.parametrize(
    ("recogniser", "system", "weights"),
    [
        (WordModels(), "mfcc-voicing", "penalty slope"),
        (WordModels(training=Passes(1, 1)), "ff-oracle", "penalty"),
        (PHONES, "mfcc-voicing", "lmwt penalty slope"),
        (PhoneClasses(PhoneModels(PHONES.language, (), PHONES.shared), 1), "ff-raw", ""),
        (HtkModels(4, 2, tunes_floor=True), "htk-mfcc-voicing", "penalty slope floor"),
        (HtkModels(4, 1, own_stream=8), "htk-static-alphas", "penalty"),
        (StringModels(Passes()), "lpcc", "penalty"),
        (PitchNetworks(WordModels(), "appended"), "random-test", "penalty"),
    ],
)
def test_a_recogniser_tunes_its_weights_and_tells_the_tones_apart(
    tones, recogniser, system, weights
):
    need_binaries("compute-voicing-feats", *(["HVite"] if "htk" in system else []))
    outcome = score(tones[0], Task("tones", "", tones[1], recogniser), SYSTEMS[system], "test")
    assert sum(trial.words for trial in outcome.trials) == 18
    assert (" ".join(outcome.setting), sum(outcome.errors)) == (weights, 0)


@pytest.mark.usefixtures("kaldi")
def test_tones_are_chosen_by_the_sound_and_not_by_the_transcript(tones):
    names = {word: f"a{number}" for number, word in enumerate(TONES)}

    def read(sources, split):
        renamed = (" ".join(map(names.get, u.text.split())) for u in tones[1].read(sources, split))
        texts = ("a0 a0 a0" if split == "test" else text for text in renamed)
        return [
            replace(u, text=t) for u, t in zip(tones[1].read(sources, split), texts, strict=True)
        ]

    language = Language("toned", lambda _: {(name, name) for name in names.values()})
    choice = ToneChoice(PhoneModels(language, (), PHONES.shared))
    task = Task(
        "toned", "", replace(tones[1], name="toned", read=read), choice, scored=spoken_tones
    )
    assert sum(score(tones[0], task, MFCC, "dev").errors) == 0
    assert sum(score(tones[0], task, MFCC, "test").errors) == 12


@pytest.mark.usefixtures("kaldi")
def test_the_network_learns(tones):
    pytest.importorskip("torch")
    assert clean_errors(tones, Hybrid(PHONES, Passes(1, 1), width=24, epochs=15), MFCC) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mine"], "mine: give --command"),
        (["mfcc", "--command", "x {wav} {ark}"], "needs a new name"),
        (["mine", "--command", "x {wav}"], "must hold {wav} and {ark}"),
        (["mine", "--command", "x '{wav} {ark}"], "cannot be split"),
        (["mfcc", "--tasks", "arabic,french"], "'french' is none of"),
        (["pncc", "--tasks", "network"], "network cannot run the system pncc"),
        (["mfcc", "--work", "two words"], "two words: Kaldi's steps hand"),
        (["mfcc"], "digits/train: not found"),
    ],
)
def test_a_bad_command_line_gets_one_message(tmp_path, arguments, message):
    (tmp_path / "egs/wsj/s5/steps").mkdir(parents=True)
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "evaluation.yardstick",
            "score",
            "--data=.",
            "--work=work",
            *arguments,
        ],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT), "KALDI_ROOT": str(tmp_path)},
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert message in done.stderr


AUDIO_FRONT_END = """
import sys, soundfile
x, rate = soundfile.read(sys.argv[1])
soundfile.write(sys.argv[2], eval(sys.argv[3]), rate)
"""


def processed_audio(tones, directory, expression, share=0):
    """Return the keys of a set in noise and in a stream, with the audio before and after."""
    (directory / "audio.py").write_text(AUDIO_FRONT_END)
    bench, corpus = tones
    for room in ROOMS.values():
        (bench.sources.root / room).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(bench.sources.root / room, [1.0, 0], 8000)
    corpus = replace(corpus, passes={"dev": Passes(clean=0, stream=0.5)})
    command = f"{{python}} {directory / 'audio.py'} {{in}} {{out}} {shlex.quote(expression)}"
    before, after = (
        read_map(each.audio(corpus, "dev").directory / "wav.scp")
        for each in (bench, bench.through(command, share))
    )
    return {key: [soundfile.read(paths[key])[0] for paths in (before, after)] for key in before}


def test_each_utterance_of_a_stream_comes_back_in_its_place_and_at_its_level(tones, tmp_path):
    pairs = processed_audio(tones, tmp_path, "x / 2", share=0.2)
    assert {key.split("_")[1][:5] for key in pairs} == {"alone", "strea"}
    for before, after in pairs.values():
        np.testing.assert_allclose(after, 0.6 * before, atol=2e-4)


def test_audio_of_another_length_is_refused(tones, tmp_path):
    with pytest.raises(VoicingError, match=r"wrote \d+ samples at 8000 Hz for .*, which has"):
        processed_audio(tones, tmp_path, "x[::2]")
