"""DERATE: by how many octaves the paper's SINR overstates what K iterations achieve.

The rule needs only the channel and the vector's settings. With C = -D^-1 E and
N = (I - C_lower)^-1:

- p_ij = C_ij C_ji is the overlap of two users, w_i its sum over j, and r_i its largest.
- m_i = Re (N C_upper)_ii, the diagonal of the iteration's matrix, tells how much of user i the
  earlier users explain together. Unlike w_i it does not count twice what those have in common.
- w, r and m are the largest over all users, and the trace is the sum of the m_i.

docs/units/derate.md gives the rule and its limits. igs.fixed.derate is the same on words.
"""

import numpy as np

from igs import formats
from igs.core import Bools, Complexes, Ints, Reals, Start
from igs.qam import BITS_PER_SYMBOL, PerUser

_EIGHTH = 2.0**-formats.DERATE_LOG_FRAC
_LEAST = 1 / formats.OVERLAP.one  # an overlap is taken to be no nearer to 0 or 1


def series_terms(start: Ints) -> Ints:
    """How many terms of the Neumann series each start has."""
    return np.select([start == Start.ZERO, start == Start.DIAGONAL], [0, 1], 2)


def rounds(iterations: Ints | int, start: Ints | Start) -> Ints:
    """K, as the decay counts it. From the zero start, two iterations gain no more than one."""
    return np.where(np.equal(iterations, 2) & np.equal(start, Start.ZERO), 1, iterations)


def harmless(bits: Ints | PerUser) -> Ints:
    """How far below 1 an error is that does not count, in eighths of an octave."""
    dense = np.equal(bits, BITS_PER_SYMBOL[256])
    return np.where(dense, formats.DERATE_HARMLESS_256, formats.DERATE_HARMLESS)


def _log2(x: Reals) -> Reals:
    return np.log2(np.maximum(x, _LEAST))


def _log_leak(d: Reals, c: Complexes) -> Reals:
    """log2 of how much the others' errors grow in a user that is weaker than they are.

    A user that overlaps no other, such as an absent one, leaks nothing and is not in the mean.
    """
    overlaps = c.any(axis=2)
    total, count = (np.sum(x * overlaps, axis=1, keepdims=True) for x in (d, 1))
    return np.maximum(
        5 / 4 * _log2(total / np.maximum(count, 1) / d) + _EIGHTH * formats.DERATE_LEAK, 0
    )


def _log_pace(w: Reals, r: Reals, m: Reals, trace: Reals) -> Reals:
    """log2 of the octaves by which an early iteration lowers the error.

    A single pair of users has w = r = m = trace. More users that overlap are slower, unless they
    have much in common, which w counts. Where they crowd the array, m is above r and the trace is
    large: they then share a direction that is far slower than m would say.
    """
    crowding = _log2(1 - r) - _log2(1 - m) + _log2(trace) - _EIGHTH * formats.DERATE_CROWDED
    pace = _EIGHTH * formats.DERATE_PACE + _log2(1 - m) - _log2(trace) / 2
    return pace + np.maximum(_log2(w), 0) - np.maximum(crowding, 0)


def shifts(
    d: Reals,
    c: Complexes,
    n: Complexes,
    rho: Reals,
    bits: PerUser,
    iterations: int,
    early_stop: bool,
    start: Start,
) -> tuple[Reals, Bools]:
    """The octaves by which to lower each rho, and the users whose estimates are worth nothing.

    d and rho are (C, NT), as are both results. c and n are (C, NT, NT).
    """
    p = (c * c.swapaxes(1, 2)).real
    w_i, r_i = p.sum(axis=2), p.max(axis=2)
    w, r = w_i.max(axis=1, keepdims=True), r_i.max(axis=1, keepdims=True)
    bare, repeats, log_rho = iterations == 0, iterations > 1, np.log2(np.maximum(rho, 1))
    power = int(series_terms(np.array(start))) - bare

    # log2 of the power of the error in s_i.
    share = _log2(r_i) + _log2(w) - _log2(r) if repeats else _log2(w_i)
    first = share + _log_leak(d, c) + power * _log2(w)
    if bare and power == 1:
        first += _EIGHTH * formats.DERATE_BARE
    # w^2 / r is near the square of C's largest eigenvalue. Above 1 the Neumann series diverges.
    divergence = power * np.maximum(2 * _log2(w) - _log2(r), 0)
    error = first + np.maximum(divergence - max(iterations - 1, 0), 0)
    if repeats:
        m_i = np.einsum("cij,cji->ci", n, np.triu(c)).real.clip(0, 1)
        pace = _log_pace(w, r, m_i.max(axis=1, keepdims=True), m_i.sum(axis=1, keepdims=True))
        # Fast directions die out first, so each iteration gains a little less than the one before.
        error -= np.exp2(pace) * rounds(iterations, start) ** (3 / 4)
        # A slow direction has more noise. It also takes small steps, on which an early stop comes.
        left = share - (1 + early_stop) * pace - log_rho + _EIGHTH * formats.DERATE_NOISE
        error = np.maximum(error, np.minimum(left, first))

    # The LCU scales by rho + 1, so rho must fall faster as the error nears 1.
    excess = error + log_rho + 2 * np.maximum(error + _EIGHTH * formats.DERATE_STEEP, 0)
    excess -= _EIGHTH * (formats.DERATE_LATE_SLACK if repeats else formats.DERATE_SLACK)
    counted = np.where(error > -_EIGHTH * harmless(bits), np.floor(excess), 0)
    noise = np.floor(-5 / 4 * _log2(1 - r_i))  # parting two users adds it, and biases both
    # The symbol itself arrives as mu s, so a user near the noise bears less.
    bearable = _log2(rho / (rho + 1)) - _EIGHTH * formats.DERATE_HOPELESS
    erased = (error > bearable) | (bare and start == Start.ZERO)
    present = rho > 0
    return np.where(present, np.maximum(counted, noise), 0), erased & present
