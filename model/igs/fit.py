"""Whether y is what H, N0 and the constellation say that it is. No detector's output is used.

Least squares splits each vector into the users' symbols and a residual. Each test leaves room for
chance, for users that are silent, and for an H that is only an estimate.
"""

from dataclasses import dataclass, fields
from math import exp, log10, sqrt

import numpy as np

from igs.core import Bools, Complexes, Reals
from igs.floating import gram, matched_filter
from igs.qam import BITS_PER_SYMBOL, modulate

SAMPLE_VECTORS = 512  # a random sample of at most this many stands for a job of any size
CONSTELLATION_VECTORS = 128
CHANCE = 14  # a test fires by chance with a probability near exp(-CHANCE)

# The residual is far above N0 if it is this many times N0, and its excess is this share of y's
# power above N0. An estimate of H leaves a large ratio only with a small share, or the reverse.
RESIDUAL_LIMITS = ((2, 0.93), (4, 2 / 3), (20, 1 / 4), (50, 1e-4))
ASTRAY = (20, 2 / 3)  # the same for a single vector
FEW_ASTRAY = 0.02  # of the vectors, which may be so without a warning
MEASURABLE = 4  # spare antennas, from which on the residual measures a vector's noise
N0_MARGIN = 2.5  # by which N0 may be too small where it cannot be measured
ENERGY_LIMITS = (0.6, 1.5)
ENERGY_VARIANCE = 0.45  # of a QAM symbol's energy, at most
SILENT = 4  # times its noise, under which a symbol may be silence
LEAK = 0.03  # of the loudest symbol, which an estimate of H may pass to a silent user
NOISIEST_SYMBOL = 0.15  # beyond this variance, even QPSK cannot be made out
BLURS = (5e-4, 3e-3, 0.01, 0.03, 0.1, 0.3)  # noise that the residual may not show
CLEARER = 0.25  # nats for each symbol, by which another constellation must be likelier


def levels(qam: int) -> Reals:
    """The values that either part of a symbol takes, in rising order."""
    bits = np.arange(qam)[:, None] >> np.arange(BITS_PER_SYMBOL[qam]) & 1
    return np.unique(modulate(bits).real)


def _power(values: Complexes) -> Reals:
    return values.real**2 + values.imag**2


def _by_chance(terms: float) -> float:
    """The factor by which the mean energy of so many complex Gaussians may come out too high."""
    return 1 + sqrt(2 * CHANCE / terms) + CHANCE / terms


