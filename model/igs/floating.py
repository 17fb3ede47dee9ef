"""Floating-point detectors: IGS, exact MMSE and the Neumann series.

Each solves W s = y_mf, with W = H^H H + N0 I = D + L + L^H, for C channels of R vectors each.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from igs import derating
from igs.core import Bools, Complexes, Ints, Reals, Start
from igs.qam import PerUser, max_log

# N0 counts as at least this share of the strongest user's energy. With no noise, LLRs are then
# huge but finite, and W stays positive definite even if two columns of H are equal.
LEAST_NOISE = 1e-13


@dataclass(frozen=True)
class Soft:
    """A detector's output. An absent user (a zero column of H) gets zeros."""

    estimate: Complexes  # (C, R, NT): s, not yet divided by mu
    llr: Reals  # (C, R, NT, bits): ln P(1)/P(0), and zeros beyond a user's own bits
    iterations: Ints  # (C, R)
    not_converged: Bools  # (C, R)
    equalized: Complexes = field(default_factory=lambda: np.empty(0, complex))  # (C, R, NT): s / mu
    sinr: Reals = field(default_factory=lambda: np.empty(0))  # (C, R, NT): rho

    def first_users(self, nt: int) -> "Soft":
        """Without the columns from `nt` on, which are interferers."""
        names = ("estimate", "llr", "equalized", "sinr")
        return replace(self, **{name: getattr(self, name)[:, :, :nt] for name in names})


def _diagonal(matrix: Complexes) -> Reals:
    return np.diagonal(matrix, axis1=1, axis2=2).real


def _times(matrix: Complexes, vectors: Complexes) -> Complexes:
    """Each matrix (C, M, N) times its vectors (C, R, N)."""
    return vectors @ matrix.swapaxes(1, 2)


def _invert_lower(lower: Complexes) -> Complexes:
    """The inverses of lower triangles (C, NT, NT), by forward substitution."""
    recip = 1 / _diagonal(lower)
    inverse = np.zeros_like(lower)
    for i in range(lower.shape[1]):
        inverse[:, i, :i] = (lower[:, i, None, :i] @ inverse[:, :i, :i])[:, 0] * -recip[:, i, None]
        inverse[:, i, i] = recip[:, i]
    return inverse


def gram(h: Complexes) -> Complexes:
    """H^H H (C, NT, NT) from h (C, NR, NT)."""
    return h.conj().swapaxes(1, 2) @ h


def matched_filter(h: Complexes, y: Complexes) -> Complexes:
    """H^H y (C, R, NT) from h (C, NR, NT) and y (C, R, NR)."""
    return (y.conj() @ h).conj()


