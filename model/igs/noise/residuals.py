"""Whether noise samples are the residuals of a fit, by the samples alone.

A least-squares fit of N coefficients leaves each antenna's K residuals orthogonal to N pilot
sequences. So they span only K - N dimensions, where true noise spans as many as it can.
"""

import numpy as np

from igs.core import Complexes, Ints
from igs.noise import antennas

MOST_SAMPLES = 256  # with more, a fit takes too little of the noise to be worth the search
MOST_CHANNELS = 256  # that are compared
ALIKE_DIGITS = 4  # to which the samples' sizes agree where two channels were given the same samples


def fitted(samples: Complexes, rank: Ints, ports: Ints) -> int:
    """How many coefficients for each antenna the samples (C, K, NR) show to be fitted, if any.

    Each channel's samples have a `rank` (C,), and are zero but for its live `ports` (C,).
    """
    x = samples[:, samples.any(axis=(0, 2))]
    complete = np.flatnonzero(np.all(x.any(axis=2), axis=1))[:MOST_CHANNELS]
    if not len(complete) or x.shape[1] > MOST_SAMPLES:
        return 0
    x = x[complete] / np.abs(x[complete]).max(axis=(1, 2), keepdims=True)
    sizes = np.linalg.norm(x, axis=2).round(ALIKE_DIGITS)
    _, distinct = np.unique(sizes, return_index=True, axis=0)
    x, rank, ports = x[distinct], rank[complete][distinct], ports[complete][distinct]
    return _across_channels(x, rank) or _within_channels(x, rank, ports)


def _across_channels(x: Complexes, rank: Ints) -> int:
    """Channels with the same pilots all miss the same dimensions, even on few antennas."""
    count = x.shape[1]
    enough = np.cumsum(rank) >= 2 * count
    if not enough.any():
        return 0
    return count - _rank(np.concatenate(x[: enough.argmax() + 1], axis=1))


def _within_channels(x: Complexes, rank: Ints, ports: Ints) -> int:
    """Whatever the pilots are, few residuals span less than their ports could."""
    count = x.shape[1]
    short = rank < np.minimum(count, ports)
    if 2 * short.sum() <= len(x):
        return 0
    # Directions that are no antenna lower the rank too, but are the same in every channel.
    if count > ports.max() and _rank(np.concatenate(x[short], axis=0)) <= rank[short].max():
        return 0
    return count - int(rank[short].max())


def _rank(matrix: Complexes) -> int:
    return int(antennas.rank(np.linalg.svd(matrix, compute_uv=False) ** 2))
