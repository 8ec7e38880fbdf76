"""The sets: who speaks in them, which noises they hold, and how those are spread."""

from collections import Counter

import numpy as np
import pytest
import soundfile
from support import shared

from evaluation.datadir import read_map, read_recording
from evaluation.yardstick import corpora
from evaluation.yardstick.cache import Cache
from evaluation.yardstick.conditions import NOISES, ROOMS, SNRS, Passes, deal, reverberate
from evaluation.yardstick.sets import Corpus, make_set, plan_copies
from evaluation.yardstick.speech import Sources, Utterance, trim
from kaldi_voicing.errors import InputError
from kaldi_voicing.noise.mixing import active_power

SPLITS = ("train", "dev", "test")


def talkers(utterances):
    return {utterance.talker for utterance in utterances}


def assert_disjoint(sets):
    assert all(sets)
    assert sum(map(len, sets)) == len(set().union(*sets))


def test_no_noise_or_room_is_in_two_splits():
    assert_disjoint([set(NOISES[split]) for split in SPLITS])
    assert_disjoint([set(NOISES[split].values()) for split in SPLITS])
    assert ROOMS["dev"] != ROOMS["test"]


@pytest.mark.parametrize("read", [corpora.arabic, corpora.an4])
def test_no_talker_is_in_two_splits(read):
    sources = Sources(shared("corpora"))
    assert_disjoint([talkers(read(sources, split)) for split in SPLITS])


def test_azerbaijani_recordings_are_each_used_once_and_talkers_stay_apart(tmp_path):
    for talker in range(10):
        (directory := tmp_path / f"AudioMNIST_AZ/data/{talker:02d}").mkdir(parents=True)
        for digit in range(10):
            (directory / f"{digit}_{talker:02d}_1.wav").touch()
    sets = [corpora.azerbaijani(Sources(tmp_path), split) for split in SPLITS]
    assert_disjoint([talkers(strings) for strings in sets])
    strings = [string for strings in sets for string in strings]
    assert sorted(f for s in strings for f in s.files) == sorted(tmp_path.rglob("*.wav"))
    assert all(s.text.split() == [f"d{f.name[0]}" for f in s.files] for s in strings)


def test_speechocean_keeps_babblers_and_ages_apart(tmp_path):
    for stock, names in ("train", range(4)), ("test", range(100, 180)):
        (directory := tmp_path / "speechocean762" / stock).mkdir(parents=True)
        for file, line in {
            "utt2spk": "u{0} {0}",
            "text": "u{0} HELLO",
            "wav.scp": "u{0} WAVE/{0}.WAV",
            "spk2age": "{0} {1}",
        }.items():
            (directory / file).write_text("\n".join(line.format(n, 17 + n % 2) for n in names))
    sources = Sources(tmp_path)
    sets = [corpora.ocean(sources, split) for split in SPLITS]
    assert_disjoint([talkers(s) for s in sets + [corpora.babblers(sources, s) for s in ROOMS]])
    assert Counter(u.part for u in sets[2]) == {"adults": 25, "children": 25}
    assert all((u.part == "adults") == int(u.talker) % 2 for u in sets[2])

    (tmp_path / "speechocean762/test/spk2age").write_text("100 9\n")
    with pytest.raises(InputError, match="spk2age: has no entry for 101"):
        corpora.ocean(sources, "dev")


@pytest.mark.parametrize("split", ["dev", "test"])
def test_each_noise_meets_each_snr_equally_often(split):
    groups = [str(n) for n in range(10)]
    cells = len(NOISES[split]) * len(SNRS)
    copies = deal(groups, Passes(clean=0, noise=2 * cells / 10), split)
    assert Counter(c for _, c in copies) == {(n, s): 2 for n in NOISES[split] for s in SNRS}
    assert len(set(Counter(group for group, _ in copies).values())) == 1


def test_a_speaker_is_one_group_in_one_condition_and_keys_sort_as_kaldi_needs():
    utterances = [Utterance((), "a", str(n % 3), str(n % 3)) for n in range(12)]
    copies = plan_copies(utterances, Passes(1, 5, 1, 1), "test")
    assert len({copy.key for copy in copies}) == 8 * 12
    assert len({(c.speaker, c.utterance.group, c.condition) for c in copies}) == 8 * 3
    assert len({c.speaker for c in copies}) == 8 * 3
    speakers = [c.speaker for c in sorted(copies, key=lambda c: c.key)]
    assert speakers == sorted(speakers)


def test_trimming_keeps_a_word_with_a_stop_in_it_and_drops_a_far_click():
    samples = 500 + np.random.default_rng(0).normal(0, 3, 12000)
    for start, end in (800, 880), (4000, 5600), (6400, 7200):
        samples[start:end] += 3000 * np.sin(np.arange(end - start))
    np.testing.assert_array_equal(trim(samples, 8000), samples[4000:7200])


def test_a_room_does_not_delay_the_direct_sound():
    speech = np.zeros(100)
    speech[[10, 11]] = 1000, -1000
    heard = reverberate(speech, np.array([0, 0, 0, 0.5, 0, 0, 0.25]))
    np.testing.assert_allclose(heard, speech + 0.5 * np.roll(speech, 3), atol=1e-6)


def test_a_set_has_the_snrs_that_it_says_and_follows_its_noise(tmp_path):
    random = np.random.default_rng(0)
    (tmp_path / "noise").mkdir()
    for file in NOISES["train"].values():
        soundfile.write(tmp_path / file, random.normal(0, 0.1, 16000), 8000)
    soundfile.write(tmp_path / "a.wav", 0.1 * np.sin(np.arange(4000)), 8000)
    corpus = Corpus("tone", 8000, lambda *_: [Utterance((tmp_path / "a.wav",), "a", "t", "t")], {})

    def make():
        return make_set(Cache(tmp_path / "work"), Sources(tmp_path), corpus, "train", Passes(0, 5))

    audio = make()
    speech, _ = read_recording(tmp_path / "a.wav")
    wavs = read_map(audio.directory / "wav.scp")
    noises = [read_recording(wavs[copy.key])[0] - speech for copy in audio.copies]
    snrs = [10 * np.log10(active_power(speech, 8000) / noise.var()) for noise in noises]
    np.testing.assert_allclose(snrs, [copy.condition.snr for copy in audio.copies], atol=0.01)
    within = read_map(audio.directory / "clean.scp")
    np.testing.assert_array_equal(read_recording(within[audio.copies[0].key])[0], speech)
    assert make().directory == audio.directory
    soundfile.write(tmp_path / NOISES["train"]["rain"], random.normal(0, 0.1, 9000), 8000)
    assert make().directory != audio.directory
