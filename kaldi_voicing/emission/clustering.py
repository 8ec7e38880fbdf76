"""Weighted vector quantisation by splitting, with no random start."""

from __future__ import annotations

import numpy as np

_MAX_ITERATIONS = 100


def nearest(points: np.ndarray, codebook: np.ndarray) -> np.ndarray:
    """Return the index of the codeword that is closest to each point."""
    return np.argmin((codebook**2).sum(axis=1) / 2 - points @ codebook.T, axis=1)


def _refine(points: np.ndarray, weights: np.ndarray, cells: np.ndarray, size: int) -> np.ndarray:
    """Run Lloyd's algorithm from a first assignment. A cell that empties keeps its codeword."""
    codebook = np.zeros((size, points.shape[1]))
    for _ in range(_MAX_ITERATIONS):
        for cell in np.unique(cells):
            members = cells == cell
            codebook[cell] = np.average(points[members], axis=0, weights=weights[members])
        previous, cells = cells, nearest(points, codebook)
        if (cells == previous).all():
            break
    return codebook


def grow_codebooks(points: np.ndarray, weights: np.ndarray, size: int) -> list[np.ndarray]:
    """Return codebooks of 1 to `size` codewords, or fewer if there are fewer distinct points.

    Each comes from the one before, by cutting its worst cell across its principal axis.
    """
    points, weights = points[weights > 0], weights[weights > 0]
    codebooks = [np.average(points, axis=0, weights=weights)[None]]
    while len(codebooks) < size:
        cells = nearest(points, codebooks[-1])
        residuals = points - codebooks[-1][cells]
        members = cells == np.bincount(cells, weights * (residuals**2).sum(axis=1)).argmax()
        scatter = (residuals[members].T * weights[members]) @ residuals[members]
        beyond = members & (residuals @ np.linalg.eigh(scatter)[1][:, -1] > 0)
        if beyond.sum() in (0, members.sum()):
            break
        cells[beyond] = len(codebooks)
        codebooks.append(_refine(points, weights, cells, len(codebooks) + 1))
    return codebooks
