"""gmm-train-mse: one epoch of minimum string error training."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from kaldi_voicing.emission import Hypothesis, MseOptions, MseTrainer, StringScorer
from kaldi_voicing.emission.nbest import String
from kaldi_voicing.errors import InputError, naming
from kaldi_voicing.formats import KeyedReader, read_table
from kaldi_voicing.formats.models import KaldiModel, read_model, write_model
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, TableOptions, Tool, log
from kaldi_voicing.tools.cli.htk_features import HtkFeatureOptions, HtkFeatures
from kaldi_voicing.tools.cli.model_inputs import ModelOutputOptions, required_entries

USAGE = """
Run one epoch of minimum string error training on a Kaldi GMM model, updating it after each string
in the order of the features. The N-best tables have the keys <utterance>-1, <utterance>-2...
An entry with the correct words is no competitor, so ask for one more than --num-competitors.

Usage:  gmm-train-mse [options] <model> <feats-rspecifier> <ali-rspecifier> <words-rspecifier>
            <nbest-ali-rspecifier> <nbest-words-rspecifier> <model-out>
e.g.:   lattice-to-nbest --acoustic-scale=0.1 --n=5 ark:lat.ark ark:- |
        nbest-to-linear ark:- ark:nbest.ali ark:nbest.words
        gmm-train-mse 0.mdl "$feats" ark:ali.ark ark:text.int ark:nbest.ali ark:nbest.words 1.mdl
See also: remove-signal-bias
"""


@dataclass(frozen=True)
class Options(ModelOutputOptions):
    num_competitors: int = option(4, "Most competing strings per utterance", low=1)
    transition_scale: float = option(1.0, "Scale on the transitions in a string's score", low=0)
    word_penalty: float = option(
        0.0, "Cost of a word in a string's score: the decoder's, divided by its acoustic scale"
    )


tool = Tool("gmm-train-mse", USAGE, [Options, MseOptions, HtkFeatureOptions, TableOptions], 7)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


class _Strings:
    """The correct and the competing strings of each utterance."""

    def __init__(self, call: Call, model: KaldiModel, stack: contextlib.ExitStack) -> None:
        self.options = options = call.options(Options)
        self.scorer = StringScorer(
            model.transitions, options.transition_scale, options.word_penalty
        )
        self.alignments, self.nbest_alignments = (
            stack.enter_context(KeyedReader(rspecifier, "int-vector", call.options(TableOptions)))
            for rspecifier in (call.args[2], call.args[4])
        )
        self.words_of, self.nbest_words_of = (
            stack.enter_context(required_entries(call, rspecifier, "int-vector"))
            for rspecifier in (call.args[3], call.args[5])
        )

    def nbest(self, key: str) -> Iterator[String]:
        for rank in itertools.count(1):
            alignment = self.nbest_alignments.get(f"{key}-{rank}")
            if alignment is None:
                if rank == 1:
                    log.warning(f"No N-best list for utterance {key}")
                return
            yield alignment, self.nbest_words_of(f"{key}-{rank}")

    def of(self, key: str) -> tuple[Hypothesis, list[Hypothesis]] | None:
        alignment = self.alignments.get(key)
        if alignment is None:
            log.warning(f"No alignment for utterance {key}")
            return None
        words = self.words_of(key)
        rivals = self.scorer.competitors(self.nbest(key), words, self.options.num_competitors)
        return (self.scorer.hypothesis(alignment, words), rivals) if rivals else None


def _body(call: Call) -> int:
    model_in, features_in, *_, model_out = call.args
    model = read_model(model_in)
    if not isinstance(model, KaldiModel):
        raise InputError(f"{model_in}: this is an HTK model, and a Kaldi model is needed")
    trainer = MseTrainer(model.gmms, call.options(MseOptions))
    num_done = num_skipped = num_wrong = 0
    total_loss = 0.0
    with contextlib.ExitStack() as stack:
        strings = _Strings(call, model, stack)
        table = stack.enter_context(read_table(features_in, "matrix", call.options(TableOptions)))
        for key, features in HtkFeatures(call).for_model(table, model):
            with naming(f"utterance {key}"):
                if (found := strings.of(key)) is None:
                    num_skipped += 1
                    continue
                result = trainer.update(features, *found)
            log.verbose(1, f"{key}: misclassification measure {result.misclassification:.2f}")
            num_done += 1
            num_wrong += result.wrong
            total_loss += result.loss
    if not num_done:
        raise InputError(f"no utterance of {features_in} has both an alignment and a competitor")
    write_model(model_out, model.with_gmms(trainer.gmms), call.options(Options).binary)
    log.info(
        f"Done {num_done} strings, {num_skipped} with no alignment or no competitor; "
        f"before their updates {num_wrong} were wrong, and the mean loss was "
        f"{total_loss / num_done:.4f}"
    )
    return 0