class Equations:
    """W s = y_mf from g = H^H H (C, NT, NT), y_mf (C, R, NT) and n0 (C,); a method per detector."""

    def __init__(self, g: Complexes, y_mf: Complexes, n0: Reals) -> None:
        power = _diagonal(g)
        n0 = np.maximum(n0, LEAST_NOISE * power.max(axis=1))
        self.n0 = np.where(n0 > 0, n0, 1.0)[:, None]  # no users and no noise: any value will do
        self.present = power > 0
        self.d = power + self.n0
        self.e = g * (1 - np.eye(g.shape[1]))
        self.y_mf = y_mf

    @classmethod
    def of(cls, h: Complexes, y: Complexes, n0: Reals) -> "Equations":
        h, y = np.asarray(h, dtype=np.complex128), np.asarray(y, dtype=np.complex128)
        return cls(gram(h), matched_filter(h, y), np.asarray(n0, dtype=np.float64))

    def _with_diagonal(self, matrix: Complexes) -> Complexes:
        return matrix + self.d[:, :, None] * np.eye(self.d.shape[1])

    def _soft(
        self,
        s: Complexes,
        inverse_diagonal: Reals,
        bits: PerUser,
        count: Ints,
        not_converged: Bools,
        shift: Reals | float = 0,
        erased: Bools | bool = False,
    ) -> Soft:
        """With mu = 1 - N0 (W^-1)_ii and rho = mu / (1 - mu), less `shift` octaves."""
        error = self.n0 * inverse_diagonal
        usable = self.present & (error < 1) & np.logical_not(erased)
        mu = np.where(usable, 1 - error, 1)
        equalized = np.where(usable[:, None], s / mu[:, None], 0)
        rho = np.where(usable, mu / error, 0) / 2**shift
        # As in the LCU. mu (rho + 1) is rho itself unless that was shifted.
        gain = np.where(usable & (shift > 0), mu * (rho + 1), rho)
        llr = max_log(equalized, gain[:, None], bits)
        return Soft(
            s, llr, count, not_converged, equalized, rho[:, None].repeat(s.shape[1], axis=1)
        )

    def _direct(self, s: Complexes, inverse_diagonal: Reals, bits: PerUser) -> Soft:
        none = np.zeros(s.shape[:2], dtype=np.int64)
        return self._soft(s, inverse_diagonal, bits, none, none > 0)

    def mmse(self, *, bits: PerUser) -> Soft:
        """Exact, from the Cholesky factor: W = F F^H, so W^-1 = F^-H F^-1."""
        factor = np.linalg.cholesky(self._with_diagonal(self.e))
        root = _invert_lower(np.asarray(factor, dtype=np.complex128))
        s = matched_filter(root, _times(root, self.y_mf))
        return self._direct(s, (root.real**2 + root.imag**2).sum(axis=1), bits)

    def neumann(self, *, bits: PerUser, terms: int) -> Soft:
        """W^-1 taken as the sum of (-D^-1 E)^k D^-1 over k < terms."""
        step = self.e / -self.d[:, :, None]
        identity = np.eye(step.shape[1], dtype=np.complex128)
        series = np.broadcast_to(identity, step.shape)
        for _ in range(terms - 1):
            series = identity + step @ series
        s = _times(series, self.y_mf / self.d[:, None])
        # (W^-1)_ii is never below 1/d_i; a series that diverges can even go negative.
        return self._direct(s, np.maximum(_diagonal(series), 1) / self.d, bits)

    def igs(
        self,
        *,
        bits: PerUser,
        iterations: int,
        early_stop: bool = False,
        start: Start = Start.NEUMANN,
        derate: bool = True,
    ) -> Soft:
        """s <- (D + L)^-1 (y_mf - L^H s), `iterations` times.

        With early_stop, a vector stops after the first iteration with max d_i |ds_i|^2 <= N0/4.
        With `derate`, the SINR is lowered by the error that is left; else it is the paper's.
        """
        d = self.d[:, None]
        s = np.zeros_like(self.y_mf) if start == Start.ZERO else self.y_mf / d
        if start not in (Start.ZERO, Start.DIAGONAL):
            s = s - _times(self.e, s) / d
        n = _invert_lower(self._with_diagonal(self.e))
        upper = np.triu(self.e)
        count = np.zeros(s.shape[:2], dtype=np.int64)
        live = np.ones(s.shape[:2], dtype=bool)
        for _ in range(iterations):
            update = _times(n, self.y_mf - _times(upper, s))
            change = update - s
            s = np.where(live[:, :, None], update, s)
            count += live
            if early_stop:
                live &= (d * (change.real**2 + change.imag**2)).max(axis=2) > self.n0 / 4
                if not live.any():
                    break
        not_converged = live & (count > 0) & early_stop
        if not derate:
            return self._soft(s, 1 / self.d, bits, count, not_converged)
        c, rho = self.e / -self.d[:, :, None], self.d / self.n0 - 1
        shift, erased = derating.shifts(self.d, c, n * d, rho, bits, iterations, early_stop, start)
        not_converged |= (erased | (shift > 0)).any(axis=1, keepdims=True)
        return self._soft(s, 1 / self.d, bits, count, not_converged, shift, erased)


def igs(
    h: Complexes,
    y: Complexes,
    n0: Reals,
    *,
    bits: PerUser,
    iterations: int,
    early_stop: bool = False,
    start: Start = Start.NEUMANN,
    derate: bool = True,
) -> Soft:
    """IGS on h (C, NR, NT), y (C, R, NR) and n0 (C,). With early_stop, `iterations` is the cap."""
    equations = Equations.of(h, y, n0)
    return equations.igs(
        bits=bits, iterations=iterations, early_stop=early_stop, start=start, derate=derate
    )


def mmse(
    h: Complexes, y: Complexes, n0: Reals, *, bits: PerUser, interference: Complexes | None = None
) -> Soft:
    """Exact MMSE on h (C, NR, NT), y (C, R, NR) and n0 (C,).

    With `interference` Q (C, NR, I), the noise has covariance N0 I + Q Q^H. Rejecting it (MMSE-IRC)
    is the same as detecting on the channel [H Q] and keeping the first NT results.
    """
    columns = h if interference is None else np.concatenate([h, interference], axis=2)
    if isinstance(bits, Sequence):  # the interferers' LLRs are dropped, so any width will do
        bits = [*bits, *[min(bits)] * (np.shape(columns)[2] - np.shape(h)[2])]
    return Equations.of(columns, y, n0).mmse(bits=bits).first_users(np.shape(h)[2])
