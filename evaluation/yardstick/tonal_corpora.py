"""Two tonal corpora. Test voices are in no training or dev set. Only the tones are scored."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from evaluation.yardstick.corpora import Lexicon
from evaluation.yardstick.speech import Sources, Utterance
from kaldi_voicing.errors import InputError

GROUP = 8  # utterances that share their noise and their CMN

# ---- Mboshi: each letter is a word, and an accent marks a vowel's high tone

MBOSHI_TEST_TALKER = "kouarata"
MBOSHI_UTTERANCES = {"train": 800, "dev": 120, "test": 200}
_VOWELS = {**{vowel: vowel for vowel in "aeiou"}, "ε": "E", "ω": "O"}
_CONSONANTS = "bdfghklmnprstvwyz"


def _letters(path: Path) -> str:
    text = unicodedata.normalize("NFD", path.read_text(encoding="utf-8"))
    found = re.findall(f"([{''.join(_VOWELS)}])(\u0301?)|([{_CONSONANTS}])", text)
    return " ".join(other or _VOWELS[vowel] + "01"[bool(high)] for vowel, high, other in found)


def mboshi(sources: Sources, split: str) -> list[Utterance]:
    """Return one talker's utterances as the test, and the other two's as train and dev."""
    part = "dev" if split == "dev" else "train"
    files = sorted(
        sources.find(f"mboshi-french-parallel-corpus/full_corpus_newsplit/{part}").glob("*.wav")
    )
    files = [
        path for path in files if path.name.startswith(MBOSHI_TEST_TALKER) == (split == "test")
    ]
    order = np.random.default_rng(0).permutation(len(files))[: MBOSHI_UTTERANCES[split]]
    utterances = []
    for number, path in enumerate(sorted(files[i] for i in order)):
        talker, text = path.name.partition("_")[0], _letters(path.with_suffix(".mb.cleaned"))
        utterances.append(Utterance((path,), text, talker, f"{talker}{number // GROUP}"))
    return utterances


def mboshi_lexicon(_: Sources) -> Lexicon:
    """Return each consonant and toned vowel as its own pronunciation."""
    letters = [*_CONSONANTS, *(vowel + tone for vowel in _VOWELS.values() for tone in "01")]
    return {(letter, letter) for letter in letters}


# ---- Mandarin: strings of syllables that were spoken alone, as initials and toned finals

MANDARIN_TEST_VOICES = ("gcin-5", "pinyin")
STRING_SYLLABLES = 5
_ZHUYIN_INITIALS = dict(
    zip(
        "ㄅㄆㄇㄈㄉㄊㄋㄌㄍㄎㄏㄐㄑㄒㄓㄔㄕㄖㄗㄘㄙ",
        "b p m f d t n l g k h j q x zh ch sh r z c s".split(),  # noqa: SIM905
        strict=True,
    )
)
_ZHUYIN_FINALS = dict(
    pair.split(":")
    for pair in (  # noqa: SIM905
        "ㄚ:a ㄛ:o ㄜ:e ㄞ:ai ㄟ:ei ㄠ:ao ㄡ:ou ㄢ:an ㄣ:en ㄤ:ang ㄥ:eng ㄦ:er :ih "
        "ㄧ:i ㄧㄚ:ia ㄧㄝ:ie ㄧㄠ:iao ㄧㄡ:iu ㄧㄢ:ian ㄧㄣ:in ㄧㄤ:iang ㄧㄥ:ing "
        "ㄨ:u ㄨㄚ:ua ㄨㄛ:uo ㄨㄞ:uai ㄨㄟ:ui ㄨㄢ:uan ㄨㄣ:un ㄨㄤ:uang ㄨㄥ:ong "
        "ㄩ:v ㄩㄝ:ve ㄩㄢ:van ㄩㄣ:vn ㄩㄥ:iong"
    ).split()
)
_SIBILANTS = ("zh", "ch", "sh", "r", "z", "c", "s")
_SPELLINGS = (
    *(("^yu", "v"), ("^yi?", "i"), ("^wu?", "u"), ("^([jqx])u", r"\1v"), ("uu|ü", "v")),
    *(("iou", "iu"), ("uei", "ui"), ("ueng", "ong"), ("uen", "un"), ("ue", "ve")),
)


def from_pinyin(name: str) -> tuple[str, str] | None:
    """Return the initial and the toned final of a name such as `zhuang4`."""
    for pattern, spelling in _SPELLINGS:
        name = re.sub(pattern, spelling, name)
    found = re.fullmatch(r"([zcs]h|[^aeiouv])?([a-z]+)([1-4])", name)
    if not found:
        return None
    initial = found[1] or ""
    final = "ih" if found[2] == "i" and initial in _SIBILANTS else found[2]
    known = final in _ZHUYIN_FINALS.values() and initial in ("", *_ZHUYIN_INITIALS.values())
    return (initial, final + found[3]) if known else None


def from_zhuyin(name: str) -> tuple[str, str] | None:
    """The same for gcin's names, in which the first tone has no number and 1 is the neutral one."""
    initial, sounds = _ZHUYIN_INITIALS.get(name[0], ""), name.rstrip("234")
    final = _ZHUYIN_FINALS.get(sounds[bool(initial) :])
    if final is None or (final == "ih" and initial not in _SIBILANTS):
        return None
    return initial, final + (name[len(sounds) :] or "1")


