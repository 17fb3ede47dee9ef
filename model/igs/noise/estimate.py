"""Q and N0 from samples of noise and interference."""

from typing import NamedTuple

import numpy as np

from igs.core import Bools, Complexes, Ints, Reals
from igs.noise import antennas, residuals

FEW_VALUES = 8  # a noise level from so few may be far too low, so an interferer must pass it twice
# The N0 of a channel whose noise is not known. It gives zero LLRs, as infinity would, but it fits
# single precision and makes no NaN of N0 I.
UNKNOWN_N0 = 2.0**100
LEAST_N0 = 2.0**-25  # of the strongest interferer's energy: one step of the direct preset's N0
SAMPLES_FOR_COPIES = 4  # in fewer, two ports of small whole numbers may agree by chance
SAMPLES_FOR_EACH_INTERFERER = 4  # with fewer, samples free of noise look like a fit's residuals


class Estimate(NamedTuple):
    """What noise samples say of the live ports. Q's rows are zero for all other ports."""

    q: Complexes  # (..., NR, columns)
    n0: Reals  # (...)
    sources: Ints  # (..., NR), as from `antennas.sources`
    fitted: int  # coefficients that the samples themselves show to have been fitted


def estimate(samples: Complexes, columns: int, fitted: int = 0) -> Estimate:
    """As `from_samples`, for a caller that has checked its input and leaves out copies itself."""
    *channels, count, nr = samples.shape
    q, n0, sources, shown = _estimate(samples.reshape(-1, count, nr), columns, fitted)
    return Estimate(
        q.reshape(*channels, nr, columns),
        n0.reshape(channels),
        sources.reshape(*channels, nr),
        shown,
    )


def without_ports(dead: Bools, q: Complexes, n0: Reals) -> tuple[Complexes, Reals]:
    """Q (..., NR, I) and N0 (...) for the same noise on all but the `dead` ports (..., NR).

    N0 rises to the weakest direction of that noise. Q needs a column for each of those ports.
    """
    q, n0 = np.where(dead[..., None], 0, q), np.broadcast_to(n0, dead.shape[:-1]).copy()
    own = dead.any(axis=-1)
    powers, directions = np.linalg.eigh(q[own] @ q[own].conj().swapaxes(1, 2))
    q[own], weakest = strongest(powers, directions, (~dead[own]).sum(axis=1), q.shape[-1])
    n0[own] += weakest
    return np.where(dead[..., None], 0, q), n0


def _estimate(x: Complexes, columns: int, fitted: int) -> Estimate:
    """From samples (C, K, NR)."""
    received = x.any(axis=2).sum(axis=1)
    count = received - fitted  # of independent samples
    known = _say_something(x, count)
    sources = np.where(known[:, None], antennas.sources_in(x), antennas.DEAD)
    unsure = (count < SAMPLES_FOR_COPIES)[:, None] & (sources != antennas.DEAD)
    sources = np.where(unsure, np.arange(x.shape[2]), sources)
    live = antennas.is_live(sources)
    x, ports = np.where(live[:, None], x, 0), live.sum(axis=1)

    directions, sizes, _ = np.linalg.svd(x.swapaxes(1, 2), full_matrices=False)
    unit = np.where(sizes[:, :1] > 0, sizes[:, :1], 1)
    energies = (sizes / unit) ** 2
    rank = antennas.rank(energies)
    noise_free = (2 * rank < ports) & (SAMPLES_FOR_EACH_INTERFERER * rank < count)
    # With more samples than ports, a direction that none of them reaches is no antenna.
    spanned = np.where((count > ports) & ~noise_free, rank, ports)
    most = np.where(noise_free, columns, np.minimum(columns, rank - 1))

    q, n0 = np.zeros((*live.shape, columns), np.complex128), np.full(len(x), UNKNOWN_N0)
    kinds = np.column_stack([count, spanned, most])
    for kind in np.unique(kinds[known], axis=0):
        own, (k, nr, limit) = known & (kinds == kind).all(axis=1), kind.tolist()
        found, noise = _interferers(energies[own] / k, k, nr, limit)
        powers, noise = _shrink(found, noise, k, nr)
        noise = np.where(noise_free[own, None], np.maximum(noise, LEAST_N0 / k), noise)
        with_error_of_h = 1 + fitted / (k + fitted)
        q[own] = _columns(directions[own] * unit[own, None], with_error_of_h * powers, columns)
        n0[own] = with_error_of_h * noise[:, 0] * unit[own, 0] ** 2
    q[~live] = 0
    judged = known & ~(noise_free & (rank <= columns))
    return Estimate(q, n0, sources, residuals.fitted(x[judged], rank[judged], ports[judged]))


