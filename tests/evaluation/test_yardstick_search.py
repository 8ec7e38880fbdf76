"""The word loop, the tuner, the bigram and the error count, against slower ways to get them."""

import itertools
import math

import numpy as np
import pytest

from evaluation.yardstick.experiment import word_errors
from evaluation.yardstick.language import bigram_arcs
from evaluation.yardstick.tuning import Axis, tune
from evaluation.yardstick.word_loop import Chain, best_words

CHAINS = [Chain("", (4,), (0.8,)), Chain("a", (0, 1), (0.3, 0.6)), Chain("b", (3, 2), (0.5, 0.2))]


def all_paths(likes, penalty, time=0):
    """Yield the score and the words of every path from a frame to the end."""
    if time == len(likes):
        yield 0.0, []
    for chain in CHAINS:
        for stays in itertools.product(range(1, len(likes) - time + 1), repeat=len(chain.pdfs)):
            if (end := time + sum(stays)) <= len(likes):
                score = likes[np.arange(time, end), np.repeat(chain.pdfs, stays)].sum()
                for frames, probability in zip(stays, chain.stay, strict=True):
                    score += (frames - 1) * math.log(probability) + math.log(1 - probability)
                for rest, words in all_paths(likes, penalty, end):
                    yield score + rest - penalty * bool(chain.word), [chain.word, *words]


@pytest.mark.parametrize("penalty", [-3, 0, 4])
def test_the_word_loop_finds_the_best_of_all_paths(penalty):
    random = np.random.default_rng(0)
    likes = {str(n): random.normal(0, 3, (1 + n % 7, 5)).astype(np.float32) for n in range(21)}
    best = {key: " ".join(filter(None, max(all_paths(x, penalty))[1])) for key, x in likes.items()}
    assert len(set(best.values())) > 3
    assert best_words(CHAINS, likes, penalty) == best


def test_an_utterance_too_short_for_any_word_has_none():
    assert best_words(CHAINS[1:], {"u": np.zeros((1, 5), np.float32)}, 0) == {"u": ""}


def test_tuning_crosses_a_bump_and_tries_nothing_twice():
    tried = []

    def errors(setting):
        tried.append(tuple(setting.values()))
        return [9, 10, 7, 8, 3, 5][setting["x"]] + abs(setting["y"] - 2)

    best = tune([Axis("x", tuple(range(6)), 0), Axis("y", (1, 2, 3), 3)], errors)
    assert best == {"x": 4, "y": 2}
    assert len(tried) == len(set(tried))


def test_the_bigram_sums_to_one_after_each_history():
    probabilities, backoffs = {}, {}
    for state, *way, cost in map(str.split, bigram_arcs(["a b", "a c b", "b b", "c"])):
        if way and way[1] == "#0":
            backoffs[state] = way[0], math.exp(-float(cost))
        else:
            probabilities.setdefault(state, {})[way[1] if way else "end"] = math.exp(-float(cost))
    assert len(backoffs) == 4
    for state, (lower, weight) in backoffs.items():
        backed_off = {
            word: weight * probability for word, probability in probabilities[lower].items()
        }
        assert sum({**backed_off, **probabilities[state]}.values()) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("reference", "hypothesis", "errors"),
    [
        ("a b c", "a b c", 0),
        ("a b c", "", 3),
        ("", "a b", 2),
        ("a b c d", "b c d e", 2),
        ("k i t t e n", "s i t t i n g", 3),
        ("a", "b b a b", 3),
    ],
)
def test_word_errors(reference, hypothesis, errors):
    assert word_errors(reference, hypothesis) == errors
