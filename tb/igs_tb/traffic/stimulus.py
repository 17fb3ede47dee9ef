"""Seeded batches of port words. Every setting changes from one vector to the next.

Each generator takes (core, rng, vectors); KINDS lists them for benches that try them all. Given a
design's claims, they send only its modulations, and the realistic ones keep within its limits.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from igs import formats, qam
from igs.core import MAX_ITERATIONS, Batch, Complexes, Core, Ints, Reals
from igs.scaling import PORT_RANGE, to_batch
from igs_tb.traffic import conditions
from igs_tb.traffic.claims import EVERYTHING, Claims


def gaussian(rng: Generator, *shape: int) -> Complexes:
    """Complex samples of unit power."""
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(np.complex128)[..., 0]


def _channel_of_each(rng: Generator, vectors: int, reuse: int = 2) -> Ints:
    """One vector in `reuse` takes a new channel, on average."""
    return np.cumsum(np.r_[0, rng.integers(reuse, size=vectors - 1) == 1 % reuse])


def with_settings(
    core: Core, rng: Generator, h: Complexes, n0: Ints, y: Complexes, channel: Ints, claims: Claims
) -> Batch:
    """K is mostly 0 to 3, which keeps runs short; the start includes the reserved value."""
    vectors = len(y)
    early_stop = rng.random(vectors) < 0.4
    long = rng.random(vectors) < np.where(early_stop, 0.4, 0.05)
    large = rng.integers(3 * MAX_ITERATIONS // 2, size=vectors).clip(max=MAX_ITERATIONS)
    return Batch(
        h=h,
        n0=n0,
        y=y,
        channel=channel,
        iterations=np.where(long, large, rng.integers(4, size=vectors)),
        early_stop=early_stop,
        start=rng.choice(4, size=vectors, p=(0.4, 0.25, 0.25, 0.1)),
        bits=claims.draw_bits(rng, vectors, core.nt),
    )


def symbols(rng: Generator, bits: Ints) -> Complexes:
    """Random QAM symbols that hold so many bits each."""
    points = np.zeros(bits.shape, dtype=np.complex128)
    for size in np.unique(bits):
        users = bits == size
        points[users] = qam.modulate(rng.integers(2, size=(np.count_nonzero(users), size)))
    return points


def _received(rng: Generator, h: Complexes, n0: Reals, bits: Ints) -> Complexes:
    """y (V, NR) for h (V, NR, columns), n0 (V,) and random symbols of bits (V, NT) bits.

    The columns after the users' are interferers, and send noise.
    """
    sent = np.hstack([symbols(rng, bits), gaussian(rng, len(h), h.shape[2] - bits.shape[1])])
    return (h @ sent[..., None])[..., 0] + np.sqrt(n0)[:, None] * gaussian(rng, *h.shape[:2])


def rayleigh(
    core: Core, rng: Generator, channels: int, claims: Claims = EVERYTHING
) -> tuple[Complexes, Reals]:
    """[H Q] (C, NR, columns) and N0 (C,), at 0 to 40 dB. Half have unequal, coupled users.

    Interferers are from 10 dB below the noise to 20 dB above it.
    """
    hard = rng.random((channels, 1, 1)) * rng.integers(2, size=(channels, 1, 1))
    h = gaussian(rng, channels, core.nr, core.columns) + hard * gaussian(rng, channels, core.nr, 1)
    h *= 10 ** (-0.6 * hard * rng.random((channels, 1, core.columns)))  # up to 12 dB down
    n0 = core.nt * 10 ** -rng.uniform(0, 4, channels)
    inr = 10 ** rng.uniform(-1, 2, (channels, 1, core.interferers))
    h[:, :, core.nt :] *= np.sqrt(n0[:, None, None] * inr)
    return conditions.eased(core, h, n0, claims.limits), n0


def realistic(
    core: Core, rng: Generator, vectors: int, claims: Claims = EVERYTHING, reuse: int = 2
) -> Batch:
    """QAM of any order through the channels of `rayleigh`, with about `reuse` vectors on each."""
    channel = _channel_of_each(rng, vectors, reuse)
    return transmitted(
        core, rng, *rayleigh(core, rng, channel[-1] + 1, claims), channel, claims=claims
    )


def transmitted(
    core: Core,
    rng: Generator,
    h: Complexes,
    n0: Reals,
    channel: Ints,
    size: Reals | float = 1,
    claims: Claims = EVERYTHING,
    level: float = 1,
) -> Batch:
    """QAM of any order through h (C, NR, columns), with y `size` (V, 1) times as large.

    H and y have `level` times the preset's amplitude.
    """
    bits = claims.draw_bits(rng, len(channel), core.nt)
    y = size * _received(rng, h[channel], n0[channel], bits)
    words = to_batch(core, h[channel], y[:, None], n0[channel], bits=2, iterations=1, level=level)
    first = np.flatnonzero(np.diff(channel, prepend=-1))
    batch = with_settings(core, rng, words.h[first], words.n0[first], words.y, channel, claims)
    return replace(batch, bits=bits)


def marginal(core: Core, rng: Generator, vectors: int, claims: Claims = EVERYTHING) -> Batch:
    """On both sides of the direct solver's flags: nearly parallel columns, up to 45 dB apart.

    The noise is 10 to 65 dB below the strongest. One vector in five has symbols of up to +-10.
    """
    channel = _channel_of_each(rng, vectors)
    shape = channel[-1] + 1, 1, core.columns
    h = gaussian(rng, shape[0], core.nr, core.columns)
    for k in range(1, core.columns):
        mixed = rng.random((shape[0], 1, 1)) < 2 / core.columns
        apart = np.where(mixed, 10 ** rng.uniform(-2.5, 0, mixed.shape), 1)
        weights = gaussian(rng, shape[0], k, 1)
        weights = np.where(rng.random(weights.shape) < 1.5 / k, weights, 0)
        h[:, :, k, None] = apart * h[:, :, k, None] + np.where(mixed, h[:, :, :k] @ weights, 0)
    h /= np.linalg.norm(h, axis=1, keepdims=True)
    h *= 10 ** (rng.uniform(-2.25, 0, shape) * rng.integers(2, size=shape))
    n0 = (abs(h) ** 2).mean(axis=1).max(axis=1) * 10 ** -rng.uniform(1, 6.5, shape[0])
    size = np.where(rng.random((vectors, 1)) < 0.2, rng.uniform(1, 10, (vectors, 1)), 1)
    return transmitted(core, rng, h, n0, channel, size, claims)


def random(core: Core, rng: Generator, vectors: int, claims: Claims = EVERYTHING) -> Batch:
    """Unrelated uniform words of any size, from one bit to beyond the 15 that the core takes."""

    def words(one: int, count: int, *shape: int) -> Complexes:
        typical = one * 2 ** rng.uniform(-1.5, 1.5, count)
        size = np.where(rng.random(count) < 0.5, typical, 2 ** rng.uniform(0, 15, count))
        parts = (rng.uniform(-1, 1, (count, *shape, 2)).T * size).T
        return np.ascontiguousarray(np.floor(parts)).view(np.complex128)[..., 0]

    channel = _channel_of_each(rng, vectors)
    channels = channel[-1] + 1
    h = words(formats.H.one, channels, core.nr, core.columns)
    weak = rng.random((channels, 1, core.columns)) < 0.1
    h = np.round(h * np.where(weak, 2 ** -rng.uniform(0, 8, weak.shape), 1))
    n0 = (2 ** rng.uniform(0, core.h_user_bits, channels)).astype(np.int64) - 1
    y = words(formats.Y.one, vectors, core.nr)
    return with_settings(core, rng, h, n0, y, channel, claims)


def corner(core: Core, rng: Generator, vectors: int, claims: Claims = EVERYTHING) -> Batch:
    """Extreme H, y and N0 in random pairings. Sixteen vectors show each extreme at least once."""
    top, bottom = formats.H.highest, formats.H.lowest
    constants = [0, 1, top * (1 + 1j), bottom * (1 + 1j), top + 1j * bottom]
    constants += [top + 1, 1j * (bottom - 1), complex(*PORT_RANGE)]  # outside 15 bits
    words = 1 << core.h_user_bits
    noises = [0, 0, 1, 100, 1000, words // 2 - 1, words // 2, words - 1]

    def signs(*shape: int) -> Complexes:
        return rng.choice([top, bottom], size=shape) + 1j * rng.choice([top, bottom], size=shape)

    def channel_case(case: int) -> Complexes:
        h = np.round(gaussian(rng, core.nr, core.order) * formats.H.one)
        user, other = rng.choice(core.order, size=2, replace=False)
        match case - len(constants):
            case 0:
                h[:, user] = 0
            case 1:
                h[:, user] = h[:, other]
            case 2:
                h[:] = h[:, [user]] * rng.choice([1, -1, 1j, -1j], size=core.order)
            case 3:
                h[:, user] = signs(core.nr)
            case 4:
                h[:] = signs(core.nr, core.order)
            case 5:
                h[:, user] = np.round(h[:, other] / 2 ** rng.uniform(2, 7))
            case 6:
                h[rng.integers(core.nr), user] = rng.choice(constants[-3:])
            case 7 if core.direct and rng.random() < 0.5:  # a user is two others' small difference
                h[:, 1] = h[:, 0] + np.round(h[:, -1] / 2 ** rng.uniform(1, 7))
            case 7:
                pass  # an ordinary channel, for an extreme y or N0 alone
            case _:
                h[:] = constants[case]
        return h[:, : core.columns]

    def vector_case(case: int, h: Complexes) -> Complexes:
        y = np.round(h.sum(axis=1) * formats.Y.one / formats.H.one)
        y = np.clip(y.real, bottom, top) + 1j * np.clip(y.imag, bottom, top)
        match case - len(constants):
            case 0:
                y[:] = signs(core.nr)
            case 1:
                y[rng.integers(core.nr)] = rng.choice(constants[-3:])
            case 2 | 3 | 4 | 5 | 6 | 7:
                pass  # every user sends 1
            case _:
                y[:] = constants[case]
        return y

    def shuffled(cases: int) -> Ints:
        return np.concatenate([rng.permutation(cases) for _ in range(0, vectors, cases)])[:vectors]

    h = np.array([channel_case(case) for case in shuffled(16)])
    y = np.array([vector_case(case, own) for case, own in zip(shuffled(16), h, strict=True)])
    return with_settings(
        core, rng, h, np.array(noises)[shuffled(len(noises))], y, np.arange(vectors), claims
    )


def steady(
    core: Core,
    rng: Generator,
    channels: int,
    reuse: int = 1,
    iterations: int = 1,
    claims: Claims = EVERYTHING,
) -> Batch:
    """The load for timing: 64-QAM at 20 dB, a fixed K and `reuse` vectors on each channel.

    A design that has no 64-QAM gets its largest modulation.
    """
    n0 = np.full(channels, core.nt / 100)
    h = conditions.eased(core, gaussian(rng, channels, core.nr, core.columns), n0, claims.limits)
    size = 6 if 6 in claims.bits else max(claims.bits)
    bits = np.full((channels * reuse, core.nt), size)
    y = _received(rng, h.repeat(reuse, axis=0), n0.repeat(reuse), bits)
    return to_batch(core, h, y.reshape(channels, reuse, -1), n0, bits=size, iterations=iterations)


def joined(batches: Sequence[Batch]) -> Batch:
    """One batch of all their vectors, in order."""
    whole = {name: np.concatenate([vars(b)[name] for b in batches]) for name in vars(batches[0])}
    before = np.cumsum([0, *(len(batch.h) for batch in batches[:-1])])
    whole["channel"] += before.repeat([len(batch.y) for batch in batches])
    return Batch(**whole)


KINDS: dict[str, Callable[..., Batch]] = {
    "realistic": realistic,
    "random": random,
    "corner": corner,
}
