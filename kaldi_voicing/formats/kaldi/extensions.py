"""The entries that kaldiio adds to Kaldi's archives, as ESPnet writes them: NumPy arrays, and
audio in any format. Its pickled entries are refused. No other module loads kaldiio."""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.source import Source

ARRAY, AUDIO, PICKLE = b"NPY", b"AUDIO", b"PKL"


def refuse_pickle(source: Source) -> None:
    """Raise InputError if a pickled object comes next."""
    if source.file.peek(1)[:1] == PICKLE[:1] and source.head(len(PICKLE)) == PICKLE:
        raise InputError(
            "this is a pickled Python object, which is never loaded, since that can run code; "
            "write the archive with kaldiio's write_function='numpy'"
        )


def _read(source: Source, mark: bytes, what: str, **options: Any) -> Any:
    from kaldiio.matio import read_kaldi

    start = source.read(len(mark) + 1, what)
    size = source.read(start[-1], what)
    data = source.read_array("u1", int.from_bytes(size, "little"), what)
    try:
        return read_kaldi(io.BytesIO(start + size + data.tobytes()), load_kwargs=options)
    except Exception as error:  # NumPy and libsndfile have many kinds
        raise InputError(f"{what} is damaged, or is not plain numbers: {error}") from None


def read_array(source: Source) -> np.ndarray:
    """Read the entry that starts with ARRAY."""
    array = _read(source, ARRAY, "a NumPy array", allow_pickle=False)
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iuf":
        raise InputError("expected a NumPy array of real numbers")
    return array


def read_audio(source: Source) -> tuple[int, np.ndarray]:
    """Read the entry that starts with AUDIO: its rate, and its channels on the int16 scale."""
    rate, samples = _read(source, AUDIO, "the audio", dtype="float32", always_2d=True)
    if not np.isfinite(samples).all():
        raise InputError("the audio holds NaN or infinity")
    return rate, samples * np.float32(32768)
