"""Read each corpus, and divide its speakers between train, dev and test."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from evaluation.datadir import AUDIO_SUFFIXES, read_map
from evaluation.yardstick.speech import Sources, Utterance
from kaldi_voicing.errors import InputError

Lexicon = set[tuple[str, str]]

STRING_LENGTHS = (3, 6, 1, 4, 7, 2, 5)
# The split of each speaker in turn.
AZERBAIJANI_TURNS = (
    "train",
    "test",
    "train",
    "dev",
    "train",
    "test",
    "train",
    "dev",
    "test",
    "train",
)
AN4_DEV_EVERY = 7
OCEAN_ADULT_AGE = 18
# Of the adults, and as many of the children. The speakers that are left make the babble.
OCEAN_SPEAKERS = {"test": 25, "dev": 10}
OCEAN_UTTERANCES = {"train": 20, "dev": 6, "test": 6}
# Which sentences the recognisers that other people trained hear. The first 255 of each test corpus
# were scored while mask 2 was designed. Whisper's errors vary most, so it gets more dev sentences.
SENTENCES = {"dev": slice(180), "test": slice(255, 510)}
WHISPER_SENTENCES = SENTENCES | {"dev": slice(420)}


def _strings(words: Iterable[tuple[str, str, Path]], trimmed: bool = False) -> list[Utterance]:
    """Join each talker's recordings (talker, word, file) into strings, each its own group."""
    spoken = defaultdict(list)
    for talker, word, path in sorted(words):
        spoken[talker].append((word, path))
    random = np.random.default_rng(0)
    lengths = itertools.cycle(STRING_LENGTHS)
    strings: list[Utterance] = []
    for talker, recordings in spoken.items():
        left = [recordings[i] for i in random.permutation(len(recordings))]
        while left:
            length = next(lengths)
            (text, files), left = zip(*left[:length], strict=True), left[length:]
            group = str(len(strings))
            strings.append(Utterance(files, " ".join(text), talker, group, trimmed=trimmed))
    return strings


def arabic(sources: Sources, split: str) -> list[Utterance]:
    """Return strings of Arabic digits, in their authors' split."""
    files = sources.find(f"digits/{split}").glob("*/*_*")
    return _strings(
        (path.name.split("_")[0], path.parent.name, path)
        for path in files
        if path.suffix in AUDIO_SUFFIXES
    )


def azerbaijani(sources: Sources, split: str, trimmed: bool = False) -> list[Utterance]:
    """Return strings of Azerbaijani digits."""
    talkers = sorted(sources.find("AudioMNIST_AZ/data").glob("[0-9]*"))
    chosen = (t for t, turn in zip(talkers, itertools.cycle(AZERBAIJANI_TURNS)) if turn == split)
    words = ((t.name, f"d{path.name[0]}", path) for t in chosen for path in t.glob("[0-9]_*.wav"))
    return _strings(words, trimmed)


def trimmed_azerbaijani(sources: Sources, split: str) -> list[Utterance]:
    """Return the same strings with no pause before, between or after the words."""
    return azerbaijani(sources, split, trimmed=True)


