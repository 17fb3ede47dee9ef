"""How well y fits H under one reading of their axes, whatever N0 and the scales are.

The measure is the log-likelihood ratio, in nats, of two accounts of each vector's direction:
y = H s + n with Gaussian s and n, and samples that have the same powers but are independent. Each
takes the SNR that suits it best, so an error in H only lowers that SNR. A wrong reading may get
the powers right too, but gains t nats beyond them with a chance near exp(-t).
"""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from igs.blocks import Block, Shape
from igs.checks.problem import Array, Problem
from igs.checks.sample import power_of
from igs.core import Complexes
from igs.floating import LEAST_NOISE, gram, matched_filter

SAMPLE_VECTORS = 256
SAMPLE_VALUES = 4096  # of y: few antennas take more vectors
SEARCHED_VECTORS = 8192  # for some that are not zero, as guard subcarriers are
SNRS = np.logspace(-1.5, 6, 31)  # of the mean user after combining
N0_FACTORS = np.logspace(-1, 4, 11)  # by which the noise may differ from N0, with the errors of H
LEAST_SHARE = 1e-12  # of y's power, in place of zero


@dataclass(frozen=True)
class Evidence:
    nats: float
    samples: int  # of y
    whole: float = 0  # the nats with those that the powers alone would gain
    share: float = 0  # of y's power, which H explains
    energy: float = 0  # of the symbols that this takes
    powers: float = 0  # the nats that the powers alone gain


@dataclass(frozen=True)
class _Finite:
    """An array with zeros for NaN, since a wrong order scatters the NaN of guard channels."""

    array: Array

    @property
    def shape(self) -> Shape:
        return self.array.shape

    def __getitem__(self, block: Block) -> Complexes:
        values = self.array[block]
        return np.where(np.isfinite(values), values, 0)


def _sample(problem: Problem) -> tuple[Complexes, Complexes]:
    """h (S, NR, NT) and y (S, NR)."""
    hs, ys = [], []
    finite = replace(problem, h=_Finite(problem.h), y=_Finite(problem.y))
    wanted = max(SAMPLE_VECTORS, SAMPLE_VALUES // problem.y.shape[-1])
    size = min(wanted, problem.block_vectors)
    for h, y, *_ in islice(finite.blocks(size), SEARCHED_VECTORS // size):
        channel, vector = np.nonzero(y.any(axis=2) & h.reshape(len(h), 1, -1).any(axis=2))
        hs.append(h[channel])
        ys.append(y[channel, vector])
        if sum(map(len, ys)) >= wanted:
            break
    return np.concatenate(hs)[:wanted], np.concatenate(ys)[:wanted]


def _nonzero(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, np.finfo(float).tiny)


def _without_best_user(h: Complexes, y: Complexes) -> tuple[Complexes, Complexes]:
    """Both, less their part along the column of h that is nearest to y."""
    columns = h / _nonzero(np.linalg.norm(h, axis=1, keepdims=True))
    nearest = np.abs(matched_filter(columns, y[:, None])).argmax(axis=2)
    best = np.take_along_axis(columns, nearest[:, None], axis=2)
    both = np.concatenate([h, y[..., None]], axis=2)
    both -= best @ (best.conj().swapaxes(1, 2) @ both)
    return both[..., :-1], both[..., -1]


def weigh(problem: Problem, *, without_best_user: bool = False) -> Evidence:
    """From the first vectors of a problem."""
    h, y = _sample(problem)
    if not len(y):
        return Evidence(0, 0)
    h_norm = _nonzero(np.linalg.norm(h, axis=(1, 2), keepdims=True))
    y_norm = _nonzero(np.linalg.norm(y, axis=1, keepdims=True))
    h, y = h / h_norm, y / y_norm
    nr, nt = h.shape[1:]
    if without_best_user and nt > 1:
        h, y = _without_best_user(h, y)
        nr -= 1
    strength, directions = np.linalg.eigh(gram(h))
    strength = np.maximum(strength, 0)
    along = np.abs(matched_filter(directions, matched_filter(h, y[:, None]))[:, 0]) ** 2
    total = np.maximum((np.abs(y) ** 2).sum(axis=1), LEAST_SHARE)
    snr = nt * SNRS[:, None, None]
    # With C = I + snr H H^H, this is NR ln(|y|^2 / y^H C^-1 y) - ln det C.
    explained = (snr * along / (1 + snr * strength)).sum(axis=2)
    nats = -nr * np.log1p(-explained / total) - np.log1p(snr * strength).sum(axis=2)
    # The same for the diagonal of C alone.
    powers = 1 + snr[::2] * (np.abs(h) ** 2).sum(axis=2)
    left = np.maximum((np.abs(y) ** 2 / powers).sum(axis=2) / total, LEAST_SHARE)
    apart = -nr * np.log(left) - np.log(powers).sum(axis=2)
    whole = float(nats.sum(axis=1).max())
    by_powers = float(max(apart.sum(axis=1).max(), 0))
    likeliest = nt * float(SNRS[nats.sum(axis=1).argmax()])
    share, gain = (
        likeliest / (likeliest + nr),
        float(np.linalg.norm(y_norm) / np.linalg.norm(h_norm)),
    )
    return Evidence(max(whole - by_powers, 0), y.size, whole, share, share * gain * gain, by_powers)


def likelihood(problem: Problem) -> float:
    """The log-likelihood of a problem's first vectors under its H and Q, at the best N0."""
    nats, vectors = np.zeros(len(N0_FACTORS)), 0
    for h, y, n0, *q in problem.blocks(min(SAMPLE_VECTORS, problem.block_vectors)):
        heard = h.any(axis=(1, 2))
        columns, y = np.concatenate([h, *q], axis=2)[heard], y[heard]
        # The covariance of y is the noise, and the columns' strength along these directions.
        directions, sizes, _ = np.linalg.svd(columns, full_matrices=False)
        strength, along = sizes[:, None] ** 2, power_of(y @ directions.conj())
        rest = np.maximum(power_of(y).sum(axis=2) - along.sum(axis=2), 0)
        noise = np.maximum(n0[heard], LEAST_NOISE * strength[:, 0, 0])[:, None]
        for trial, level in enumerate(N0_FACTORS[:, None, None] * noise):
            variance, spare = strength + level[..., None], y.shape[2] - sizes.shape[1]
            nats[trial] -= (along / variance + np.log(variance)).sum()
            nats[trial] -= (rest / level + spare * np.log(level)).sum()
        vectors += len(y) * y.shape[1]
        if vectors >= SAMPLE_VECTORS:
            break
    return float(nats.max())
