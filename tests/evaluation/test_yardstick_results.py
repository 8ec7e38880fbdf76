"""Intervals, result files and the report."""

import numpy as np
import pytest

from evaluation.yardstick.conditions import CLEAN, ROOM, Condition
from evaluation.yardstick.intervals import change, error_rate
from evaluation.yardstick.report import in_noise, report
from evaluation.yardstick.results import Outcome, Result, Trial, read_result, write_result
from kaldi_voicing.errors import InputError

FAN = Condition("fan", 5)


def outcome(errors):
    """Twenty talkers with ten words in each condition, and the same errors."""
    trials = tuple(Trial(n, n, condition, 10) for condition in errors for n in range(20))
    return Outcome(trials, tuple(errors[trial.condition] for trial in trials), {"penalty": 20})


def test_babble_and_the_room_stay_out_of_the_mean_in_noise():
    errors = {CLEAN: 0, FAN: 2, Condition("fan", 0): 4, Condition("babble", 5): 9, ROOM: 9}
    assert error_rate(outcome(errors), in_noise) == 30


def test_the_interval_is_paired():
    trials = outcome({FAN: 0}).trials
    ours, theirs = (Outcome(trials, tuple(k * n for n in range(20)), {}) for k in (1, 2))
    assert change(ours, theirs, in_noise) == (-50, -50, -50)


def test_copies_of_a_talker_do_not_narrow_the_interval():
    def interval(copies):
        trials = tuple(Trial(n // copies, n, FAN, 10) for n in range(20 * copies))
        errors = np.repeat(np.random.default_rng(0).integers(1, 9, (2, 20)), copies, axis=1)
        return change(*(Outcome(trials, tuple(row), {}) for row in errors), in_noise)

    assert interval(10) == pytest.approx(interval(1))
    assert interval(1).high - interval(1).low > 20


def test_the_interval_covers_no_change_about_95_times_in_100():
    random = np.random.default_rng(0)
    trials = tuple(Trial(n % 3, n, FAN, 10) for n in range(60))
    pairs = ([Outcome(trials, tuple(random.poisson(2, 60)), {}) for _ in "ab"] for _ in range(200))
    moves = [change(ours, theirs, in_noise) for ours, theirs in pairs]
    assert 180 <= sum(move.low <= 0 <= move.high for move in moves) <= 197


def test_a_baseline_without_errors():
    assert str(change(outcome({FAN: 0}), outcome({FAN: 0}), in_noise)) == "0 [0, 0]"
    assert change(outcome({FAN: 1}), outcome({FAN: 0}), in_noise).worse


def test_the_report_names_the_worst_corpus_and_what_is_worse():
    base = outcome({CLEAN: 1, FAN: 4})
    ours = {"arabic": outcome({CLEAN: 2, FAN: 1}), "trimmed": outcome({CLEAN: 1, FAN: 3})}
    text = report(Result("new", "", ours), Result("old", "", dict.fromkeys(ours, base)))
    assert "| 5 dB | 40.0 | 10.0 | −75 [−75, −75] |" in text
    assert text.endswith(
        "Worst corpus: trimmed, −25 [−25, −25]\nSignificantly worse: arabic (clean)"
    )


def test_results_of_other_utterances_are_not_compared():
    one, other = (Result(c.kind, "", {"arabic": outcome({c: 1})}) for c in (FAN, CLEAN))
    with pytest.raises(InputError, match="arabic has other utterances"):
        report(one, other)


def test_a_result_comes_back_with_its_earlier_tasks(tmp_path):
    outcomes = {
        "arabic": outcome({CLEAN: 1, Condition("fan", 0): 4}),
        "trimmed": outcome({ROOM: 2}),
    }
    for task, its_outcome in outcomes.items():
        write_result(tmp_path, Result("a", "A", {task: its_outcome}))
    assert read_result(tmp_path, "a") == Result("a", "A", outcomes)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version":1', '"version":2', "its version"),
        ('"title"', '"name"', "no key 'title'"),
        ('"errors":[1,', '"errors":[', "arabic has 19 counts for 20"),
        ("}\n", "", "not a result file"),
    ],
)
def test_a_damaged_result_gets_one_message(tmp_path, old, new, cause):
    write_result(tmp_path, Result("a", "A", {"arabic": outcome({FAN: 1})}))
    path = tmp_path / "a.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"a\.json: .*{cause}"):
        read_result(tmp_path, "a")