def an4(sources: Sources, split: str) -> list[Utterance]:
    """Return AN4's test set, or its training set less the dev speakers, or those."""
    stock = "test" if split == "test" else "train"
    listing = sources.find(f"an4/etc/an4_{stock}.transcription")
    lines = re.findall(r"^(.*)\((\S+)\)\s*$", listing.read_text(errors="replace"), re.MULTILINE)
    audio = {path.stem: path for path in sources.find("an4/wav").glob("*/*/*.*")}
    utterances = []
    for words, name in sorted(lines, key=lambda line: line[1]):
        if name not in audio:
            raise InputError(f"{listing}: {name} has no audio file")
        talker = audio[name].parent.name
        text = " ".join(re.sub(r"</?s>", "", words).split())
        utterances.append(Utterance((audio[name],), text, talker, talker))
    if split == "test":
        return utterances
    dev = sorted({u.talker for u in utterances})[AN4_DEV_EVERY // 2 :: AN4_DEV_EVERY]
    return [u for u in utterances if (u.talker in dev) == (split == "dev")]


def _lexicon(path: Path, strip: str) -> Lexicon:
    lines = re.sub(strip, "", path.read_text(errors="replace")).splitlines()
    return {(word, " ".join(phones)) for word, *phones in filter(None, map(str.split, lines))}


def an4_lexicon(sources: Sources) -> Lexicon:
    """Return AN4's words and pronunciations, without the numbers that mark variants."""
    return _lexicon(sources.find("an4/etc/an4.dic"), r"\(\d+\)")


def ocean_lexicon(sources: Sources) -> Lexicon:
    """Return speechocean762's words and pronunciations, without stress."""
    return _lexicon(sources.find("speechocean762/resource/lexicon.txt"), r"(?<=[A-Z])\d\b")


def _look_up(table: Mapping[str, str], key: str, path: Path) -> str:
    if key not in table:
        raise InputError(f"{path}: has no entry for {key}")
    return table[key]


def _ocean_talkers(sources: Sources, stock: str) -> list[list[Utterance]]:
    """Return the utterances of each talker of the corpus's own `train` or `test`, all shuffled."""
    directory = sources.find(f"speechocean762/{stock}")
    tables = {name: read_map(directory / name) for name in ("text", "wav.scp", "spk2age")}

    def field(name: str, key: str) -> str:
        return _look_up(tables[name], key, directory / name)

    spoken = defaultdict(list)
    for key, talker in sorted(read_map(directory / "utt2spk").items()):
        if not (age := field("spk2age", talker)).isdecimal():
            raise InputError(f"{directory / 'spk2age'}: the age of {talker} is not a number")
        part = "adults" if int(age) >= OCEAN_ADULT_AGE else "children"
        files = (directory.parent / field("wav.scp", key),)
        spoken[talker].append(Utterance(files, field("text", key), talker, talker, part))
    random = np.random.default_rng(0)
    talkers = [[said[i] for i in random.permutation(len(said))] for said in spoken.values()]
    return [talkers[i] for i in random.permutation(len(talkers))]


def _ocean_shares(sources: Sources) -> dict[str, list[list[Utterance]]]:
    shares: dict[str, list[list[Utterance]]] = defaultdict(list)
    talkers = _ocean_talkers(sources, "test")
    for part in "adults", "children":
        queue = (talker for talker in talkers if talker[0].part == part)
        for split, count in OCEAN_SPEAKERS.items():
            shares[split] += list(itertools.islice(queue, count))
        for talker, split in zip(queue, itertools.cycle(OCEAN_SPEAKERS)):
            shares[f"{split} babble"].append(talker)
    return shares


def ocean(sources: Sources, split: str) -> list[Utterance]:
    """Return some utterances of each of speechocean762's speakers in a split."""
    talkers = _ocean_talkers(sources, split) if split == "train" else _ocean_shares(sources)[split]
    return [u for talker in talkers for u in talker[: OCEAN_UTTERANCES[split]]]


def babblers(sources: Sources, split: str) -> list[Utterance]:
    """Return speech by talkers who are in no training, dev or test set."""
    return [u for talker in _ocean_shares(sources)[f"{split} babble"] for u in talker[:8]]


def ocean_prompts(sources: Sources) -> list[str]:
    """Return every sentence that speechocean762's speakers were asked to read."""
    files = (sources.find(f"speechocean762/{stock}/text") for stock in ("train", "test"))
    return [text for path in files for text in read_map(path).values()]


def _sentences(
    directory: Path, seconds: tuple[float, float], chosen: slice, talkers: slice = slice(None)
) -> list[Utterance]:
    """Return sentences from LibriSpeech's layout, of these lengths, from each talker in turn."""
    import soundfile

    random, spoken = np.random.default_rng(0), []
    for talker in sorted(path for path in directory.iterdir() if path.is_dir())[talkers]:
        lists = sorted(talker.glob("*/*.trans.txt"))
        said = [
            (path.with_name(f"{key}.flac"), text)
            for path in lists
            for key, text in read_map(path).items()
        ]
        fitting = [
            pair
            for pair in said
            if pair[0].is_file() and seconds[0] <= soundfile.info(pair[0]).duration <= seconds[1]
        ]
        order = random.permutation(len(fitting))
        spoken.append(
            [
                Utterance((fitting[i][0],), fitting[i][1], talker.name, fitting[i][0].stem)
                for i in order
            ]
        )
    return [u for turn in itertools.zip_longest(*spoken) for u in turn if u][chosen]


def librispeech(sources: Sources, split: str) -> list[Utterance]:
    """Return sentences of dev-clean or of test-clean."""
    return _sentences(sources.find(f"LibriSpeech/{split}-clean"), (3, 9), SENTENCES[split])


def long_librispeech(sources: Sources, split: str) -> list[Utterance]:
    """Return longer ones, for Whisper, which takes as long over a short one."""
    return _sentences(sources.find(f"LibriSpeech/{split}-clean"), (9, 20), WHISPER_SENTENCES[split])


def korean(sources: Sources, split: str) -> list[Utterance]:
    """Return sentences of TEDx talks. Every other talker is for dev."""
    talkers = slice(split == "dev", None, 2)
    return _sentences(sources.find("pansori-tedxkr-corpus/data"), (2, 9), SENTENCES[split], talkers)
