"""Small random models, and the papers' equations written out directly."""

import struct
from pathlib import Path

import numpy as np
from scipy.special import expit, logsumexp
from scipy.stats import norm

from kaldi_voicing.emission.layout import gmm_layout
from kaldi_voicing.formats import TableWriter, read_table
from kaldi_voicing.models import Gmms, VoicingModel

FIXTURES = Path(__file__).parent / "fixtures"


def random_gmms(rng, sizes=(3, 1, 20, 2), dim=6):
    count = sum(sizes)
    weights = np.concatenate([rng.dirichlet(np.full(size, 3)) for size in sizes])
    means, variances = rng.normal(size=(count, dim)), rng.uniform(0.5, 2, (count, dim))
    return Gmms.from_arrays(np.cumsum([0, *sizes]), weights, means, variances)


def random_voicing(rng, gmms, channels=4):
    layout = gmm_layout(gmms)
    per_pdf = rng.random((gmms.num_pdfs, channels))
    if layout.num_rows == gmms.num_pdfs:
        return VoicingModel(layout, per_pdf, per_pdf)
    return VoicingModel(layout, rng.random((layout.num_rows, channels)), per_pdf)


def random_mask(rng, frames, channels=4):
    return (rng.random((frames, channels)) < 0.5).astype(np.float32)


def log_voicing(mu, mask, slope=7, use_unvoiced=True):
    """Eq. 3 through eq. 7, as [frames, rows]."""
    voiced = mask[:, None, :] == 1
    factors = expit(slope * (np.where(voiced, mu, 1 - mu) - 0.5))
    return np.log(factors if use_unvoiced else np.where(voiced, factors, 1)).sum(axis=2)


def component_scores(stream, features, reliable=None):
    x = features[:, None, stream.columns].astype(float)
    densities = norm.logpdf(x, stream.means, np.sqrt(stream.variances))
    if reliable is not None:
        densities *= reliable[:, None, stream.columns]
    return np.log(stream.weights) + densities.sum(axis=2)


def equation_6(gmms, features, voicing=0.0, reliable=None):
    """`voicing` is log_voicing() of each component."""
    total = 0
    for stream in gmms.streams:
        scores = component_scores(stream, features, reliable) + voicing
        mixtures = np.split(scores, stream.offsets[1:-1], axis=1)
        total += stream.exponents * np.stack([logsumexp(m, axis=1) for m in mixtures], axis=1)
    return total


def save(path, table, kind="matrix"):
    with TableWriter(f"ark:{path}", kind) as writer:
        for key, value in table.items():
            writer.write(key, value)
    return f"ark:{path}"


def load(path, kind="matrix"):
    return dict(read_table(f"ark:{path}", kind))


def write_htk(path, features, kind):
    header = struct.pack(">iihh", len(features), 100000, 4 * features.shape[1], kind)
    path.write_bytes(header + features.astype(">f4").tobytes())


def segment_errors(model, mlf, likes):
    """Return each segment's score in an `HVite -f` file, minus ours, and its length in frames.

    HVite counts a transition with the state that it leaves, and the entry with the first state.
    """
    rows = []
    for block in mlf.read_text().split('\n"')[1:]:
        name, *lines = block.splitlines()[:-1]
        segments = []
        for line in lines:
            start, end, label, score = line.split()[:4]
            hmm, state = label.rstrip("]").split("[")
            segments.append((int(start) // 100000, int(end) // 100000, hmm, int(state), score))
        starts = [len(line.split()) > 4 for line in lines] + [True]
        for index, (start, end, hmm, state, score) in enumerate(segments):
            matrix = model.hmms[model.logical.get(hmm, hmm)].transitions
            following = len(matrix) if starts[index + 1] else segments[index + 1][3]
            ours = likes[Path(name).stem][start:end, model.pdf(hmm, state)].sum(dtype=float)
            ours += np.log(matrix[state - 1, state - 1] ** (end - start - 1))
            ours += np.log(matrix[state - 1, following - 1])
            rows.append((float(score) - ours, end - start))
    return np.array(rows).T