def _say_something(x: Complexes, count: Ints) -> Bools:
    """Which channels' samples (C, K, NR), of which `count` (C,) are independent, show the noise.

    A lost packet leaves zeros, or one value over and over. A single sample that is left of many
    is too little as well.
    """
    some_lost = (x == 0).all(axis=2).any(axis=1)
    stuck = (x == x[:, :1]).all(axis=(1, 2)) & (x.shape[1] > 1)
    return np.asarray(~stuck & (count >= np.where(some_lost, 2, 1)))


def with_copies(x: Complexes, q: Complexes, n0: Reals, sources: Ints) -> tuple[Complexes, Reals]:
    """Q (C, NR, I) and N0 (C,) for all ports of samples x (C, K, NR), from the live ports'."""
    nr = x.shape[2]
    original = np.take_along_axis(x, np.maximum(sources, 0)[:, None], axis=2)
    energy = (np.abs(original) ** 2).sum(axis=1)
    gain = (original.conj() * x).sum(axis=1) / np.where(energy > 0, energy, 1)
    copying = np.where(sources[:, :, None] == np.arange(nr), gain[:, :, None], 0)
    root = np.concatenate([copying * np.sqrt(n0)[:, None, None], copying @ q], axis=2)
    powers, directions = np.linalg.eigh(root @ root.conj().swapaxes(1, 2))
    return strongest(powers, directions, antennas.is_live(sources).sum(axis=1), q.shape[2])


def strongest(
    powers: Reals, directions: Complexes, live: Ints, columns: int
) -> tuple[Complexes, Reals]:
    """Q (C, NR, columns) and N0 (C,) from a covariance's rising eigenvalues and their vectors.

    Only the `live` (C,) strongest directions count.
    """
    powers, directions = np.maximum(powers[:, ::-1], 0), directions[:, :, ::-1]
    q, n0 = np.zeros((*powers.shape, columns), np.complex128), np.full(len(powers), UNKNOWN_N0)
    for count in np.unique(live[live > 0]):
        own, taken = live == count, min(columns, count - 1)
        n0[own] = powers[own, taken:count].mean(axis=1)
        q[own] = _columns(directions[own], powers[own, :taken] - n0[own, None], columns)
    return q, n0


def _interferers(eigenvalues: Reals, count: int, nr: int, columns: int) -> tuple[Reals, Reals]:
    """Of a sample covariance's falling eigenvalues, those above the noise, then zeros; and N0.

    With r interferers, the rest are those of white noise in (K - r) (NR - r) values. The largest r
    wins whose r-th eigenvalue passes the largest that such noise gives (Marchenko and Pastur).
    """
    most = min(columns, count - 1, nr - 1)
    r = np.arange(most + 1)
    values = (count - r) * (nr - r)
    rest = np.cumsum(eigenvalues[..., ::-1], axis=-1)[..., ::-1]
    noise = rest[..., r] * count / values
    edge = (np.sqrt(count - r[:-1]) + np.sqrt(nr - r[:-1])) ** 2 / count
    margin = 1 + (FEW_VALUES / values[1:]) ** 2
    passes = eigenvalues[..., :most] > noise[..., 1:] * edge * margin
    rank = np.where(passes, r[1:], 0).max(axis=-1, initial=0, keepdims=True)
    found = np.where(r[1:] <= rank, eigenvalues[..., :most], 0)
    return found, np.take_along_axis(noise, rank, axis=-1)


def _shrink(found: Reals, noise: Reals, count: int, nr: int) -> tuple[Reals, Reals]:
    """The powers for Q's columns, and the noise with the interference that the columns miss.

    In the spiked covariance model, with s = N0 NR / K, an interferer of power p gives the
    eigenvalue (p + N0) (1 + s / p), whose eigenvector catches (p^2 - s N0) / (p + s) of that power.
    The remainder leaks evenly into the other directions, so the LLRs must count it as noise.
    """
    others = nr - np.count_nonzero(found, axis=-1, keepdims=True)
    s = noise * others / count
    excess = np.maximum(found - noise - s, 0)
    root = np.sqrt(np.maximum(excess**2 - 4 * s * noise, 0))
    p = (excess + root) / 2
    caught = np.divide(p * root, p + s, out=np.zeros_like(p), where=p > 0)
    leak = (p - caught).sum(axis=-1, keepdims=True) / others
    return caught - leak, noise + leak


def _columns(directions: Complexes, powers: Reals, columns: int) -> Complexes:
    """The first directions at the given powers, then zeros up to `columns`."""
    q = np.zeros((*directions.shape[:-1], columns), dtype=np.complex128)
    taken = powers.shape[-1]
    q[..., :taken] = directions[..., :taken] * np.sqrt(np.maximum(powers, 0))[..., None, :]
    return q
