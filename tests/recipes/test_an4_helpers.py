"""The data preparation and the phone classifier of egs/an4."""

import itertools
import runpy
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from support import ROOT, shared

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import read_table
from kaldi_voicing.formats.models import read_model

LOCAL = ROOT / "egs" / "an4" / "local"
classifier = runpy.run_path(str(LOCAL / "classify_phones.py"))
preparation = runpy.run_path(str(LOCAL / "prepare_data.py"))


@pytest.mark.parametrize("frames", [3, 4, 9])
def test_viterbi_finds_the_best_of_all_paths(frames):
    random = np.random.default_rng(frames)
    stay = random.uniform(0.1, 0.9, (4, 3))
    pdfs = random.permutation(12).reshape(4, 3)
    hmms = classifier["Monophones"]([2, 3, 4, 5], pdfs, np.log(stay), np.log(1 - stay))
    likes = random.normal(0, 3, (frames, 12))
    paths = []
    for cuts in itertools.combinations(range(1, frames), 2):
        lengths = np.diff([0, *cuts, frames])
        emitted = likes[np.arange(frames), np.repeat(pdfs, lengths, axis=1)].sum(axis=1)
        paths.append(emitted + ((lengths - 1) * hmms.stay + hmms.leave).sum(axis=1))
    np.testing.assert_allclose(classifier["best_path_scores"](hmms, likes), np.max(paths, axis=0))


def test_the_phones_that_kaldi_aligned_rank_first():
    reference = shared("reference/kaldi/model")
    transitions = read_model(str(reference / "final.mdl")).transitions
    hmms = classifier["monophones"](transitions, {1})
    np.testing.assert_allclose(np.exp(hmms.stay) + np.exp(hmms.leave), 1, atol=1e-5)
    alignments = dict(read_table(f"ark:{reference / 'ali.ark'}", kind="int-vector"))
    found = []
    for key, likes in read_table(f"ark:{reference / 'likes.ark'}"):
        runs = itertools.groupby(transitions.phone_of[alignments[key]])
        segments = " ; ".join(f"{phone} {len(list(frames))}" for phone, frames in runs)
        found += classifier["ranks"](hmms, likes, segments)
    assert len(found) > 5
    assert np.mean(np.array(found) == 1) > 0.7
    with pytest.raises(InputError, match="frames"):
        classifier["ranks"](hmms, likes[1:], segments)


def test_the_real_corpus_is_read_whole():
    train, test = (preparation["read_part"](shared("corpora/an4"), p) for p in ("train", "test"))
    assert (len(train), len(test)) == (948, 130)
    assert sum(len(words.split()) for _, _, words in test.values()) == 773
    assert train["fash-an251-fash-b"][2] == "YES"


def test_dev_speakers_leave_the_training_set(tmp_path):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc" / "an4.dic").write_text("A  AH\nA(2)  EY\n")
    tone = 0.25 * np.sin(2 * np.pi * 1000 * np.arange(1600) / 16000)
    for part, speakers in ("train", "abcdefg"), ("test", "h"):
        for speaker in speakers:
            (tmp_path / "wav" / speaker).mkdir(parents=True)
            soundfile.write(tmp_path / "wav" / speaker / f"u{speaker}.wav", tone, 16000)
        stem = tmp_path / "etc" / f"an4_{part}"
        stem.with_suffix(".fileids").write_text("".join(f"{s}/u{s}\n" for s in speakers))
        stem.with_suffix(".transcription").write_text("".join(f"A (u{s})\r\n" for s in speakers))
    data = tmp_path / "data"
    preparation["prepare"](tmp_path, data)
    assert (data / "clean_dev" / "text").read_text() == "d-ud A\n"
    assert (data / "clean_train" / "spk2utt").read_text().split()[::2] == list("abcefg")
    assert (data / "dict" / "lexicon.txt").read_text() == "<sil> SIL\nA AH\nA EY\n"
    samples, rate = soundfile.read(data / "clean_test" / "wav" / "h-uh.wav")
    assert rate == 8000
    np.testing.assert_allclose(samples[50:-50], tone[100:-100:2], atol=2e-3)

    (tmp_path / "wav" / "h" / "uh.wav").unlink()
    command = [sys.executable, LOCAL / "prepare_data.py", tmp_path, data]
    assert "uh: no .flac" in subprocess.run(command, capture_output=True, text=True).stderr
