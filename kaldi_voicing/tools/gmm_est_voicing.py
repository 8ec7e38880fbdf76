"""gmm-est-voicing: sum the jobs' statistics and estimate a voicing model."""

from __future__ import annotations

from collections.abc import Sequence

from kaldi_voicing.emission import EstimationOptions, estimate_voicing, sum_stats
from kaldi_voicing.errors import naming
from kaldi_voicing.formats.models import read_voicing_stats, write_voicing_model
from kaldi_voicing.tools.cli import Call, Tool, log
from kaldi_voicing.tools.cli.model_inputs import BinaryOptions

USAGE = """
Sum voicing statistics, and estimate the probability that each channel is voiced in each Gaussian
and each pdf. The output comes first, as in gmm-sum-accs.

Usage:  gmm-est-voicing [options] <voicing-model-out> <stats-in>...
e.g.:   gmm-est-voicing final.voicing 1.acc 2.acc
See also: gmm-acc-voicing-stats, gmm-compute-masked-likes, gmm-fold-voicing, add-voicing-likes
"""

tool = Tool("gmm-est-voicing", USAGE, [EstimationOptions, BinaryOptions], (2, None))


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)


def _body(call: Call) -> int:
    options = call.options(EstimationOptions)
    model_out, first, *others = call.args
    stats = read_voicing_stats(first)
    for path in others:
        part = read_voicing_stats(path)
        with naming(path):
            stats = sum_stats([stats, part])
    model = estimate_voicing(stats, options)
    write_voicing_model(model_out, model, call.options(BinaryOptions).binary)
    rows = "pdfs" if stats.layout.num_rows == stats.layout.num_pdfs else "Gaussians"
    log.info(
        f"Estimated {model.num_channels} channels from {stats.counts.sum():.0f} frames; "
        f"{(stats.counts < options.min_count).sum()} of {len(stats.counts)} {rows} backed off"
    )
    return 0
