"""Counts of one point of a sweep, and the statistics drawn from them.

Errors come in bursts, and the users of a frame share a channel, so only frames are independent.
They are summed into a fixed number of groups: memory stays flat, and a group holds the same
frames for every detector and SNR, which pairs them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import betaincinv

from igs.core import Ints, Reals
from igs.link.chunk import COUNTS, ENERGIES

GROUPS = 64
RESAMPLES = 2000
TAILS = (0.025, 0.975)  # every interval is at 95 %
RATES = {"ber": ("bit_errors", "bits"), "bler": ("block_errors", "blocks")}


@dataclass
class Tally:
    groups: Ints = field(default_factory=lambda: np.zeros((GROUPS, len(COUNTS)), dtype=np.int64))

    def add(self, frames: range, counts: Ints) -> None:
        """In one step, so that an interrupt leaves a chunk counted whole or not at all."""
        self.groups[np.array(frames) % GROUPS] += counts

    def column(self, name: str) -> Ints:
        return self.groups[:, COUNTS.index(name)]

    def __getitem__(self, name: str) -> int:
        return int(self.column(name).sum())

    @property
    def llr_error(self) -> float | None:
        """The rms difference from exact MMSE's LLRs over their rms; None if those are all zero."""
        error, exact = (self.column(name).sum(dtype=np.float64) for name in ENERGIES)
        return float(np.sqrt(error / exact)) if exact else None

    def rate(self, name: str) -> tuple[float, float, float]:
        """One of RATES and its interval.

        Clopper and Pearson's, for the number of independent trials that would scatter as much as
        the groups do. Where they do not scatter, as with no errors, a block counts as one trial.
        """
        errors, trials = (self.column(count)[self.column("frames") > 0] for count in RATES[name])
        rate = float(errors.sum() / trials.sum())
        scatter = ((errors - rate * trials) ** 2).sum() / trials.sum() ** 2
        size = float(self["blocks"])
        if scatter > 1e-30:
            size = min(trials.sum(), rate * (1 - rate) / scatter * (1 - 1 / len(trials)))
        bad, good = rate * size, (1 - rate) * size
        low = betaincinv(bad, good + 1, TAILS[0]) if bad else 0
        high = betaincinv(bad + 1, good, TAILS[1]) if good else 1
        return rate, float(low), float(high)


def crossings(snrs: Sequence[float], curve: Sequence[Tally], name: str, target: float) -> Reals:
    """The SNR at which a rate first falls to `target`: as measured, then for each resampling.

    The logarithm of the rate is interpolated between neighbouring points. NaN where none lie on
    both sides, or the lower has no errors. All curves draw the same groups, so the difference
    of two results is a paired one.
    """
    weights = np.random.default_rng(0).multinomial(GROUPS, np.full(GROUPS, 1 / GROUPS), RESAMPLES)
    weights = np.vstack([np.ones(GROUPS), weights])
    errors, trials = (weights @ np.stack([t.column(c) for t in curve], axis=1) for c in RATES[name])
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.log(errors / trials / target)
        after = (excess <= 0).argmax(axis=1)
        rows, snr = np.arange(len(excess)), np.asarray(snrs)
        above, below = excess[rows, after - 1], excess[rows, after]
        found = snr[after - 1] + (snr[after] - snr[after - 1]) * above / (above - below)
    return np.where((after > 0) & np.isfinite(below), found, np.nan)


def interval(samples: Reals) -> dict[str, float | None] | None:
    """A result of `crossings`, or a difference of two, as value, low and high.

    A resampling with no crossing counts against both ends, and too many leave an end unknown.
    """
    if np.isnan(samples[0]):
        return None
    result: dict[str, float | None] = {"value": float(samples[0])}
    for end, tail, worst in zip(("low", "high"), TAILS, (-np.inf, np.inf), strict=True):
        bound = np.quantile(np.nan_to_num(samples[1:], nan=worst), tail, method="nearest")
        result[end] = float(bound) if np.isfinite(bound) else None
    return result
