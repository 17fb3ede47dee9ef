"""Which eigenvalues of a sample covariance stand out from white noise, and what they stand for.

`energies` (..., M) are the falling squared singular values of `count` (...) independent samples on
so many `ports` (...). With r interferers, the rest are those of white noise in (K - r) (NR - r)
values, whose largest has a known edge (Marchenko and Pastur).
"""

import numpy as np
from numpy.typing import ArrayLike

from igs.core import Ints, Reals

FEW_VALUES = 8  # a noise level from so few may be far too low, so an interferer must pass it twice
# A direction is beyond doubt if it passes the edge by so many of Tracy and Widom's scales, though
# the noise level came out as low as it does with this probability. White noise then gives one in
# fewer than one channel of 10,000.
EDGE_SCALES, LOW_NOISE = 2.5, 1e-3


def directions(
    energies: Reals, count: ArrayLike, ports: ArrayLike, most: ArrayLike, *, surely: bool = False
) -> Ints:
    """How many (...) stand out, up to `most` (...): the last that passes the edge decides.

    With `surely`, only those count that are beyond doubt.
    """
    r = np.arange(1, energies.shape[-1])
    k, n = (np.expand_dims(size, -1) - r for size in (count, ports))
    allowed = (r <= np.expand_dims(most, -1)) & (k >= 1) & (n >= 1)
    k, n = np.maximum(k, 1), np.maximum(n, 1)
    noise = np.cumsum(energies[..., :0:-1], axis=-1)[..., ::-1] / (k * n)
    root = np.sqrt(k + 1) + np.sqrt(n + 1)
    if surely:
        from scipy.special import gammaincinv  # or every simulation would wait for SciPy to load

        scale = np.cbrt(1 / np.sqrt(k + 1) + 1 / np.sqrt(n + 1)) / root
        margin = (1 + EDGE_SCALES * scale) * k * n / gammaincinv(k * n, LOW_NOISE)
    else:
        margin = 1 + (FEW_VALUES / (k * n)) ** 2
    passes = allowed & (energies[..., :-1] > noise * root**2 * margin)
    return np.asarray(np.where(passes, r, 0).max(axis=-1, initial=0))


def powers(energies: Reals, count: Reals, ports: Ints, found: Ints) -> tuple[Reals, Reals]:
    """The powers (C, M) of Q's columns for so many `found` (C,) directions, and N0 (C,).

    In the spiked covariance model, with s = N0 NR / K, an interferer of power p gives the
    eigenvalue (p + N0) (1 + s / p), whose eigenvector catches (p^2 - s N0) / (p + s) of that power.
    The remainder leaks evenly into the other directions, so the LLRs must count it as noise.
    """
    k, r, others = count[:, None], found[:, None], (ports - found)[:, None]
    taken = np.arange(energies.shape[1]) < r
    noise = energies.sum(axis=1, where=~taken, keepdims=True) / ((k - r) * others)
    s = noise * others / k
    excess = np.where(taken, np.maximum(energies / k - noise - s, 0), 0)
    root = np.sqrt(np.maximum(excess**2 - 4 * s * noise, 0))
    p = (excess + root) / 2
    caught = np.divide(p * root, p + s, out=np.zeros_like(p), where=p > 0)
    leak = (p - caught).sum(axis=1, keepdims=True) / others
    return np.maximum(caught - leak, 0), (noise + leak)[:, 0]
