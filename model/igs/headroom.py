"""The scaling under which the direct core's LLRs are honest on any channel: docs/guide-fpga.md.

It fills the ports, and adds their rounding to N0. A channel that the core cannot hold gets a larger
N0 still. That is MMSE for a noisier link, whose LLRs are weaker but not overconfident.
"""

from itertools import count

import numpy as np

from igs import formats
from igs.core import Bools, Complexes, Core, Ints, Reals
from igs.fixed import dsu, pu
from igs.qam import power_of
from igs.scaling import MARGIN, port_words

DEVIATIONS = 4  # of y, which fit its port. So y's own peak seldom sets the gain
# The flag passes over a user that is lost in noise. Rounding spoils such a user's LLRs once its
# energy and N0 together are a smaller share of the strongest column's energy than this.
LEAST_SHARE = 2.0**-18
# The core scales its columns by whole octaves, so a gain within one octave may clear the flag.
GAINS_TRIED = 2 ** -(np.arange(4) / 4)
N0_STEP = 2


def orthogonal(q: Complexes) -> Complexes:
    """Columns with the same Q Q^H. The core's rounding hides in columns that are near parallel."""
    directions, sizes, mixing = np.linalg.svd(q, full_matrices=False)
    # The SVD leaves each phase to its last bits, and so to the processor. Each column takes that of
    # the given column which holds most of it.
    most = np.take_along_axis(mixing, np.abs(mixing).argmax(axis=2, keepdims=True), axis=2)
    return np.asarray(directions * sizes[:, None] * (most / np.abs(most)).mT, np.complex128)


def full_scale(
    core: Core, h: Complexes, y: Complexes, n0: Reals, level: float
) -> tuple[Reals, Ints]:
    """A `scaling.Rule`, for [H Q] (C, NR, columns), y (C, R, NR) and n0 (C,)."""
    power = power_of(h)
    energy = power.sum(axis=1)
    users = energy[:, : core.nt]
    weakest = users.min(axis=1, where=users > 0, initial=np.inf)
    n0 = np.maximum(n0, LEAST_SHARE * energy.max(axis=1) - weakest)
    loudest = power.sum(axis=2).max(axis=1)
    peaks = np.maximum(_peak(h) / _largest(formats.H), _peak(y) / _largest(formats.Y))

    gain, words = np.zeros(len(h)), np.zeros(len(h), np.int64)
    left = np.arange(len(h))
    for attempt in count():
        share = level * GAINS_TRIED[attempt % len(GAINS_TRIED)]
        gain[left] = share * _largest_gain(core, peaks[left], loudest[left], n0[left])
        words[left] = _n0_words(core, n0[left] * gain[left] ** 2)
        left = left[_flagged(core, h[left] * gain[left, None, None], words[left])]
        if not len(left):
            break
        if (attempt + 1) % len(GAINS_TRIED) == 0:
            sent = words[left] / formats.FINE_N0.one * core.nr / gain[left] ** 2
            n0[left] = N0_STEP * sent
    return gain, words


def _peak(samples: Complexes) -> Reals:
    """By magnitude, since the solver turns the samples' phases."""
    return np.asarray(np.abs(samples).max(axis=(1, 2)))


def _largest(form: formats.Format) -> float:
    return form.highest / form.one


def _largest_gain(core: Core, peaks: Reals, loudest: Reals, n0: Reals) -> Reals:
    """At which the peaks, y's deviations on its `loudest` antenna, and N0 all fit their ports."""
    deviations = DEVIATIONS * np.sqrt((loudest + n0) / 2) / _largest(formats.Y)
    noise = np.sqrt(n0 / (MARGIN * core.nr * _largest(formats.FINE_N0)))
    used = np.maximum.reduce([peaks, deviations, noise])
    return 1 / np.where(used > 0, used, 1)


def _n0_words(core: Core, n0: Reals) -> Ints:
    """With the noise of rounding: a twelfth of a step squared, in both parts of each word."""
    rounding = (formats.Y.one**-2 + core.columns * formats.H.one**-2) / 6
    return np.ceil((n0 + rounding) * formats.FINE_N0.one / core.nr).astype(np.int64)


def _flagged(core: Core, h: Complexes, n0: Ints) -> Bools:
    """Which channels the core would find too near singular."""
    lower, _ = pu.gram(core, pu.in_order(core, port_words(h * formats.H.one)))
    g, _ = pu.as_received(core, lower)
    *_, flagged = dsu.prepare(g, n0.astype(np.float64), core.hidden)
    return flagged
