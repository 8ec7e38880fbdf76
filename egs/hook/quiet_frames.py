import sys

import numpy as np

from kaldi_voicing.emission import MaskedScorer
from kaldi_voicing.formats import read_table, write_table
from kaldi_voicing.formats.models import read_model


def reliable(key: str, feats: np.ndarray) -> np.ndarray:
    """Trust the 13 static MFCCs only in the louder 70% of frames."""
    return (feats[:, :1] >= sorted(feats[:, 0])[len(feats) * 3 // 10]).repeat(13, axis=1)


scorer = MaskedScorer(read_model(sys.argv[1]).gmms)
write_table(sys.argv[3], scorer.score_table(read_table(sys.argv[2]), reliability_mask=reliable))
