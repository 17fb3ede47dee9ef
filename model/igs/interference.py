"""Noise and interference as the detector takes them: the covariance N0 I + Q Q^H."""

import warnings
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from igs.checks.omissions import Omissions
from igs.core import Complexes, Reals
from igs.errors import DetectionWarning, InputError, numbers
from igs.noise import antennas
from igs.noise.estimate import FEW_VALUES, LEAST_N0, UNKNOWN_N0, estimate, strongest, with_copies

__all__ = ["FEW_VALUES", "ROUNDING", "UNKNOWN_N0", "from_covariance", "from_samples"]

ROUNDING = 1e-5  # of a covariance's size: what single precision may leave of a fault


def from_covariance(R: ArrayLike, columns: int) -> tuple[Complexes, Reals]:
    """Q and N0 for `igs.detect`, from the covariance of noise and interference.

    Q holds R's strongest directions, and N0 is the mean power of the others. Dead ports, copied
    ports and other directions in which R is zero do not count among those. With one column fewer
    than there are live ports, N0 I + Q Q^H is exactly R on these, and further columns are zero.

    If R is zero in most directions, and dead or copied ports are not the cause, it is taken to
    hold interferers without noise. N0 is then the least that the core can use.

    Args:
        R: (..., NR, NR), E[n n^H]. It is taken as the truth: if it is a mean over few samples,
            give those to `from_samples`. An interferer over 50 dB above the noise needs double
            precision.
        columns: how many columns Q has, 0 or more.

    Returns:
        Q (..., NR, columns), strongest column first, and N0 (...).

    Warns:
        DetectionWarning: if R is all zero or all NaN for some channels. Their N0 is `UNKNOWN_N0`,
            for which `igs.detect` gives zero LLRs.

    Raises:
        InputError: if R is not square, Hermitian and positive semidefinite, or holds infinity or
            any other NaN.
    """
    r = _checked("R", R, "(..., NR, NR)", columns)
    if r.shape[-1] != r.shape[-2]:
        raise InputError(f"R must be (..., NR, NR), not {r.shape}")
    allowed = ROUNDING * np.abs(r).max(axis=(-2, -1))
    skew = np.abs(r - r.conj().swapaxes(-2, -1)).max(axis=(-2, -1))
    _refuse(skew > allowed, "R is not Hermitian")
    powers, directions = np.linalg.eigh(r)
    _refuse(powers[..., 0] < -ROUNDING * powers[..., -1], "R is not positive semidefinite")

    channels, nr = r.shape[:-2], r.shape[-1]
    r, powers = r.reshape(-1, nr, nr), powers.reshape(-1, nr)
    nothing = antennas.NOTHING_IN_SINGLE if _is_single(r) else antennas.NOTHING
    sources = antennas.sources(r, nothing)
    dead, ports = sources == antennas.DEAD, antennas.is_live(sources).sum(axis=1)
    rank = (np.linalg.eigvalsh(antennas.correlation(r, dead)) > nothing).sum(axis=1)
    noise_free = 2 * rank < ports
    live = np.where(noise_free, ports, np.minimum(rank, ports))
    q, n0 = strongest(powers, directions.reshape(r.shape), live, columns)
    q[dead] = 0
    n0 = np.where(noise_free, np.maximum(n0, LEAST_N0 * powers[:, -1]), n0).reshape(channels)
    _warn(n0)
    return q.reshape(*channels, nr, columns), n0[()]


def from_samples(samples: ArrayLike, columns: int, fitted: int = 0) -> tuple[Complexes, Reals]:
    """Q and N0 for `igs.detect`, estimated from samples of noise and interference.

    Q holds the directions that stand out from white noise. One direction is left to measure the
    noise by, so at most min(K - fitted, live ports) - 1 are found.

    Samples that are zero on all ports do not count, and neither do dead ports, copied ports and
    other directions that carry nothing. So the LLRs are those of the live ports. For that to hold
    exactly, each copied port needs a spare column, unless all ports are copied alike.

    Args:
        samples: (..., K, NR), on the scale of y: K vectors for each channel, without the users.
        columns: how many columns Q has, 0 or more.
        fitted: the coefficients for each antenna that were fitted to these same samples. For the
            residuals of H by least squares over K pilots, that is NT. They then count as
            K - fitted samples, and the result grows by fitted / K for the error of H.

    Returns:
        Q (..., NR, columns), strongest column first and then zeros, and N0 (...).

    Warns:
        DetectionWarning: if the samples show that more was fitted than `fitted` says; or if those
            of some channels say nothing, being all zero, all alike or all NaN. The N0 of these
            channels is `UNKNOWN_N0`, for which `igs.detect` gives zero LLRs.

    Raises:
        InputError: if the samples hold infinity or any other NaN, or `fitted` is not below K.
    """
    x = _checked("samples", samples, "(..., K, NR)", columns)
    _check_count("fitted", fitted)
    if fitted >= x.shape[-2]:
        raise InputError(f"fitted must be below the {x.shape[-2]} samples, not {fitted}")
    q, n0, sources, shown = estimate(x, columns, fitted)
    copied = antennas.is_copy(sources).any(axis=-1)
    if copied.any():
        q[copied], n0[copied] = with_copies(x[copied], q[copied], n0[copied], sources[copied])
    _warn(n0, shown, fitted)
    return q, n0[()]


def _is_single(values: Complexes) -> bool:
    """Whether they were rounded to single precision, whatever their type is now."""
    with np.errstate(over="ignore"):
        return np.array_equal(values, values.astype(np.complex64))


def _warn(n0: Reals, shown: int = 0, fitted: int = 0) -> None:
    omissions = Omissions(n0.shape)
    omissions.unknown.add(np.flatnonzero(n0 == UNKNOWN_N0))
    omissions.note_fitted(shown, fitted)
    for name, text in omissions.advice().items():
        warnings.warn(f"{name}: {text}", DetectionWarning, stacklevel=3)


def _checked(name: str, values: ArrayLike, layout: str, columns: int) -> Complexes:
    _check_count("columns", columns)
    array = numbers(name, values)
    if array.ndim < 2 or 0 in array.shape[-2:]:
        raise InputError(f"{name} must be {layout}, not {array.shape}")
    guard = np.isnan(array).all(axis=(-2, -1), keepdims=True)
    if guard.any() and not guard.all():  # as on guard subcarriers: they say nothing
        array = np.where(guard, 0, array)
    _refuse(~np.isfinite(array), f"{name} must be finite, but there is NaN or infinity")
    return array.astype(np.complex128)


def _check_count(name: str, value: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 0:
        raise InputError(f"{name} must be a whole number, 0 or more, not {value!r}")


def _refuse(wrong: ArrayLike, fault: str) -> None:
    """Raises the fault, with the first place that has it."""
    if np.any(wrong):
        raise InputError(
            fault + (f" at {np.argwhere(wrong)[0].tolist()}" if np.ndim(wrong) else "")
        )