@dataclass(frozen=True)
class _Split:
    """S vectors. Powers are for each antenna, in units of what H and N0 predict for y."""

    symbols: Complexes  # (S, NT) by least squares
    gain: Reals  # (S, NT) a symbol's variance for each unit of noise; 0 for an absent user
    n0: Reals  # (S,), as are the rest
    power: Reals  # of y
    spare: Reals  # antennas beyond the users present
    residual: Reals  # for each spare antenna
    surprise: Reals  # y's energy against its covariance, for each antenna; 0 with spare antennas

    @classmethod
    def of(cls, h: Complexes, y: Complexes, n0: Reals) -> "_Split":
        """From h (S, NR, NT), y (S, NR) and n0 (S,)."""
        nr, nt = h.shape[1:]
        norm = np.linalg.norm(h, axis=1)
        expected = (norm**2).sum(axis=1) / nr + n0
        unit = np.sqrt(np.where(expected > 0, expected, np.inf))[:, None]
        present = norm > 1e-9 * unit
        scale = present / np.where(present, norm, 1)
        columns, y, n0 = h * scale[:, None], y / unit, n0 / unit[:, 0] ** 2
        inverse = np.linalg.inv(gram(columns) + np.eye(nt) * np.where(present, 1e-12, 1)[:, None])
        weights = inverse @ matched_filter(columns, y[:, None]).swapaxes(1, 2)
        spare = nr - present.sum(axis=1)
        residual = _power(y - (columns @ weights)[..., 0]).sum(axis=1) / np.maximum(spare, 1)
        scale = scale * np.where(present, unit, 0)
        surprise = np.zeros(len(y))
        if (square := spare == 0).any():
            own, received = h[square] / unit[square, None], y[square, :, None]
            noise = 4 * n0[square, None, None] + 0.1  # generous, for an estimate of H
            whitened = np.linalg.solve(
                gram(own.swapaxes(1, 2)).conj() + noise * np.eye(nr), received
            )
            surprise[square] = (received.conj() * whitened).real.mean(axis=(1, 2))
        gain = np.diagonal(inverse, axis1=1, axis2=2).real * scale**2
        power = _power(y).mean(axis=1)
        return cls(
            weights[..., 0] * scale, gain, n0, power, spare, residual * (spare > 0), surprise
        )

    def where(self, chosen: Bools) -> "_Split":
        return _Split(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def joined(self, other: "_Split") -> "_Split":
        names = (field.name for field in fields(self))
        return _Split(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    @property
    def variance(self) -> Reals:
        """Of each symbol (S, NT): by the residual, where that measures the noise."""
        noise = np.where(
            self.spare >= MEASURABLE, self.residual, np.maximum(self.n0, self.residual)
        )
        return self.gain * (noise + 1e-6 * self.power)[:, None]


class Fit:
    """Keeps a sample of a job's vectors, and judges it."""

    def __init__(self, qam: int) -> None:
        self.qam = qam
        self._rng = np.random.default_rng(0)
        self._sample: _Split | None = None
        self._lots = np.empty(0)  # each vector draws one, and the sample is those with the lowest
        self._complex = False

    def add(self, h: Complexes, y: Complexes, n0: Reals) -> None:
        """h (C, NR, NT), y (C, R, NR) and n0 (C,)."""
        self._complex = self._complex or bool(y.imag.any())
        lots = self._rng.random(y.shape[:2])
        ranked = np.sort(np.append(self._lots, lots))
        highest = ranked[:SAMPLE_VECTORS][-1]
        channel, vector = np.nonzero(lots <= highest)
        new, kept = _Split.of(h[channel], y[channel, vector], n0[channel]), self._lots <= highest
        self._sample = self._sample.where(kept).joined(new) if self._sample else new
        self._lots = np.append(self._lots[kept], lots[channel, vector])

    def advice(self) -> dict[str, str]:
        """A sentence for the first thing found, since each would explain the next."""
        if self._sample is None:
            return {}
        sample = self._sample.where(self._sample.power > 0)
        if not len(sample.power):
            return {}
        if not self._complex:
            return {
                "real samples": "all samples of y are real, which QAM never gives. The file may "
                "hold the real 2NR x 2NT form of the link, or I and Q interleaved on one axis, or "
                "the imaginary parts were lost. Give complex H and y."
            }
        if excess := _residual(sample):
            return {
                "residual": f"y does not fit H and N0: {excess}. Likely causes: y or H is "
                "conjugated, or their axes, antennas or vectors are in different orders; H is "
                "stale or lacks a user; N0 is too small, or on another scale."
            }
        if (energy := _energy(sample)) is not None:
            return {
                "symbol energy": f"the symbols' energy is about {energy:.3g}, not 1, so the LLRs "
                "are wrong. Likely causes: levels of 1, 3, ... that were not normalised, or a gain "
                "that is in y but not in H (multiply H by the root of the true energy); an H that "
                "does not belong to y."
            }
        if other := _constellation(sample, self.qam):
            return {
                "constellation": f"{other}, not {self.qam}-QAM, so their LLRs are wrong. Set qam "
                "to what was sent; it applies to all users."
            }
        return {}


def _residual(sample: _Split) -> str | None:
    if not sample.spare.any():
        level = sample.power.mean()  # a wrong level is for the test of energy to name
        strange = sample.surprise.mean() > max(level, 1) * 1.2 * _by_chance(sample.symbols.size)
        return "it is strong in directions where H is weak" if strange else None
    weights = sample.spare / sample.spare.sum()
    residual, n0, power = (float(weights @ x) for x in (sample.residual, sample.n0, sample.power))
    noise = sample.n0 / sample.n0.max() if n0 else np.ones_like(weights)
    terms = (sample.spare @ noise) ** 2 / (sample.spare @ noise**2)  # fewer if N0 varies
    least = residual / _by_chance(terms)
    for ratio, share in RESIDUAL_LIMITS if n0 else RESIDUAL_LIMITS[:-1]:
        if least > ratio * n0 and (residual - n0 if n0 else least) > share * (power - n0):
            if not n0:
                return f"H leaves {residual / power:.0%} of its power unexplained, and N0 is 0"
            return f"what H leaves unexplained is {10 * log10(residual / n0):.0f} dB above N0"
    # Some vectors only, each of which is far above N0 and lies mostly outside H's span.
    limit = ASTRAY[0] * _by_chance(sample.spare.max()) * sample.n0
    astray = (sample.residual > np.maximum(limit, ASTRAY[1] * sample.power)) & (limit > 0)
    if (share := (astray & (sample.spare >= MEASURABLE)).mean()) > FEW_ASTRAY:
        return f"H explains little of about {share:.0%} of the vectors"
    return None


def _energy(sample: _Split) -> float | None:
    """The symbols' mean energy, if it is surely far from 1."""
    low, high = ENERGY_LIMITS
    energy = _power(sample.symbols)
    noise = np.maximum(
        sample.residual, sample.n0 * np.where(sample.spare < MEASURABLE, N0_MARGIN, 1)
    )
    variance = sample.gain * noise[:, None]
    weights = (sample.gain > 0) / (ENERGY_VARIANCE + 2 * variance + variance**2)
    if not weights.any():
        return None
    mean = float(np.average(energy - variance, weights=weights))
    # Least squares magnifies the errors of a poor H, so y's own power must agree.
    louder = (sample.power - noise).sum() > high * (1 - sample.n0).sum()
    if louder and mean > max(high, _by_chance(weights.sum())):
        return mean

    silence = np.maximum(SILENT * sample.variance, LEAK * energy.max(axis=1, keepdims=True))
    heard = (energy > silence) & (sample.gain > 0)
    if (count := int(heard.sum())) < 8:
        return None
    mean = float(np.average(energy[heard], weights=1 / (1 + sample.variance[heard]) ** 2))
    # Noise in an estimate of H shrinks the symbols, at most by the share of y that H explains.
    explained = max(1 - sample.residual.sum() / sample.power.sum(), 0.25)
    surely = min(low, exp(-6 * sqrt(ENERGY_VARIANCE / count)))
    return mean if mean < surely * explained**2 else None


def _constellation(sample: _Split, qam: int) -> str | None:
    """Which users' symbols are clearly of which other constellation."""
    usable = (sample.gain > 0) & (sample.variance < NOISIEST_SYMBOL)
    rows = np.flatnonzero(usable.any(axis=1))
    rows = rows[:: -(-len(rows) // CONSTELLATION_VECTORS) or 1]
    symbols, variance, usable = sample.symbols[rows], sample.variance[rows], usable[rows]
    nats = {order: _likelihood(symbols, variance, order, usable) for order in BITS_PER_SYMBOL}

    def likelier(users: slice) -> int | None:
        total = {order: own[:, users].sum(axis=1).max() for order, own in nats.items()}
        best = max(total, key=total.__getitem__)
        # A mere cloud, which the blurred 256-QAM stands for, is no constellation.
        cloud = nats[256][np.tile(BLURS, 2) >= 0.01][:, users].sum(axis=1).max()
        lead = total[best] - max(total[qam], cloud)
        return best if lead > CHANCE + CLEARER * usable[:, users].sum() else None

    users = range(symbols.shape[1])
    found = {user: order for user in users if (order := likelier(slice(user, user + 1)))}
    common = likelier(slice(None))
    if common and (not found or list(found.values()) == [common] * len(users)):
        return f"the symbols look like {common}-QAM"
    kinds = ", ".join(f"{order}-QAM for user {user}" for user, order in found.items())
    return f"the symbols look like {kinds}" if found else None


def _likelihood(symbols: Complexes, variance: Reals, qam: int, usable: Bools) -> Reals:
    """Each user's log-likelihood (trials, NT): for each blur, with silence and without."""
    blurred = variance + np.reshape(BLURS, (-1, 1, 1))
    density = 1 / blurred
    for part in (symbols.real, symbols.imag):
        distance = (part[..., None] - levels(qam)) ** 2
        density = density * np.exp(np.maximum(-distance / blurred[..., None], -50)).mean(axis=-1)
    silence = np.exp(np.maximum(-_power(symbols) / blurred, -50)) / blurred
    trials = np.concatenate([density, (density + silence) / 2]) + 1e-4  # a few may be anywhere
    return (np.log(trials) * usable).sum(axis=1)