def _syllables(sources: Sources) -> Iterator[tuple[str, str, Path]]:
    """Yield each recording's voice, word and file."""
    named = [
        *(
            ("cmn", from_pinyin(p.stem[4:]), p)
            for p in sources.find("audio-cmn/64k/syllabs").glob("*.mp3")
        ),
        *(
            ("pinyin", from_pinyin(p.stem), p)
            for p in sources.find("mp3-chinese-pinyin-sound/mp3").glob("*.mp3")
        ),
        *(
            (f"gcin-{p.stem}", from_zhuyin(p.parent.name), p)
            for p in sources.find("gcin-voice/ogg").glob("*/*.ogg")
        ),
    ]
    for voice, parts, path in sorted(named, key=lambda entry: (entry[0], entry[2].parts[-2:])):
        if parts:
            yield voice, "-".join(filter(None, parts)), path


def _characters(sources: Sources) -> Iterator[tuple[str, str, Path]]:
    """The same for a fifth voice, whose files are named by character. Each must have one tone."""
    try:
        from pypinyin import Style, pinyin
    except ImportError:
        raise InputError("Mandarin's dev set needs pypinyin: pip install pypinyin") from None
    for path in sorted(sources.find("audio-cmn/96k/hsk").glob("cmn-?.mp3")):
        [readings] = pinyin(path.stem[-1], style=Style.TONE3, heteronym=True)
        if len({reading[-1] for reading in readings}) == 1 and (parts := from_pinyin(readings[0])):
            yield "hsk", "-".join(filter(None, parts)), path


def mandarin(sources: Sources, split: str) -> list[Utterance]:
    """Return strings by two voices to train on, by a third as dev, or by two more as the test."""
    spoken: dict[str, list[tuple[str, Path]]] = {}
    for voice, word, path in _characters(sources) if split == "dev" else _syllables(sources):
        if (voice in MANDARIN_TEST_VOICES) == (split == "test"):
            spoken.setdefault(voice, []).append((word, path))
    strings = []
    for voice, recordings in spoken.items():
        order = np.random.default_rng(0).permutation(len(recordings))
        for number, start in enumerate(range(0, len(order), STRING_SYLLABLES)):
            chosen = [recordings[i] for i in order[start : start + STRING_SYLLABLES]]
            text, files = " ".join(word for word, _ in chosen), tuple(p for _, p in chosen)
            strings.append(Utterance(files, text, voice, f"{voice}{number // GROUP}", trimmed=True))
    return strings


def mandarin_lexicon(sources: Sources) -> Lexicon:
    """Return every syllable, in each tone that was recorded."""
    return {(word, word.replace("-", " ")) for _, word, _ in _syllables(sources)}


def tones(text: str) -> str:
    """Return the tone of each word that has one."""
    return " ".join(word[-1] for word in text.split() if word[-1].isdigit())
