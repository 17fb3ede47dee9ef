"""Vectors that each come with a channel and coloured noise, arranged as the core takes them.

The core wants white noise, and a channel once for all the vectors that share it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from igs.core import Complexes, Ints, Reals
from igs.errors import InputError
from igs.floating import LEAST_NOISE

# A port is faint if it has less than these shares of the others' noise and of their users' power.
# One that merely escapes an interferer hears the users as well as they do.
QUIET, DEAF = 1e-2, 1e-3


def shared_channels(
    h: NDArray[Any], y: NDArray[Any], noise: NDArray[Any], wanted: Ints
) -> Iterator[tuple[Ints, Complexes, Complexes, Reals]]:
    """Groups the vectors of h (V, NR, streams), y (V, NR) and noise (V, NR) with equal h and noise.

    Streams other than the `wanted` count as interference. For each size R of group, gives the
    vectors' numbers (C, R), and h (C, NR, NT), y (C, R, NR) and n0 (C,) with white noise.
    """
    groups: dict[bytes, list[int]] = {}
    for vector, (channel, variances) in enumerate(zip(h, noise, strict=True)):
        key = (channel + 0).tobytes() + variances.tobytes()  # adding 0 turns -0 into 0
        groups.setdefault(key, []).append(vector)
    for size in sorted(set(map(len, groups.values()))):
        vectors = np.array([group for group in groups.values() if len(group) == size])
        first = vectors[:, 0]
        yield vectors, *whiten(h[first], y[vectors], noise[first].astype(np.float64), wanted)


def without_faint_n0(
    h: Complexes, y: Complexes, n0: Reals, q: Complexes
) -> tuple[Complexes, Complexes, Reals, Complexes]:
    """The same link, h (C, NR, NT), y (C, R, NR), n0 (C,) and q (C, NR, I), in the core's range.

    If some ports are faint, N0 may be their noise alone, and Q all the noise of the others. The
    core has no words for that, so such channels are whitened here. That loses nothing.
    """
    users, noise = np.vecdot(h, h).real, n0[:, None] + np.vecdot(q, q).real
    loud = noise >= QUIET * noise.max(axis=1, keepdims=True)
    deaf, count = users < DEAF * users.max(axis=1, keepdims=True), loud.sum(axis=1)
    own = (loud | deaf).all(axis=1) & (count < h.shape[1]) & (count <= q.shape[2])
    sizes = np.linalg.svd(q[own], compute_uv=False)
    own[own] = n0[own] < QUIET * sizes[np.arange(len(sizes)), count[own] - 1] ** 2
    if not own.any():
        return h, y, n0, q
    h, y, n0, q = h.copy(), y.copy(), n0.copy(), q.copy()
    columns, variances = np.concatenate([h[own], q[own]], axis=2), n0[own, None]
    h[own], y[own], n0[own] = whiten(columns, y[own], variances, np.arange(h.shape[2]))
    q[own] = 0
    return h, y, n0, q


def whiten(
    h: NDArray[Any], y: NDArray[Any], noise: Reals, wanted: Ints
) -> tuple[Complexes, Complexes, Reals]:
    """For the covariance diag(noise) + G G^H, where G is the other columns. It is never formed."""
    if not (((noise > 0) & (noise < np.inf)).all(axis=1) | (noise == 0).all(axis=1)).all():
        raise InputError("the noise variance must be positive on every antenna, or zero on all")
    n0 = noise.max(axis=1, keepdims=True)
    weight = np.sqrt(np.divide(n0, noise, out=np.ones_like(noise), where=noise > 0))[:, :, None]
    columns = np.concatenate([h[:, :, wanted], y.swapaxes(1, 2)], axis=2) * weight
    others = np.delete(h, wanted, axis=2) * weight
    if not np.isfinite(others).all():
        raise InputError("the channel of an interfering stream is not finite")
    if others.any():  # shrink each direction of the interference until it is as weak as the noise
        u, sigma, _ = np.linalg.svd(others, full_matrices=False)
        n0 = np.maximum(n0, LEAST_NOISE * sigma[:, :1] ** 2)
        keep = np.sqrt(np.divide(n0, n0 + sigma**2, out=np.ones_like(sigma), where=sigma > 0))
        columns -= (u * (1 - keep[:, None])) @ (u.conj().swapaxes(1, 2) @ columns)
    return columns[:, :, : len(wanted)], columns[:, :, len(wanted) :].swapaxes(1, 2), n0[:, 0]
