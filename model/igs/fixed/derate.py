"""DERATE: the rule of igs.derating, on words. Logarithms count eighths of an octave."""

from typing import NamedTuple

import numpy as np

from igs import formats
from igs.core import Bools, Complexes, Ints, Reals, Start
from igs.derating import harmless, rounds, series_terms
from igs.fixed.arithmetic import log2, saturate, truncate
from igs.formats import COEF, OVERLAP, RHO

EIGHTHS = 1 << formats.DERATE_LOG_FRAC
SHORTFALL = 1  # of `log2`, on average
LOG_OF_ONE = EIGHTHS * OVERLAP.frac - SHORTFALL  # in the format OVERLAP
MOST_DECAY = 255  # 32 octaves, which leave no error that counts
MOST_SHIFT = 15  # which leaves the largest rho below 1
MU_OF_ONE = EIGHTHS * formats.MU.frac - SHORTFALL
D_OF_ONE = EIGHTHS * (formats.D.frac - 1)  # the log of d = 1, less its lowest bit
_DROPPED = 2 * COEF.frac - OVERLAP.frac


class Rating(NamedTuple):
    """What the rule keeps of C channels."""

    w_i: Reals  # (C, NT) log of w_i
    r_i: Reals  # (C, NT) log of r_i w / r
    leak: Reals  # (C, NT) 5/4 of the log of mean d / d_i, and at least 0
    coarse: Reals  # (C, NT) log of the error that the steps of a compressed W leave
    noise: Reals  # (C, NT) whole octaves of (1 - r_i)^(-5/4)
    w: Reals  # (C, 1) log of w
    divergence: Reals  # (C, 1) log of w^2 / r, if that is above 1
    pace: Reals  # (C, 1) log of the octaves by which an early iteration lowers the error

    def of(self, channels: Ints) -> "Rating":
        return Rating(*(words[channels] for words in self))


class Derated(NamedTuple):
    """What the LCU gets for V vectors, each (V, NT)."""

    mu: Reals
    rho: Reals
    noiseless: Bools
    derated: Bools


def _log(x: Reals) -> Reals:
    return log2(x, formats.DERATE_LOG_FRAC)


def _real_parts(a: Complexes, b: Complexes) -> Reals:
    """Re (a b) with the fraction of OVERLAP. Both products round down, which cancels on average."""
    return truncate(a.real * b.real, _DROPPED) - truncate(a.imag * b.imag, _DROPPED)


def _five_quarters(x: Reals) -> Reals:
    return x + x // 4


def _log_mean(d: Reals, counted: Bools) -> Reals:
    """(C, 1), of the d (C, NT) that are counted."""
    dropped = (d.shape[1] - 1).bit_length()
    total, count = (np.sum(x * counted, axis=1, keepdims=True) for x in (d, 1.0))
    return _log(total // 2**dropped) + EIGHTHS * dropped - _log(count)


def rate(d: Reals, c: Complexes, n: Complexes, compressed: bool) -> Rating:
    """From d (C, NT), and from C and N below its diagonal (C, NT, NT)."""
    columns = c.swapaxes(1, 2)
    p, _ = saturate(_real_parts(c, columns), OVERLAP)
    w_i, r_i = _log(p.sum(axis=2)) - LOG_OF_ONE, _log(p.max(axis=2)) - LOG_OF_ONE
    w, r = w_i.max(axis=1, keepdims=True), r_i.max(axis=1, keepdims=True)
    rest_r_i, log_d = _log(OVERLAP.highest - p.max(axis=2)), _log(d // 2)
    log_mean = _log_mean(d // 2, np.count_nonzero(c, axis=2) > 0)
    leak = _five_quarters(log_mean) - _five_quarters(log_d)

    m_i, _ = saturate(_real_parts(n, columns).sum(axis=2), OVERLAP)
    rest_m = _log(OVERLAP.highest - m_i.max(axis=1, keepdims=True))
    trace = _log(m_i.sum(axis=1, keepdims=True))
    crowding = rest_r_i.min(axis=1, keepdims=True) - rest_m + trace - LOG_OF_ONE
    pace = formats.DERATE_PACE + rest_m - LOG_OF_ONE - (trace // 2 - LOG_OF_ONE // 2)

    # Each entry of a row adds its rounding, which is divided by d. No iteration removes that.
    entries = EIGHTHS * (d.shape[1] - 1).bit_length()
    coarse = entries - formats.DERATE_COARSE + 9 * D_OF_ONE // 4 - 9 * log_d // 4

    return Rating(
        w_i=w_i,
        r_i=r_i + w - r,
        leak=np.maximum(leak + formats.DERATE_LEAK, 0),
        coarse=coarse if compressed else np.full_like(coarse, -np.inf),
        noise=_five_quarters(LOG_OF_ONE - rest_r_i) // EIGHTHS,
        w=w,
        divergence=np.maximum(2 * w - r, 0),
        pace=pace + np.maximum(w, 0) - np.maximum(crowding - formats.DERATE_CROWDED, 0),
    )


def _decay(pace: Reals, iterations: Ints) -> Reals:
    """By how much more than one iteration lowers the log of the error."""
    log_rounds = _log(iterations.astype(np.float64))
    octaves, fraction = np.divmod(pace + log_rounds - log_rounds // 4, EIGHTHS)
    return np.minimum(np.floor((EIGHTHS + fraction) * 2.0**octaves), MOST_DECAY)


def _error(rating: Rating, log_rho: Reals, k: Ints, early_stop: Bools, start: Ints) -> Reals:
    """Its log (V, NT). The settings are (V, 1)."""
    bare, repeats = k == 0, k > 1
    power = np.maximum(series_terms(start) - bare, 0)
    share = np.where(repeats, rating.r_i, rating.w_i)
    first = share + rating.leak + power * rating.w
    first += np.where(bare & (power == 1), formats.DERATE_BARE, 0)
    error = first + np.maximum(power * rating.divergence - EIGHTHS * np.maximum(k - 1, 0), 0)
    left = share - (1 + early_stop) * rating.pace - log_rho + formats.DERATE_NOISE
    iterated = np.maximum(error - _decay(rating.pace, rounds(k, start)), np.minimum(left, first))
    return np.where(repeats, iterated, error)


def derate(
    rating: Rating,
    mu: Reals,
    rho: Reals,
    noiseless: Bools,
    bits: Ints,
    iterations: Ints,
    early_stop: Bools,
    start: Ints,
) -> Derated:
    """Every argument is for each vector: mu, rho and bits are (V, NT), and the others (V,)."""
    k, start = iterations[:, None], start[:, None]
    log_rho = _log(np.where(noiseless[:, None], RHO.highest, rho) // RHO.one) + SHORTFALL
    error = _error(rating, log_rho, k, early_stop[:, None], start)
    error = np.maximum(error, rating.coarse)

    excess = error + log_rho + 2 * np.maximum(error + formats.DERATE_STEEP, 0)
    excess -= np.where(k > 1, formats.DERATE_LATE_SLACK, formats.DERATE_SLACK)
    counted = np.where(error > -harmless(bits), excess // EIGHTHS, 0)
    present = mu > 0
    shift = np.where(present, np.clip(counted, rating.noise, MOST_SHIFT), 0)
    bearable = _log(mu) - MU_OF_ONE - formats.DERATE_HOPELESS
    erased = present & ((error > bearable) | ((k == 0) & (start == Start.ZERO)))
    derated = erased | (shift > 0)
    return Derated(
        mu=np.where(erased, 0, mu),
        rho=np.where(erased, 0, rho // 2.0**shift),
        noiseless=noiseless[:, None] & ~derated,
        derated=derated,
    )
