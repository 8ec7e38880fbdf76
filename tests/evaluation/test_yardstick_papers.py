"""The papers' rows, and the parts of their recognisers that need neither Kaldi nor HTK."""

import itertools

import numpy as np
import pytest
from support import ROOT, oracle, shared

from evaluation.yardstick.catalogue import SYSTEMS, TASKS
from evaluation.yardstick.papers import htk_models, perceptron, phone_classes
from evaluation.yardstick.papers.rows import ROWS, TABLES
from evaluation.yardstick.papers.table import paper_table
from evaluation.yardstick.results import Result
from evaluation.yardstick.word_loop import Chain
from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import read_table
from kaldi_voicing.formats.models import read_model


def test_each_row_can_run_and_is_compared_with_a_row_on_the_same_speech():
    runs = [row.run for row in ROWS]
    assert len(set(runs)) == len(runs)
    for row in ROWS:
        task, system = row.run.split("/")
        assert TASKS[task].recogniser.supports(SYSTEMS[system]), row
        if row.against:
            assert row.against in runs, row
            assert TASKS[row.against.split("/")[0]].corpus == TASKS[task].corpus, row


def test_the_page_has_every_table():
    page = (ROOT / "docs/research/paper-experiments.md").read_text()
    assert [name for name in TABLES if f"<!-- yardstick paper {name} -->" not in page] == []


def test_a_row_that_was_not_run_is_named():
    with pytest.raises(InputError, match=r"lpcc\.json: has no task ml"):
        paper_table("thomson", lambda name: Result(name, name, {}))


@pytest.mark.parametrize("frames", [3, 4, 9])
def test_a_segment_gets_the_best_of_all_paths(frames):
    random = np.random.default_rng(frames)
    stay, pdfs = random.uniform(0.1, 0.9, (4, 3)), random.permutation(12).reshape(4, 3)
    chains = [Chain("", tuple(p), tuple(s)) for p, s in zip(pdfs, stay, strict=True)]
    likes = random.normal(0, 3, (frames, 12))
    paths = []
    for cuts in itertools.combinations(range(1, frames), 2):
        lengths = np.diff([0, *cuts, frames])
        emitted = likes[np.arange(frames), np.repeat(pdfs, lengths, axis=1)].sum(axis=1)
        paths.append(emitted + ((lengths - 1) * np.log(stay) + np.log(1 - stay)).sum(axis=1))
    np.testing.assert_allclose(phone_classes.best_path_scores(chains, likes), np.max(paths, axis=0))


def test_the_phones_that_kaldi_aligned_rank_first():
    reference = shared("reference/kaldi/model")
    transitions = read_model(str(reference / "final.mdl")).transitions
    chains = [
        Chain(str(phone), tuple(pdf for _, _, pdf, _ in states), (0.7,) * 3)
        for phone, states in itertools.groupby(transitions.tuples, lambda row: row[0])
        if phone != 1
    ]
    alignments = dict(read_table(f"ark:{reference / 'ali.ark'}", kind="int-vector"))
    ranks = []
    for key, likes in read_table(f"ark:{reference / 'likes.ark'}"):
        runs = itertools.groupby(transitions.phone_of[alignments[key]])
        lengths = " ; ".join(f"{phone} {len(list(frames))}" for phone, frames in runs)
        segments = phone_classes.read_segments(lengths, [chain.word for chain in chains])
        ranks += [phone_classes.rank(chains, likes, segment) for segment in segments]
    assert len(ranks) > 20 and np.mean(np.array(ranks) == 1) > 0.7


def test_hvites_output_is_read_with_its_empty_utterances():
    mlf = '#!MLF!#\n"*/a.b.rec"\nw_7\nw_oh\n.\n"*/c.rec"\n.\n"*/d.rec"\nw_w_\n.\n'
    assert htk_models.read_words(mlf) == {"a.b": "7 oh", "c": "", "d": "w_"}


def test_a_perceptron_learns_from_its_context_and_rules_out_what_it_never_saw(tmp_path):
    oracle("sklearn")
    frames = np.random.default_rng(0).normal(50, 9, (40, 200, 1)).astype(np.float32)
    targets = np.digitize(np.roll(frames[..., 0], 2, axis=1), [46, 54])
    examples = list(zip(map(perceptron.splice, frames[1:]), targets[1:], strict=True))
    perceptron.train(examples, 4, 1000, tmp_path / "a.npz")
    scores = perceptron.Perceptron(tmp_path / "a.npz").log_posteriors(frames[0])
    assert np.mean(scores.argmax(axis=1) == targets[0]) > 0.9
    assert scores[:, 3].max() < -20
    np.testing.assert_allclose(np.exp(scores).sum(axis=1), 1, atol=1e-5)
