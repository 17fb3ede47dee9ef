"""Which antenna ports, and which directions, carry anything.

Every real port has noise of its own. So a direction in which the noise is zero is no antenna: a
dead port, the difference of two ports that copy each other, or either of these behind a beamformer.
It must be left out, since taking it for free of noise would bring N0 down to zero.
"""

import numpy as np
from numpy.typing import NDArray

from igs.blocks import BLOCK_SAMPLES, blocks
from igs.core import Bools, Complexes, Ints, Reals

DEAD = -1  # in place of a port's number
# A power that is this share of another is what rounding leaves of zero. It suits samples in single
# precision, and a covariance in double.
NOTHING = 1e-10
NOTHING_IN_SINGLE = 1e-6  # the same for a covariance in single precision
NO_POWER = 1e-13  # the same for a whole port beside the loudest: 130 dB is more than any gain
FAINT = 1e-4  # the core cannot work with an N0 so far below the noise of other ports


def rank(energies: NDArray[np.floating]) -> Ints:
    """How many (...) of a matrix's squared singular values (..., N) are more than rounding.

    The rest must also stand apart from these: a square matrix has small ones by chance.
    """
    before, after = energies[..., :-1], energies[..., 1:]
    drops = (after <= NOTHING * energies[..., :1]) & (after <= FAINT * before)
    return np.asarray(1 + (np.cumsum(drops, axis=-1) == 0).sum(axis=-1))


def dead_ports(power: Reals) -> Bools:
    """Which ports (..., NR) carry nothing, by their powers (..., NR). A faint one is not dead."""
    return power <= NO_POWER * power.max(axis=-1, keepdims=True)


def correlation(covariance: Complexes, dead: Bools) -> Complexes:
    """The covariance (C, NR, NR) with each port at unit power, and zeros for dead ones (C, NR)."""
    power = np.diagonal(covariance, axis1=1, axis2=2).real
    scale = 1 / np.sqrt(np.where(dead, np.inf, power))
    return np.asarray(covariance * scale[:, :, None] * scale[:, None, :])


def sources(covariance: Complexes, nothing: float = NOTHING) -> Ints:
    """For each port (C, NR) of a covariance (C, NR, NR), the port whose signal it carries.

    That is its own number if it is live, DEAD, or the first port that it repeats at any gain and
    phase. Three or more ports with one signal at different levels are no copies: they hear an
    interferer and no noise.
    """
    power = np.diagonal(covariance, axis1=1, axis2=2).real
    dead, own = dead_ports(power), np.arange(power.shape[1])
    first = (np.abs(correlation(covariance, dead)) ** 2 >= 1 - nothing).argmax(axis=1)
    one_signal = ((first == own) & ~dead).sum(axis=1) == 1
    levels_differ = ~(dead | np.isclose(power / _largest(power), 1)).all(axis=1)
    interferer = one_signal & levels_differ & ((~dead).sum(axis=1) > 2)
    return np.where(dead, DEAD, np.where(interferer[:, None], own, first))


def sources_in(samples: Complexes) -> Ints:
    """As `sources`, from samples (C, K, NR)."""
    x = samples / _largest(np.abs(samples).max(axis=1))[..., None]
    parts = blocks((len(x),), max(BLOCK_SAMPLES // x.shape[2] ** 2, 1))
    return np.concatenate([sources(x[part].swapaxes(1, 2) @ x[part].conj()) for part in parts])


def is_live(source: Ints) -> Bools:
    """Which ports (..., NR) are neither dead nor copies."""
    return np.asarray(source == np.arange(source.shape[-1]))


def is_copy(source: Ints) -> Bools:
    """Which ports (..., NR) repeat another."""
    return ~is_live(source) & (source != DEAD)


def _largest(values: Reals) -> Reals:
    """Of each row, as a column to divide by."""
    largest = values.max(axis=1, keepdims=True)
    return np.where(largest > 0, largest, 1)
