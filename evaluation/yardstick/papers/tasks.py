"""The papers' recognisers, on smaller sets of the yardstick's speech and noises, at 8 kHz."""

from __future__ import annotations

from evaluation.yardstick import corpora
from evaluation.yardstick.conditions import Passes
from evaluation.yardstick.language import Language
from evaluation.yardstick.papers.htk_models import HtkModels
from evaluation.yardstick.papers.phone_classes import PhoneClasses
from evaluation.yardstick.papers.pitch_networks import PitchNetworks
from evaluation.yardstick.papers.string_models import StringModels
from evaluation.yardstick.phone_models import PhoneModels, Stage
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.tasks import SEARCH, Task
from evaluation.yardstick.word_models import WordModels

_DIGITS = Corpus(
    "digits", 8000, corpora.arabic, {"dev": Passes(0.3, 1), "test": Passes(1, 3, babble=1)}
)
_AN4 = Corpus(
    "an4-8k", 8000, corpora.an4, {"dev": Passes(2 / 11, 1), "test": Passes(1, 2.5, babble=0.5)}
)
_MIXED = Passes(clean=0.25, noise=1)
_MULTI = WordModels(training=_MIXED)
_LANGUAGE = Language("an4", corpora.an4_lexicon)
_MONO = Stage("mono", 600)
_CLASSES = PhoneModels(_LANGUAGE, (), (Stage("mono", 820),))


def _as_one_word(text: str) -> str:
    return "_".join(text.split())


PAPER_TASKS = {
    task.name: task
    for task in (
        Task("clean", "Word models", _DIGITS, WordModels()),
        Task("flat", "Word models, flat start", _DIGITS, WordModels(has_pauses=False)),
        Task("multi", "Word models, multi-condition", _DIGITS, _MULTI),
        Task("ml", "Strings, ML", _DIGITS, StringModels(_MIXED), scored=_as_one_word),
        Task("mse", "Strings, MSE", _DIGITS, StringModels(_MIXED, True), scored=_as_one_word),
        Task("mlp", "Hybrid", _DIGITS, PitchNetworks(_MULTI, "unused")),
        Task("appended", "Pitch appended", _DIGITS, PitchNetworks(_MULTI, "appended")),
        Task("observed", "Pitch observed", _DIGITS, PitchNetworks(_MULTI, "observed")),
        Task("own-priors", "With own priors", _DIGITS, PitchNetworks(_MULTI, "observed", True)),
        Task("hidden", "Pitch hidden", _DIGITS, PitchNetworks(_MULTI, "hidden")),
        Task("htk", "Arabic digits, HTK", _DIGITS, HtkModels(16, 3, tunes_floor=True)),
        Task("htk-small", "HTK, 1 Gaussian", _DIGITS, HtkModels(10, 1)),
        Task("htk-stream", "HTK, a stream of alphas", _DIGITS, HtkModels(10, 1, own_stream=8)),
        Task("mono", "AN4, monophones", _AN4, PhoneModels(_LANGUAGE, (), (_MONO,), SEARCH)),
        Task(
            "tri",
            "AN4, triphones",
            _AN4,
            PhoneModels(_LANGUAGE, (_MONO,), (Stage("deltas", 1500, 250),), SEARCH),
        ),
        *(
            Task(f"best{n}", f"AN4's phones, {n}-best", _AN4, PhoneClasses(_CLASSES, n))
            for n in (1, 3, 5)
        ),
    )
}
