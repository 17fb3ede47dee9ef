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
# A port that is this far below all live ones has only its converter's noise. The core could not
# work with an N0 so far below the other ports' noise.
FAINT = 1e-4
# The same below the others' weakest direction, which no fade of an interferer explains.
QUIET = 1e-2


def rank(energies: NDArray[np.floating]) -> Ints:
    """How many (...) of a matrix's squared singular values (..., N) are more than rounding.

    The rest must also stand apart from these: a square matrix has small ones by chance.
    """
    before, after = energies[..., :-1], energies[..., 1:]
    drops = (after <= NOTHING * energies[..., :1]) & (after <= FAINT * before)
    return np.asarray(1 + (np.cumsum(drops, axis=-1) == 0).sum(axis=-1))


def dead_ports(power: Reals) -> Bools:
    """Which ports (..., NR) carry nothing, or next to nothing, by their powers (..., NR).

    Faint ports are dead only if at least two ports, and at least half, remain. Otherwise it is the
    loud ones that are at fault.
    """
    falling = np.sort(power, axis=-1)[..., ::-1]
    rounding = NOTHING * falling[..., :1]
    louder = np.arange(1, power.shape[-1])  # ports above each step from one power to the next
    enough = (louder >= 2) & (2 * louder >= (power > rounding).sum(axis=-1, keepdims=True))
    gap = enough & (falling[..., 1:] <= FAINT * falling[..., :-1])
    faint = np.where(gap, falling[..., 1:], 0).max(axis=-1, initial=0, keepdims=True)
    return power <= np.maximum(faint, rounding)


def _quiet_ports(covariance: Complexes, dead: Bools) -> Bools:
    """Which ports (C, NR) are a minority far below the noise of the rest, `dead` ones aside."""
    power = np.diagonal(covariance, axis1=1, axis2=2).real
    typical = np.ma.median(np.ma.array(power, mask=dead), axis=1).filled(0)[:, None]
    quiet = ~dead & (power <= QUIET * typical)
    rest = ~dead & ~quiet
    for channel in np.flatnonzero(quiet.any(axis=1)):
        weakest = np.linalg.eigvalsh(covariance[channel][np.ix_(rest[channel], rest[channel])])[0]
        minority = quiet[channel].sum() < rest[channel].sum()
        quiet[channel] &= minority & (power[channel] <= QUIET * weakest)
    return np.asarray(quiet)


def deaf_ports(h: Complexes, q: Complexes, n0: Reals) -> Bools:
    """Which ports (..., NR) are dead by h (..., NR, NT), though q (..., NR, I) and n0 count them.

    Noise alone cannot tell one faint port of two from a loud one, nor most ports faint from a few
    loud. N0 is then the faint ports' noise, and Q holds the others' in each of their directions.
    H tells the two apart, since a dead port hears no user.
    """
    users, noise = np.vecdot(h, h).real, n0[..., None] + np.vecdot(q, q).real
    deaf = (users < FAINT * users.max(axis=-1, keepdims=True)) & (users < noise)
    suspect = deaf.any(axis=-1) & ((~deaf).sum(axis=-1) <= q.shape[-1])
    if not suspect.any():
        return np.zeros_like(deaf)
    q = np.broadcast_to(q, (*deaf.shape, q.shape[-1]))
    noise = np.broadcast_to(noise, deaf.shape)
    dead = np.zeros_like(deaf)
    dead[suspect] = deaf[suspect] & _are_of_no_use(deaf[suspect], q[suspect], noise[suspect])
    return dead


def _are_of_no_use(deaf: Bools, q: Complexes, noise: Reals) -> Bools:
    """Whether (C, 1) the `deaf` ports (C, NR) have only a faint noise (C, NR) of their own.

    One that shares most of its noise with the other ports serves to cancel it there.
    """
    _, sizes, mixtures = np.linalg.svd(np.where(deaf[..., None], 0, q), full_matrices=False)
    of_others = np.arange(sizes.shape[1]) < (~deaf).sum(axis=1, keepdims=True)
    weakest = np.where(of_others, sizes**2, np.inf).min(axis=1, keepdims=True)
    shared = (np.abs(q @ mixtures.conj().mT) ** 2).sum(axis=2, where=of_others[:, None])
    useless = (noise < QUIET * weakest) & (2 * shared < noise)
    return np.asarray((useless | ~deaf).all(axis=1, keepdims=True))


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
    dead |= _quiet_ports(covariance, dead)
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
