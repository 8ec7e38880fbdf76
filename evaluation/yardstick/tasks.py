"""The corpora and recognisers on which a front end is scored."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator

from evaluation.yardstick import corpora, pretrained, tonal_corpora
from evaluation.yardstick.bench import Recogniser
from evaluation.yardstick.conditions import Passes
from evaluation.yardstick.hybrid import Hybrid
from evaluation.yardstick.language import Language
from evaluation.yardstick.phone_models import PhoneModels, Stage
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.tone_choice import ToneChoice
from evaluation.yardstick.tuning import Axis
from evaluation.yardstick.word_models import WordModels


@dataclasses.dataclass(frozen=True)
class Task:
    """A column of the results. With a `part`, only that part of the corpus is counted."""

    name: str
    title: str
    corpus: Corpus
    recogniser: Recogniser
    part: str = ""
    scored: Callable[[str], str] = str  # what is counted of a text


def _passes(dev: Passes, test: Passes) -> dict[str, Passes]:
    return {"dev": dev, "test": test}


_ARABIC = Corpus(
    "arabic", 8000, corpora.arabic, _passes(Passes(1, 2, 0.5, 0.5), Passes(1, 4, 1, 1))
)
_AZERBAIJANI = Corpus(
    "azerbaijani",
    8000,
    corpora.azerbaijani,
    _passes(Passes(1, 1.5, 0.3, 0.3), Passes(1, 2, 0.5, 0.5)),
)
_TRIMMED = Corpus(
    "trimmed",
    8000,
    corpora.trimmed_azerbaijani,
    _passes(Passes(1, 2, 0.5, 0.5), Passes(1, 4, 1, 1)),
)
_AN4 = Corpus(
    "an4",
    16000,
    corpora.an4,
    _passes(Passes(5 / 11, 20 / 11, 2 / 11, 2 / 11), Passes(1, 2.5, 0.5, 0.5)),
)
_OCEAN = Corpus(
    "ocean", 16000, corpora.ocean, _passes(Passes(0.3, 1, 0.1, 0.1), Passes(0.6, 1.6, 0.2, 0.12))
)

# Kaldi's beams, with fewer tokens in them: in noise its 7,000 take four times as long.
SEARCH = ("--max-active", "600", "--lattice-beam", "4")
_SAT_SEARCH = (*SEARCH, "--first-max-active", "300")

_AN4_STAGES = tuple(Stage(step, 3000, 400) for step in ("deltas", "lda_mllt", "sat"))
_AN4_DELTAS, _AN4_LDA, _AN4_SAT = (
    PhoneModels(
        Language("an4", corpora.an4_lexicon), (Stage("mono", 600),), _AN4_STAGES[:count], search
    )
    for count, search in ((1, SEARCH), (2, SEARCH), (3, _SAT_SEARCH))
)
_AN4_NETWORK = Hybrid(_AN4_LDA, Passes(clean=1, noise=2), width=128, epochs=5)
_OCEAN_SAT = PhoneModels(
    Language("ocean", corpora.ocean_lexicon, corpora.ocean_prompts),
    shared=(Stage("mono", 1000), Stage("deltas", 8000, 1000)),
    stages=(Stage("lda_mllt", 12000, 1200), Stage("sat", 12000, 1200)),
    search=_SAT_SEARCH,
)

_MBOSHI = Corpus("mboshi", 16000, tonal_corpora.mboshi, _passes(Passes(1, 1), Passes(1, 2)))
_MANDARIN = Corpus("mandarin", 16000, tonal_corpora.mandarin, _passes(Passes(1, 2), Passes(1, 1)))
# In a free loop the language model counts for less, and lattices are wide.
_LOOP_SEARCH = ("--acwt", "0.15", "--beam", "14", "--lattice-beam", "3", "--max-active", "700")
_LOOP_AXES = (
    Axis("lmwt", (3, 5, 7, 10, 14, 20, 28, 40), 14),
    Axis("penalty", (-2, -1, 0, 0.5, 1, 2, 3.5), 1),
)
# In a free loop, these small models get more tones wrong than a guess of the right length would.
_MBOSHI_LETTERS = ToneChoice(
    PhoneModels(
        Language("mboshi", tonal_corpora.mboshi_lexicon),
        (Stage("mono", 600),),
        (Stage("deltas", 3000, 400),),
    )
)
_MANDARIN_SYLLABLES = PhoneModels(
    Language("mandarin", tonal_corpora.mandarin_lexicon),
    (),
    (Stage("mono", 1200),),
    _LOOP_SEARCH,
    _LOOP_AXES,
)

TASKS = {
    task.name: task
    for task in (
        Task("arabic", "Arabic digits", _ARABIC, WordModels()),
        Task("azerbaijani", "Azerbaijani digits", _AZERBAIJANI, WordModels()),
        Task("trimmed", "Trimmed digits", _TRIMMED, WordModels(has_pauses=False)),
        Task("an4-deltas", "AN4, deltas", _AN4, _AN4_DELTAS),
        Task("an4-lda", "AN4, LDA+MLLT", _AN4, _AN4_LDA),
        Task("an4-sat", "AN4, SAT", _AN4, _AN4_SAT),
        Task("ocean-adults", "speechocean762, adults", _OCEAN, _OCEAN_SAT, "adults"),
        Task("ocean-children", "speechocean762, children", _OCEAN, _OCEAN_SAT, "children"),
        Task("network", "AN4, network", _AN4, _AN4_NETWORK),
        Task("mboshi", "Mboshi tones", _MBOSHI, _MBOSHI_LETTERS, scored=tonal_corpora.tones),
        Task(
            "mandarin", "Mandarin tones", _MANDARIN, _MANDARIN_SYLLABLES, scored=tonal_corpora.tones
        ),
    )
}
GROUPS = {
    "digits": ("arabic", "azerbaijani", "trimmed"),
    "quick": ("arabic", "azerbaijani", "trimmed", "an4-sat"),
    "ocean": ("ocean-adults", "ocean-children"),
    "words": tuple(name for name, task in TASKS.items() if task.scored is str),
    "tones": ("mboshi", "mandarin"),
    "all": tuple(TASKS),
}


def _with_default_search(name: str, recogniser: PhoneModels) -> Task:
    task, wide = TASKS[name], dataclasses.replace(recogniser, search=())
    title = f"{task.title}, Kaldi's default search"
    return dataclasses.replace(task, name=f"{name}-wide", title=title, recogniser=wide)


# Slow, so in no other group.
_WIDE = (
    _with_default_search("an4-sat", _AN4_SAT),
    *(_with_default_search(name, _OCEAN_SAT) for name in GROUPS["ocean"]),
)
TASKS |= {task.name: task for task in _WIDE}
GROUPS["wide"] = tuple(task.name for task in _WIDE)

# Recognisers that other people trained. Each has a task in noise, and one in the other conditions.
_LOW, _HIGH = (0, 5, 10), (10, 15, 20)


def _pretrained_tasks(
    name: str,
    title: str,
    recogniser: Recogniser,
    corpus: Corpus,
    size: float,
    snrs: tuple[int, ...],
) -> Iterator[Task]:
    few = 0.14 * size
    in_noise = Passes(clean=0.15, noise=size, snrs=snrs)
    others = Passes(clean=0.15, room=few, babble=few, real=few, stream=2 * few, snrs=snrs)
    for suffix, passes in ("", in_noise), ("-real", others):
        yield Task(
            name + suffix,
            title,
            dataclasses.replace(corpus, passes=_passes(passes, passes)),
            recogniser,
        )


_SHORT, _LONG, _KOREAN = (
    Corpus(read.__name__, 16000, read, {})
    for read in (corpora.librispeech, corpora.long_librispeech, corpora.korean)
)
_AN4_REAL = dataclasses.replace(_AN4, passes={**_AN4.passes, "test": Passes(real=1, stream=2)})
_REAL = (
    dataclasses.replace(TASKS["an4-deltas"], name="an4-real", corpus=_AN4_REAL),
    *_pretrained_tasks(
        "pocketsphinx", "PocketSphinx", pretrained.PocketSphinx(), _SHORT, 0.6, _LOW
    ),
    *_pretrained_tasks("vosk", "Vosk", pretrained.Vosk(), _KOREAN, 1, _HIGH),
    *_pretrained_tasks("wav2vec2", "wav2vec2", pretrained.Wav2Vec2(), _SHORT, 1, _LOW),
    *_pretrained_tasks("whisper", "Whisper", pretrained.Whisper(), _LONG, 1, _LOW),
)
TASKS |= {task.name: task for task in _REAL}
GROUPS["real"] = tuple(task.name for task in _REAL if task.name.endswith("-real"))
GROUPS["large"] = tuple(task.name for task in _REAL if task.name not in GROUPS["real"])
