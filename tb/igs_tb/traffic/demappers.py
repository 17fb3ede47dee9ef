"""The ways of making LLRs of symbols that a design may declare.

Each takes unbiased estimates z (...), their SINR rho and the bits B of a symbol, and gives
LLRs (..., B), as `igs.qam.max_log` does.
"""

from collections.abc import Callable

import numpy as np

from igs import qam
from igs.core import Complexes, Reals


def _labels(depth: int) -> np.ndarray:
    """(2^depth, depth) The bits of each level on one axis."""
    return np.arange(1 << depth)[:, None] >> np.arange(depth) & 1


def log_map(z: Complexes, rho: Reals, bits_per_symbol: int) -> Reals:
    """L_b = ln of the sum of exp(-rho |z - a|^2) over points with b = 1, less that with b = 0."""
    labels = _labels(bits_per_symbol // 2)
    levels = qam.modulate(labels.repeat(2, axis=1)).real
    llr = np.empty((*np.shape(z), bits_per_symbol))
    for axis, part in enumerate((z.real, z.imag)):
        metric = -rho[..., None] * (part[..., None] - levels) ** 2
        for bit, ones in enumerate(labels.T == 1):
            one, zero = (np.logaddexp.reduce(metric[..., own], axis=-1) for own in (ones, ~ones))
            llr[..., 2 * bit + axis] = one - zero
    return llr


def piecewise(z: Complexes, rho: Reals, bits_per_symbol: int) -> Reals:
    """One straight line for each bit: L_k = -4 d rho x_k, with x_k = 2^(m - k) d - |x_(k-1)|.

    An axis has m bits, x_0 is its part of z, and d is half the distance between two points.
    """
    depth, d = bits_per_symbol // 2, np.sqrt(1.5 / (2**bits_per_symbol - 1))
    llr = np.empty((*np.shape(z), bits_per_symbol))
    for axis, x in enumerate((z.real, z.imag)):
        for bit in range(depth):
            llr[..., 2 * bit + axis] = -4 * d * rho * x
            x = 2 ** (depth - 1 - bit) * d - abs(x)
    return llr


DEMAPPERS: dict[str, Callable[[Complexes, Reals, int], Reals]] = {
    "max-log": qam.max_log,
    "log-map": log_map,
    "piecewise": piecewise,
}
